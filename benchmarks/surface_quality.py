"""Write the tables of docs/surface.md: quotes inside, variance swaps, and hidden quotes."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

import roughcal
from benchmarks import days
from benchmarks.pages import write
from roughcal.calibration.assess import rms
from roughcal.calibration.correcting import targets_of
from roughcal.market import liquid
from roughcal.surface.building import build

#: Cboe's published closes.
VIX = {
    "2017-05-19": 12.04,
    "2018-02-15": 19.13,
    "2019-06-26": 16.21,
    "2022-06-10": 27.75,
    "2022-09-13": 27.27,
    "2023-02-15": 18.23,
    "2026-01-30": 17.44,
}
HIDDEN_ON = ("2017-05-19", "2022-06-10", "2023-02-15", "2026-01-30")
MONTH = 30 / 365


class NoSmile:
    """A fit's vols at the money, at every strike."""

    def __init__(self, fit: roughcal.Calibration) -> None:
        self._times = np.r_[0, fit.surface.expiries]
        points = {"maturity": self._times[1:], "log_moneyness": 0.0}
        total = roughcal.price(points, calibration=fit)["model_iv"] ** 2 * self._times[1:]
        self._total = np.r_[0, np.maximum.accumulate(total)] + 1e-5 * self._times

    def variance(self, maturity: np.ndarray) -> np.ndarray:
        return np.interp(maturity, self._times, self._total)

    def vols(self, maturity: np.ndarray, index: np.ndarray, k: np.ndarray) -> np.ndarray:
        return np.sqrt(self.variance(maturity) / maturity)[index]


def within(table: pd.DataFrame, iv: pd.Series) -> float:
    return float(((table["bid_iv"] <= iv) & (iv <= table["ask_iv"])).mean())


def whole_day(day: str) -> dict[str, str]:
    quotes = days.read(day)
    fit = roughcal.calibrate(quotes, "mbergomi", jumps=True, surface=True)
    priced = roughcal.price(quotes.table, calibration=fit)
    swaps = [fit.surface.variance_swap(MONTH, wings=w) for w in (False, True) if day in VIX]
    levels = (
        [f"{level:.2f}" for level in (VIX[day], *np.multiply(100, swaps))] if swaps else [""] * 3
    )
    return {
        "Day": day,
        "Quotes": f"{len(priced):,}",
        "Inside: the model": f"{within(priced, priced['model_iv']):.0%}",
        "The surface": f"{within(priced, priced['iv']):.2%}",
        **dict(zip(("VIX's close", "30-day swap", "With wings"), levels, strict=True)),
    }


def hidden_rows(table: pd.DataFrame) -> dict[str, np.ndarray]:
    smiles = table.groupby("maturity")
    expiry, place = smiles.ngroup().to_numpy(), smiles.cumcount().to_numpy()
    nine = np.round(np.outer(smiles["maturity"].transform("size") - 1, np.linspace(0, 1, 9)))
    six = np.isin(expiry, np.linspace(0, expiry.max(), 6).round())
    return {
        "Every other strike": place % 2 == 1,
        "The second of every three expiries": (expiry % 3 == 1) & (expiry < expiry.max()),
        "All but 9 strikes on each of 6 expiries": ~(six & (nine == place[:, None]).any(axis=1)),
    }


def hidden_day(day: str) -> pd.DataFrame:
    quotes, rows = liquid(days.read(day)), {}
    for name, mask in hidden_rows(quotes.table).items():
        shown, hidden = replace(quotes, table=quotes.table[~mask]), quotes.table[mask]
        fit = roughcal.calibrate(shown, "mbergomi", jumps=True, surface=True)
        priced, mid = (
            roughcal.price(hidden, calibration=fit),
            (hidden["bid_iv"] + hidden["ask_iv"]) / 2,
        )
        flat = build(NoSmile(fit), targets_of(shown.table), shown.clock)[0]
        rows[name] = {
            "The model": 100 * rms((priced["model_iv"] - mid).dropna()),
            "The surface": 100 * rms((priced["iv"] - mid).to_numpy()),
            "From no smile": 100 * rms(flat.iv(hidden["maturity"], hidden["log_moneyness"]) - mid),
            "Inside": within(hidden, priced["iv"]),
        }
    return pd.DataFrame(rows).T


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    whole = [whole_day(day) for day in days.SPX | days.OTHERS]
    found = pd.concat(map(hidden_day, HIDDEN_ON)).groupby(level=0, sort=False)
    table = found.mean().drop(columns="Inside").map("{:.2f}".format)
    table["Inside, on the worst day"] = found["Inside"].min().map("{:.1%}".format)
    write("surface.md", days=whole, hidden=table.reset_index(names="Hidden"))
