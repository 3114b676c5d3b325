"""Where labels are drawn, and where they fail."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure

from roughcal.figures.style import MATURITY, MONEYNESS, plain_log_ticks
from roughcal.models.base import Model


def draw_liquidity(density: pd.DataFrame, points: pd.DataFrame, model: Model) -> Figure:
    grid = density.pivot_table("density", "maturity", "log_moneyness")
    top = grid.to_numpy().max()
    figure = Figure(figsize=(5.2, 3.6))
    axes = figure.subplots()
    norm = LogNorm(top * 1e-5, top)
    mesh = axes.pcolormesh(
        grid.columns, grid.index, grid.clip(lower=top * 1e-6), norm=norm, rasterized=True
    )
    axes.plot(
        points["log_moneyness"], points["maturity"], ".", c="white", ms=1, mew=0, rasterized=True
    )
    figure.colorbar(mesh, label="Density", extend="min")
    title = f"{model.title}: liquidity density, from {len(points):,} quotes (white)"
    axes.set(xlabel=MONEYNESS, ylabel=MATURITY, title=title)
    return figure


def draw_failures(
    failed: pd.DataFrame, test: pd.DataFrame, census: dict[str, Any], model: Model
) -> Figure:
    """Failed labels over a sample of good ones, by strike against maturity and each parameter."""
    names = ("maturity", *model.parameters)
    figure = Figure(figsize=(7, 4.9))
    panels = figure.subplots(2, (len(names) + 1) // 2, sharex=True, squeeze=False).ravel()
    groups = [("labelled (test set)", test.iloc[:: len(test) // 4000 + 1], {"c": "0.65", "ms": 2})]
    for i, (reason, rows) in enumerate(failed.groupby("reason")):
        groups.append((f"{reason} ({len(rows):,})", rows, {"c": f"C{i + 1}", "ms": 3}))
    for axes, name in zip(panels, names, strict=False):
        for label, rows, look in groups:
            columns = {n: rows[n].to_numpy() for n in names}
            z = rows["log_moneyness"] / np.sqrt(model.total_variance(columns))
            axes.plot(z, rows[name], ".", mew=0, label=label, rasterized=True, **look)
        axes.set_ylabel(MATURITY if name == "maturity" else f"${model.symbols[name]}$")
        axes.set_xscale("symlog", linthresh=1, linscale=0.6)
        axes.xaxis.set_major_formatter("{x:g}")
        axes.set_xlabel(r"$k / \sqrt{w}$")
        axes.tick_params(labelbottom=True)
    for axes in panels[len(names) :]:
        axes.remove()
    panels[0].set_yscale("log")
    plain_log_ticks(panels[0].yaxis)
    figure.legend(
        *panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2, markerscale=3
    )
    figure.suptitle(
        f"{model.title}: {census['failed']:,} of {census['drawn']:,} labels failed "
        f"({census['failed_share']:.3%})"
    )
    return figure
