"""A fit's surface: where it lies in the spreads, its densities, and how far it leaves the model."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure, SubFigure

from roughcal.figures import layout, panels
from roughcal.figures.panels import Line
from roughcal.figures.style import add_warnings, plain_log_ticks
from roughcal.results.calibration import Calibration
from roughcal.results.text import name_of
from roughcal.surface.surface import Surface

HEIGHT = 4.0

_DEVIATIONS = "Log-moneyness, in standard deviations"
_SHOWN = 6  # densities


def draw(fit: Calibration) -> Figure:
    """The surface alone, with four of its smiles."""
    figure = Figure(figsize=(7.2, 3.1 + HEIGHT))
    top, bottom = figure.subfigures(2, height_ratios=(2.7, HEIGHT), squeeze=False)[:, 0]
    panels.legend(top, panels.smiles(top, lines_of(fit), 4, strip=0.75)[0])
    add_panels(bottom, fit)
    figure.suptitle(f"{panels.market_of(fit)}{name_of(fit)}, and its surface\n{quality(fit)}")
    layout.fix(figure)
    add_warnings(figure, fit.warnings)
    return figure


def lines_of(fit: Calibration) -> list[Line]:
    model, table = panels.quotes_of(fit), fit.surface_quotes
    assert table is not None
    return [
        Line("surface", table, "surface_iv", {"c": "C0", "zorder": 3}),
        Line("model", model, "model_iv", {"c": "C1", "ls": "--", "lw": 0.8}),
    ]


def quality(fit: Calibration) -> str:
    assert fit.surface is not None
    share, count = fit.surface.inside_spread, fit.surface.n_quotes
    inside = "" if share is None else f", {share:.1%} inside the spread"
    return f"Surface: RMSE {100 * fit.surface.rmse:.2f} vol points on all {count:,} quotes{inside}"


def add_panels(figure: SubFigure, fit: Calibration) -> None:
    assert fit.surface is not None
    (residuals, correction), (plain, tails) = figure.subplots(2, 2)
    _residuals(residuals, fit, fit.surface)
    _correction(correction, fit.surface)
    _densities(plain, tails, fit.surface)


def _residuals(axes: Axes, fit: Calibration, surface: Surface) -> None:
    table = fit.surface_quotes
    assert table is not None
    deviation = np.interp(table["maturity"], surface.expiries, _deviations(surface))
    x, miss = table["log_moneyness"] / deviation, table["surface_iv"] - table["mid_iv"]
    if surface.inside_spread is None:
        y, label = 100 * miss, "Less mid, in vol points"
    else:
        half = (table["ask_iv"] - table["bid_iv"]) / 2
        y, label = (miss / half.where(half > 0)).clip(-3, 3), "Less mid, in half spreads"
        axes.axhspan(-1, 1, color=panels.BAND, lw=0)
        axes.set_ylim(-3.2, 3.2)
    inside, size = table["inside"].to_numpy(bool), 1.0 if len(table) > 1000 else 3.0
    axes.plot(x[inside], y[inside], ".", c="C0", ms=size, mew=0, rasterized=True)
    if not inside.all():
        axes.plot(x[~inside], y[~inside], "x", c="C1", ms=3)
        axes.set_title(f"{(~inside).sum():,} quotes outside", fontsize=8, color="C1", y=1)
    axes.set_xscale("asinh", linear_width=2)
    ticks = [tick for tick in (-30, -10, -5, -2, 0, 2, 5, 10) if x.min() <= tick <= x.max()]
    axes.set_xticks(ticks, [f"{tick}".replace("-", "\N{MINUS SIGN}") for tick in ticks])
    axes.set_xticks([], minor=True)
    axes.set(xlabel=_DEVIATIONS, ylabel=label)


def _correction(axes: Axes, surface: Surface) -> None:
    z, expiries = np.linspace(-4, 2.5, 66), surface.expiries
    rows = zip(_deviations(surface), surface.log_factor, strict=True)
    logs = np.array([np.interp(z * own, surface.strikes.log_moneyness, row) for own, row in rows])
    edges = np.r_[expiries[0] / 2, expiries]
    mesh = axes.pcolormesh(
        np.r_[z - 0.05, 2.55],
        edges,
        np.exp(logs / 2),
        rasterized=True,
        cmap="RdBu_r",
        norm=LogNorm(0.5, 2),
    )
    axes.set(xlabel=_DEVIATIONS, ylabel="Maturity, years", yscale="log")
    plain_log_ticks(axes.yaxis, (1,) if expiries[-1] > 20 * expiries[0] else (1, 2, 5))
    axes.minorticks_off()
    beside = axes.inset_axes((1.04, 0, 0.04, 1))
    bar = axes.figure.colorbar(mesh, cax=beside, extend="both", label="Factor on the local vol")
    bar.set_ticks([0.5, 0.7, 1, 1.4, 2], labels=["0.5", "0.7", "1", "1.4", "2"])
    bar.minorticks_off()


def _densities(plain: Axes, tails: Axes, surface: Surface) -> None:
    """Per standard deviation, so that all expiries share the axes."""
    chosen = np.unique(np.linspace(0, len(surface.expiries) - 1, _SHOWN).round().astype(int))
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(chosen)))
    for maturity, own, colour in zip(
        surface.expiries[chosen], _deviations(surface)[chosen], colours, strict=True
    ):
        for axes, z in (plain, np.linspace(-4, 3, 280)), (tails, np.linspace(-10, 5, 300)):
            density = own * surface.density(maturity, z * own)
            axes.plot(z, density, c=colour, lw=0.9, label=f"{maturity:.3g}")
    plain.set(xlabel=_DEVIATIONS, ylabel="Density", ylim=(0, None))
    plain.legend(title="Maturity", fontsize=7, title_fontsize=7, labelspacing=0.2, loc="upper left")
    tails.set(xlabel=_DEVIATIONS, ylabel="Density", yscale="log", ylim=(1e-5, 2))
    tails.set_yticks([1e-4, 1e-2, 1], ["0.0001", "0.01", "1"])
    tails.minorticks_off()


def _deviations(surface: Surface) -> np.ndarray:
    return surface.iv(surface.expiries, 0.0) * np.sqrt(surface.expiries)
