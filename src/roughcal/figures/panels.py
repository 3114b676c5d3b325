"""Small multiples of smiles and of their errors, shared by the figures of fits."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from roughcal.calibration.knots import by_expiry
from roughcal.errors import InputError
from roughcal.figures.style import VOL, literal, plain_log_ticks
from roughcal.results.calibration import Calibration

BAND = "0.82"


class Line(NamedTuple):
    """A column of vols in a table of quotes."""

    label: str
    table: pd.DataFrame
    column: str
    look: Mapping[str, Any]


def quotes_of(fit: Calibration) -> pd.DataFrame:
    if fit.quotes is None:
        raise InputError("this result holds no quotes; save it with --output, not --json")
    return fit.quotes


def market_of(fit: Calibration) -> str:
    """The start of a title: the underlying and the date, as far as the quotes tell them."""
    known = [literal(word) for name in ("symbol", "date") if (word := (fit.market or {}).get(name))]
    return ", ".join(known) + ": " if known else ""


def spread_over(table: pd.DataFrame, most: int) -> list[pd.DataFrame]:
    found = by_expiry(table)
    return [found[i] for i in np.unique(np.linspace(0, len(found) - 1, most).round().astype(int))]


def rows_for(table: pd.DataFrame, most: int) -> int:
    return (min(len(by_expiry(table)), most) + 3) // 4


def smiles(
    figure: Figure | SubFigure, lines: Sequence[Line], most: int, strip: float = 0.5
) -> list[Axes]:
    """Up to `most` smiles of the first line's table, each above a strip of its errors.

    The strip's height is `strip` times the smile's, and 0 leaves it out.
    """
    shown = spread_over(lines[0].table, most)
    rows, columns, parts = (len(shown) + 3) // 4, min(len(shown), 4), [1, strip][: 1 + (strip > 0)]
    grid = figure.add_gridspec(rows * len(parts), columns, height_ratios=parts * rows)
    panels = []
    for i, quotes in enumerate(shown):
        row, column = i // 4 * len(parts), i % 4
        stack = [figure.add_subplot(grid[row, column])]
        _smile(stack[0], quotes, lines)
        if strip:
            stack.append(figure.add_subplot(grid[row + 1, column], sharex=stack[0]))
            stack[0].xaxis.set_visible(False)
            errors(stack[1], quotes, lines)
        if i >= len(shown) - 4:
            stack[-1].set_xlabel("Log-moneyness", fontsize=8)
        for axes, label in zip(stack, (VOL, "Less mid"), strict=False):
            axes.set_ylabel("" if column else label, fontsize=8)
        panels.append(stack[0])
    return panels


def _at(line: Line, quotes: pd.DataFrame) -> pd.DataFrame:
    inside = line.table["maturity"].between(quotes["maturity"].min(), quotes["maturity"].max())
    return line.table[inside].sort_values("log_moneyness")


def _smile(axes: Axes, quotes: pd.DataFrame, lines: Iterable[Line]) -> None:
    k, bid, ask = quotes["log_moneyness"], 100 * quotes["bid_iv"], 100 * quotes["ask_iv"]
    label = "bid to ask" if (ask > bid).any() else "quotes"
    axes.vlines(k, bid, ask, colors="0.55", lw=0.6)
    axes.plot(np.r_[k, k], np.r_[bid, ask], "_", c="0.45", ms=2.2, mew=0.6, label=label)
    for line in lines:
        rows = _at(line, quotes)
        look = {"lw": 1.1, "marker": "." if len(rows) == 1 else "", **line.look}
        axes.plot(rows["log_moneyness"], 100 * rows[line.column], label=line.label, **look)
    name_expiry(axes, quotes)
    axes.yaxis.set_major_locator(MaxNLocator(5))


def name_expiry(axes: Axes, quotes: pd.DataFrame) -> None:
    expiry, years = literal(quotes["expiry"].iloc[0]), quotes["maturity"].iloc[0]
    axes.set_title(f"{expiry + ', ' if expiry else ''}T = {years:.3g}", fontsize=8, y=1)
    axes.xaxis.set_major_locator(MaxNLocator(4))


def errors(axes: Axes, quotes: pd.DataFrame, lines: Iterable[Line]) -> None:
    half = 50 * (quotes["ask_iv"] - quotes["bid_iv"])
    axes.fill_between(quotes["log_moneyness"], -half, half, color=BAND, lw=0)
    axes.axhline(0, c="0.55", lw=0.5)
    for line in lines:
        rows = _at(line, quotes)
        look = {"lw": 0.9, "marker": "." if len(rows) == 1 else "", **line.look}
        axes.plot(rows["log_moneyness"], 100 * (rows[line.column] - rows["mid_iv"]), **look)
    axes.yaxis.set_major_locator(MaxNLocator(3))


def rmse_by_maturity(axes: Axes, lines: Sequence[Line]) -> None:
    """Each line's RMSE at each expiry, over the mean half spread."""
    found = by_expiry(lines[0].table)
    half = [50 * (rows["ask_iv"] - rows["bid_iv"]).mean() for rows in found]
    if any(half):
        years = [rows["maturity"].iloc[0] for rows in found]
        axes.fill_between(years, half, color=BAND, lw=0, label="half the spread")
    for line in lines:
        points = [
            (rows["maturity"].iloc[0], ((rows[line.column] - rows["mid_iv"]) ** 2).mean() ** 0.5)
            for rows in by_expiry(line.table)
        ]
        axes.plot(*(np.array(points) * (1, 100)).T, marker="o", ms=1.8, **{"lw": 0.9, **line.look})
    axes.set(ylabel="RMSE, vol points", ylim=(0, None))
    maturity_axis(axes)


def curve(axes: Axes, frame: pd.DataFrame, **look: Any) -> None:
    edges = np.r_[frame["maturity"].iloc[0] / 2, frame["maturity"]]
    axes.stairs(100 * np.sqrt(frame["forward_variance"]), edges, baseline=None, lw=1.2, **look)
    axes.set_ylabel("Forward variance, as vol %")
    maturity_axis(axes)


def maturity_axis(axes: Axes) -> None:
    axes.set(xscale="log", xlabel="Maturity, years")
    plain_log_ticks(axes.xaxis)
    axes.minorticks_off()


def legend(figure: Figure | SubFigure, panel: Axes) -> None:
    handles, labels = panel.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=min(len(labels), 4))
