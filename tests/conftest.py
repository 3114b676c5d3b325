from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared" / "data"


@pytest.fixture(scope="session")
def real_data():
    """The folder of vendors' files, which cannot be distributed with the project."""
    if not SHARED.is_dir():
        pytest.skip("the real SPX files are not in ../shared/data")
    return SHARED


def pytest_collection_modifyitems(items):
    """The smoke run takes longest, so a parallel run should start with it."""
    items.sort(key=lambda item: item.path.name != "test_smoke.py")
