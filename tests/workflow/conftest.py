import pytest
from checkout import Checkout


@pytest.fixture(scope="session")
def smoke(tmp_path_factory):
    """A copy of the project in which the smoke preset has run, on two cores."""
    checkout = Checkout(tmp_path_factory.mktemp("smoke"))
    checkout.snakemake("--cores", "2")
    return checkout
