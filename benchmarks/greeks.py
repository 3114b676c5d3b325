"""Write the table of docs/value.md: each network's Greeks against its reference engine's."""

import logging

import numpy as np
import pandas as pd

import roughcal
from benchmarks.pages import write
from roughcal.api.value import value
from roughcal.models import MODELS

MATURITIES = (10 / 365, 0.25, 1.0)
DEVIATIONS = (-1.0, -0.5, 0.0, 0.5, 1.0)
GREEKS = ("price", "delta", "gamma", "vega", "theta")


def near_the_money(fit: roughcal.Calibration) -> pd.DataFrame:
    """Options out of the money, whose relative errors are the larger."""
    spot = value(
        {"strike": fit.quotes["strike"].median(), "option_type": "c", "maturity": 0.1}, fit
    )
    table = pd.DataFrame({"maturity": MATURITIES, "strike": spot["spot"][0], "option_type": "call"})
    table = value(table, fit).merge(pd.DataFrame({"z": DEVIATIONS}), how="cross")
    strike = table["forward"] * np.exp(table["z"] * table["iv"] * np.sqrt(table["maturity"]))
    side = np.where(table["z"] < 0, "put", "call")
    return table[["maturity"]].assign(strike=strike, option_type=side)


def compare(fit: roughcal.Calibration) -> list[str]:
    """The median and the largest gap in percent. Sensitivities go by their column's largest."""
    options = near_the_money(fit)
    ours, theirs = (value(options, fit, rate=0.02, engine=e) for e in ("network", "reference"))
    gaps = [(ours[name] / theirs[name] - 1).abs().to_numpy() for name in GREEKS]
    slopes = [f"d_{name}" for name in fit.parameters]
    gaps.append(((ours[slopes] - theirs[slopes]).abs() / theirs[slopes].abs().max()).to_numpy())
    return [f"{100 * np.median(gap):.2f} / {100 * gap.max():.2f}" for gap in gaps]


def row(model: str, jumps: bool) -> dict[str, str]:
    cells = compare(roughcal.calibrate(roughcal.example(), model, jumps=jumps))
    names = (*GREEKS, "sensitivities")
    return {"Model": f"{model}{' with jumps' * jumps}", **dict(zip(names, cells, strict=True))}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    write("value.md", greeks=[row(model, jumps) for model in MODELS for jumps in (False, True)])
