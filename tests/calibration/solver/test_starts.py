"""Cold starts find the best of several minima, whatever the seed."""

import numpy as np
import pytest
from builders import options

import roughcal

DIFFUSION = {"H": 0.27, "eta": 5, "eta2": 2, "mix": 0.6, "kappa": 2, "rho": -0.8, "v0": 0.03}
RARE = {"down_rate": 0.006, "down_size": 0.7, "up_rate": 0.01, "up_size": 0.12, "ruin_rate": 0}
FREQUENT = {"down_rate": 2, "down_size": 0.04, "up_rate": 4, "up_size": 0.02, "ruin_rate": 0.002}


@pytest.mark.parametrize("jumps", [RARE, FREQUENT], ids=["rare", "frequent"])
def test_rare_large_jumps_are_found_and_frequent_small_ones_too(jumps):
    grid = options(strikes=25)
    grid["log_moneyness"] *= 1.6
    quotes = grid.assign(
        iv=roughcal.price(grid.assign(**DIFFUSION, **jumps), "mbergomi", jumps=True)["iv"]
    )
    for seed in range(3):
        fit = roughcal.calibrate(quotes, "mbergomi", jumps=True, seed=seed)
        assert fit.rmse < 2e-4
        assert fit.parameters["down_size"] == pytest.approx(jumps["down_size"], rel=0.25)


@pytest.mark.parametrize(
    ("name", "jumps", "rmse"),
    [
        ("chains/yfinance_2026-01-30.csv", True, 0.275),
        ("paper/jim_spxVols20170519.csv", False, 0.39),
    ],
)
def test_five_seeds_agree_on_chains_with_several_minima(real_data, name, jumps, rmse):
    quotes = roughcal.market.read_quotes(real_data / name)
    found = [
        100 * roughcal.calibrate(quotes, "mbergomi", jumps=jumps, seed=s).rmse for s in range(5)
    ]
    assert max(found) < rmse and np.ptp(found) < 0.005
