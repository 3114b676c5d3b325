"""Implied vol surfaces in three dimensions, by Delaunay triangulation as in the paper."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from roughcal.figures.style import MATURITY, MONEYNESS, VOL
from roughcal.models.base import Model


def draw_market(points: pd.DataFrame, model: Model) -> Figure:
    return _surface(points, "iv", f"Market implied vols ({model.title} experiment)")


def draw_network(surface: pd.DataFrame, model: Model) -> Figure:
    return _surface(
        surface, "network_iv", f"{model.title}: the network's surface at Table 2's parameters"
    )


def _surface(table: pd.DataFrame, column: str, title: str) -> Figure:
    known = (
        table.dropna(subset=column)
        .groupby(["maturity", "log_moneyness"], as_index=False)[column]
        .mean()
    )
    k, maturity = known["log_moneyness"].to_numpy(), known["maturity"].to_numpy()
    figure = Figure(figsize=(5.4, 4))
    axes: Any = figure.add_subplot(projection="3d")
    if known["maturity"].nunique() > 1:
        rank = np.unique(maturity, return_inverse=True)[1]
        # Triangulate by the expiries' ranks and drop triangles that skip one: those would bridge
        # regions without quotes.
        triangles = Triangulation(k / np.ptp(k), rank).triangles
        triangles = triangles[np.ptp(rank[triangles], axis=1) == 1]
        axes.plot_trisurf(
            k,
            maturity,
            100 * known[column],
            triangles=triangles,
            cmap="viridis",
            lw=0,
            antialiased=False,
            rasterized=True,
        )
    else:
        axes.plot(k, maturity, 100 * known[column], ".")
    missing = int(table[column].isna().sum())
    if missing:
        title += f"\n{missing} of {len(table):,} points have no vol"
    axes.set(xlabel=MONEYNESS, ylabel=MATURITY, zlabel=VOL)
    axes.set_title(title, y=0.94)
    axes.view_init(22, -24)
    axes.set_box_aspect((1.2, 1.2, 0.8), zoom=0.97)
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_major_locator(MaxNLocator(5))
        axis.set_pane_color("white")
    return figure
