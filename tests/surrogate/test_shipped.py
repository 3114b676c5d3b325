"""The networks in the package, against values that they were never trained or tuned on."""

import numpy as np
import pytest
from checkout import ROOT

import roughcal
from roughcal.surrogate.files import SHIPPED

DATA = ROOT / "tests/data"


@pytest.mark.parametrize(
    ("model", "limits"),
    [("rbergomi", {0.5: 0.001, 0.99: 0.005}), ("heston", {0.5: 0.0005, 0.9: 0.003, 0.99: 0.02})],
)
def test_errors_on_the_reference_table(model, limits):
    priced = roughcal.price(DATA / f"{model}.csv", model)
    errors = np.abs(priced["iv"] / priced["reference_iv"].astype(float) - 1).to_numpy()
    assert np.isfinite(errors).all()
    assert (np.quantile(errors, list(limits)) <= list(limits.values())).all()


@pytest.mark.parametrize("model", ["rbergomi", "heston"])
def test_a_shipped_network_is_small_and_knows_its_errors(model):
    """The stored errors include the test labels' noise; docs/networks.md separates the two."""
    assert (SHIPPED / f"{model}.npz").stat().st_size < 1_000_000
    assert roughcal.load_network(model).errors["paper"]["q99"] <= 0.005


@pytest.mark.parametrize("model", ["rbergomi", "mbergomi", "rheston"])
def test_a_curve_near_the_edge_of_the_domain_is_doubted_before_it_is_refused(model):
    network, states = roughcal.load_network(model), []
    point = {**network.model.reference, "maturity": 0.5, "log_moneyness": 0.0}
    del point["v0"]
    for fall in np.geomspace(1, 3000, 40):
        curve = {"maturity": [0.05, 0.5], "forward_variance": [0.3, 0.3 / fall]}
        found = roughcal.price(point, model, forward_variance=curve).attrs
        doubted = "most uneven" in str(found["doubtful"])
        states.append(2 if found["unpriced"] else int(doubted))
    assert states == sorted(states)
    assert set(states) == {0, 1, 2}
