"""One fit: its smiles over the quotes, its errors against the spreads, and its curve."""

from collections.abc import Iterable

from matplotlib.figure import Figure, SubFigure

from roughcal.figures import correction, layout, panels
from roughcal.figures.panels import Line, quotes_of
from roughcal.figures.style import add_warnings
from roughcal.models import get_model
from roughcal.models.jumps import law
from roughcal.results.calibration import Calibration


def draw(fit: Calibration) -> Figure:
    """Up to twelve expiries, spread evenly over those that were fitted."""
    table = quotes_of(fit)
    lines = [Line("model", table, "model_iv", {"c": "C0"})]
    if "reference_iv" in table:
        lines.append(Line("reference engine", table, "reference_iv", {"c": "C2", "ls": ":"}))
    shown = lines if fit.surface is None else [*correction.lines_of(fit), *lines[1:]]
    heights = [0.6 + 2.05 * panels.rows_for(shown[0].table, 12), 1.8]
    heights += [] if fit.surface is None else [correction.HEIGHT]
    if fit.vix_quotes is not None:
        heights += [0.55 + 1.5 * panels.rows_for(fit.vix_quotes, 8), 1.7]
    figure = Figure(figsize=(7.2, 0.9 + sum(heights)))
    parts = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    first = panels.smiles(parts[0], shown, 12)[0]
    if fit.surface is not None:  # its errors by expiry are those on the model's own quotes
        own = fit.surface.vols(*table[["maturity", "log_moneyness"]].to_numpy().T)[0]
        shown = [shown[0]._replace(table=table.assign(surface_iv=own)), *shown[1:]]
    _term_structure(parts[1], fit, shown)
    if fit.surface is not None:
        correction.add_panels(parts[2], fit)
    if fit.vix_quotes is not None:
        _vol_index(parts[-2], parts[-1], fit)
    panels.legend(parts[0], first)
    figure.suptitle("\n".join(_title(fit)))
    layout.fix(figure)
    add_warnings(figure, fit.warnings)
    return figure


def _title(fit: Calibration) -> Iterable[str]:
    model = get_model(fit.model)
    replaced = None if fit.forward_variance is None else model.curve_level
    values = {n: f"{n} {v:.3g}" for n, v in fit.parameters.items() if n != replaced}
    own = [text for name, text in values.items() if name not in law.NAMES]
    curve = " and a forward variance curve" if replaced else ""
    yield f"{panels.market_of(fit)}{model.title}{curve}"
    yield ", ".join(own)
    if fit.jumps:
        yield "Jumps: " + ", ".join(f"{name} {fit.parameters[name]:.3g}" for name in law.NAMES)
    near = "" if fit.atm_rmse is None else f" ({100 * fit.atm_rmse:.2f} near the money)"
    inside = "" if fit.inside_spread is None else f", {fit.inside_spread:.0%} inside the spread"
    yield (
        f"RMSE {100 * fit.rmse:.2f} vol points{near} on {fit.n_quotes:,} quotes{inside}"
        + ("" if fit.converged else "; NOT CONVERGED")
    )
    if fit.surface is not None:
        yield correction.quality(fit)


def _term_structure(figure: SubFigure, fit: Calibration, lines: list[Line]) -> None:
    errors, *others = figure.subplots(1, 1 + (fit.forward_variance is not None), squeeze=False)[0]
    panels.rmse_by_maturity(errors, lines)
    if errors.get_legend_handles_labels()[0]:
        errors.legend()
    if fit.forward_variance is not None:
        panels.curve(others[0], fit.forward_variance, color="C0")


def _vol_index(options: SubFigure, futures: SubFigure, fit: Calibration) -> None:
    assert fit.vix is not None and fit.vix_quotes is not None
    panels.smiles(options, [Line("", fit.vix_quotes, "model_iv", {"c": "C0"})], 8, strip=0)
    options.suptitle(
        f"VIX: RMSE {100 * fit.vix['rmse']:.1f} vol points on {fit.vix['n_quotes']:,} options, and "
        f"{100 * fit.vix['futures_rmse']:.2f} index points on the futures"
    )
    axes, rows = futures.subplots(), fit.vix_quotes.drop_duplicates("maturity")
    axes.plot(rows["maturity"], 100 * rows["future"], "o", c="0.45", ms=3.5, label="market")
    axes.plot(rows["maturity"], 100 * rows["model_future"], ".-", c="C0", label="model")
    axes.set(xlabel="Maturity, years", ylabel="VIX future")
    axes.legend()
