import pytest

from roughcal.market import read_quotes


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "chain.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read(saved):
    return lambda content, **options: read_quotes(saved(content), **options)
