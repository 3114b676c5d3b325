"""Write the tables of docs/fits.md."""

import logging

import pandas as pd

import roughcal
from benchmarks import days
from benchmarks.pages import write

MODELS = "mbergomi", "rbergomi", "rheston", "heston"
WITH_VIX = "2017-05-19", "2023-02-15"


def fits_of(day: str) -> dict[str, roughcal.Calibration]:
    quotes = days.read(day)
    return {
        f"{model}{' with jumps' * jumps}": roughcal.calibrate(quotes, model, jumps=jumps)
        for jumps in (True, False)
        for model in MODELS
    }


def errors(fits: dict[str, roughcal.Calibration]) -> dict[str, float]:
    table = fits["rbergomi"].quotes
    spread = {"Mean spread": (table["ask_iv"] - table["bid_iv"]).mean()}
    return spread | {name: fit.rmse for name, fit in fits.items()}


def joint(day: str) -> dict[str, str]:
    vix = days.find(f"vix/gatheral_{day}.csv")
    fit = roughcal.calibrate(days.read(day), "mbergomi", jumps=True, vix=vix)
    found = {"SPX": fit.rmse, "VIX options": fit.vix["rmse"], "Futures": fit.vix["futures_rmse"]}
    return {"Day": day} | {name: f"{100 * rmse:.2f}" for name, rmse in found.items()}


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    found = {day: fits_of(day) for day in days.SPX}
    models = 100 * pd.DataFrame({day: errors(fits) for day, fits in found.items()}).T
    models.loc["Mean"] = models.mean()
    names = {"H without jumps": "rbergomi", "H with jumps": "rbergomi with jumps"}
    hurst = [
        {"Day": day} | {title: f"{fits[name].parameters['H']:.2f}" for title, name in names.items()}
        for day, fits in found.items()
    ]
    models = models.map("{:.2f}".format).reset_index(names="Day")
    write("fits.md", models=models, hurst=hurst, vix=[joint(day) for day in WITH_VIX])
