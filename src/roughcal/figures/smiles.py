"""Fitted smiles over the quotes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from roughcal.calibration.result import Calibration
from roughcal.errors import InputError
from roughcal.figures.style import MATURITY, MONEYNESS, VOL, literal, plain_log_ticks
from roughcal.models import get_model


def draw(fit: Calibration) -> Figure:
    """Up to twelve expiries, spread evenly over those that were fitted."""
    model, table = get_model(fit.model), quotes_of(fit)
    figure = Figure(figsize=(7.2, 1.1 + 1.6 * min((table["maturity"].nunique() + 3) // 4, 3)))
    lines = {"network": (table, "model_iv", "-")}
    if "reference_iv" in table:
        lines["reference engine"] = (table, "reference_iv", ":")
    _panels(figure, table, lines, 12)
    replaced = None if fit.forward_variance is None else model.curve_level
    values = [
        f"${model.symbols[n]}$ = ${v:.3g}$" for n, v in fit.parameters.items() if n != replaced
    ]
    if replaced:
        values.append("a forward variance curve")
    figure.suptitle(
        f"{model.title}: {', '.join(values)}\nRMSE {100 * fit.rmse:.2f} vol points on "
        f"{fit.n_quotes:,} quotes, {table['maturity'].nunique()} expiries"
        + ("" if fit.converged else "; NOT CONVERGED")
    )
    return figure


def draw_curves(flat: Calibration, fitted: Calibration) -> Figure:
    """A flat forward variance against a fitted curve: the curves, the errors and some smiles."""
    model, frame = get_model(fitted.model), fitted.forward_variance
    assert frame is not None
    figure = Figure(figsize=(7.2, 5.2))
    top, bottom = figure.subfigures(2, height_ratios=(1.15, 1), squeeze=False)[:, 0]
    curves, errors = top.subplots(1, 2)
    edges = np.r_[frame["maturity"].iloc[0] / 2, frame["maturity"]]
    curves.stairs(
        100 * np.sqrt(frame["forward_variance"]), edges, baseline=None, color="C0", lw=1.2
    )
    curves.axhline(100 * flat.parameters[str(model.curve_level)] ** 0.5, c="C1", ls="--")
    curves.set_ylabel(r"$\sqrt{\xi_0(T)}$, %")
    for name, fit, look in (("fitted", fitted, "o-"), ("flat", flat, "s--")):
        table = quotes_of(fit)
        squares = ((table["model_iv"] - table["mid_iv"]) ** 2).groupby(table["maturity"]).mean()
        errors.plot(100 * squares**0.5, look, ms=2.5, label=f"{name}: {100 * fit.rmse:.2f} in all")
    errors.set(ylabel="RMSE, vol points", ylim=(0, None))
    errors.legend()
    for axes in (curves, errors):
        axes.set(xscale="log", xlabel=MATURITY)
        plain_log_ticks(axes.xaxis)
    lines = {
        "fitted curve": (quotes_of(fitted), "model_iv", "-"),
        "flat": (quotes_of(flat), "model_iv", "--"),
    }
    _panels(bottom, quotes_of(fitted), lines, 4)
    figure.suptitle(f"{model.title}: flat against fitted forward variance")
    return figure


def quotes_of(fit: Calibration) -> pd.DataFrame:
    if fit.quotes is None:
        raise InputError("this result holds no quotes; save it with --output, not --json")
    return fit.quotes


def _panels(
    figure: Figure | SubFigure,
    table: pd.DataFrame,
    lines: dict[str, tuple[pd.DataFrame, str, str]],
    most: int,
) -> None:
    expiries = np.unique(table["maturity"])
    shown = expiries[np.unique(np.linspace(0, len(expiries) - 1, most).round().astype(int))]
    grid = figure.subplots((len(shown) + 3) // 4, min(len(shown), 4), squeeze=False)
    panels: Sequence[Axes] = list(grid.ravel())
    for axes, maturity in zip(panels, shown, strict=False):
        rows = table[table["maturity"] == maturity]
        k, bid, ask = rows["log_moneyness"], 100 * rows["bid_iv"], 100 * rows["ask_iv"]
        label = "bid to ask" if (ask > bid).any() else "quotes"
        axes.vlines(k, bid, ask, colors="0.55", lw=0.6)
        axes.plot(np.r_[k, k], np.r_[bid, ask], "_", c="0.45", ms=2.2, mew=0.6, label=label)
        for i, (name, (source, column, dashes)) in enumerate(lines.items()):
            smile = source[source["maturity"] == maturity].sort_values("log_moneyness")
            axes.plot(
                smile["log_moneyness"], 100 * smile[column], dashes, c=f"C{i}", lw=1.1, label=name
            )
        expiry = literal(rows["expiry"].iloc[0])
        axes.set_title(f"{expiry + ', ' if expiry else ''}$T$ = {maturity:.3g}", fontsize=8)
        axes.xaxis.set_major_locator(MaxNLocator(4))
        axes.yaxis.set_major_locator(MaxNLocator(5))
    for axes in panels[len(shown) :]:
        axes.remove()
    for axes in panels[: len(shown)][-4:]:
        axes.set_xlabel(MONEYNESS, fontsize=8)
    for axes in grid[:, 0]:
        axes.set_ylabel(VOL, fontsize=8)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
