"""Write the tables of docs/history.md, and the figure of rough Bergomi through 2008."""

import logging

import pandas as pd
from matplotlib.figure import Figure

from benchmarks import days
from benchmarks.pages import DOCS, write
from roughcal.api.history import history
from roughcal.figures import style
from roughcal.figures.history import by_date, trace
from roughcal.market import split_days


def draw(tables: dict[str, pd.DataFrame]) -> Figure:
    figure = Figure(figsize=(7, 5.2))
    hurst, errors, vol = figure.subplots(3, sharex=True, height_ratios=(2.2, 1, 1))
    for colour, (label, table) in zip(("C0", "C1"), tables.items(), strict=True):
        days = by_date(table)
        trace(hurst, days["H"], colour, label)
        trace(errors, 100 * days["rmse"], colour)
        trace(vol, 100 * days["v0"] ** 0.5, colour)
    hurst.set(ylabel="$H$", ylim=(0, None), title="Rough Bergomi through 2008")
    errors.set(ylabel="RMSE, vol points", ylim=(0, None))
    vol.set(ylabel=r"$\sqrt{v_0}$, %", ylim=(0, None))
    figure.legend(loc="outside lower center", ncols=2)
    figure.align_ylabels()
    return figure


def summary(label: str, table: pd.DataFrame) -> dict[str, object]:
    low, median, high = table["H"].quantile([0.1, 0.5, 0.9])
    return {
        "Rough Bergomi": label,
        "Days fitted": f"{table['H'].count()} of {len(table)}",
        "Median H": f"{median:.2f}",
        "10% to 90%": f"{low:.2f} to {high:.2f}",
        "Median RMSE, vol points": f"{100 * table['rmse'].median():.2f}",
        "Days with warnings": (table["warnings"] != "").sum(),
    }


def steadied(label: str, source: object) -> dict[str, object]:
    alone, steady = (history(source, "rbergomi", jumps=True, steady=s) for s in (False, True))
    return {
        "Data": label,
        "H's median daily move, alone": f"{alone['H'].diff().abs().median():.3f}",
        "Steady": f"{steady['H'].diff().abs().median():.3f}",
        "The mean RMSE rises by": f"{steady['rmse'].mean() / alone['rmse'].mean() - 1:.1%}",
    }


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    listed = split_days(days.find("history/matrices_2006-2009.csv"))
    year = (day for day in listed if day.date and day.date.year == 2008)
    quotes = pd.concat(day.read().table.assign(date=day.date.isoformat()) for day in year)
    tables = {
        label: history(quotes, "rbergomi", jumps=jumps)
        for label, jumps in (("without jumps", False), ("with jumps", True))
    }
    style.render(lambda: draw(tables), [DOCS / "figures/history_2008.png"])
    autumn = quotes[quotes["date"].between("2008-09", "2008-12")]
    steady = [
        steadied("130 days of 2026", days.find("history/chains_2026.csv.gz")),
        steadied("September to November 2008", autumn),
    ]
    write("history.md", crash=[summary(*item) for item in tables.items()], steady=steady)
