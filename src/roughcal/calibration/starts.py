"""A cold start: many candidates, then a few short descents, all on a thin subset of the quotes."""

import numpy as np
import pandas as pd

from roughcal.arrays import Array
from roughcal.calibration.levenberg import Settings, levenberg_marquardt
from roughcal.calibration.problem import Problem

_CANDIDATES_A_START = 6
_CLOSELY = Settings(max_iterations=30, gain_tolerance=1e-4)
_ROUGHLY = Settings(max_iterations=30, gain_tolerance=1e-3, damping=1e-2)


def thin(table: pd.DataFrame, count: int) -> pd.DataFrame:
    """Evenly spaced quotes, each with its run's weight; `table` is in expiry order."""
    if len(table) <= count:
        return table
    edges = np.linspace(0, len(table), count + 1).astype(int)
    # A golden-ratio offset within each run keeps regular grids from yielding one strike only.
    rows = edges[:-1] + (np.arange(count) * 0.618034 % 1 * np.diff(edges)).astype(int)
    columns = {
        name: table[name].to_numpy()[rows] for name in ("maturity", "log_moneyness", "mid_iv")
    }
    weight = np.add.reduceat(table["weight"].to_numpy(), edges[:-1])
    return pd.DataFrame({**columns, "weight": weight})


def candidates(problem: Problem, count: int, seed: int) -> Array:
    """A Latin hypercube over the priors' ranges; variances stay near the quotes'."""
    rng, coordinates = np.random.default_rng(seed), problem.coordinates
    model, level = problem.network.model, np.median(problem.market) ** 2
    columns = []
    for name in coordinates.free:
        share = (rng.permutation(count) + rng.random(count)) / count
        low, high = np.clip(model.prior[name].bounds, *coordinates.box[name])
        if name in model.variances:
            columns.append(level * 3 ** (2 * share - 1))
        else:
            columns.append(low + (high - low) * (0.02 + 0.96 * share))
    return coordinates.from_values(np.column_stack(columns))


def cold_start(problem: Problem, starts: int, seed: int) -> Array:
    """The best end point of `starts` descents."""
    if not problem.coordinates.free:
        return np.empty(0)
    points = candidates(problem, starts * _CANDIDATES_A_START, seed)
    best = np.argsort(np.linalg.norm(problem.residuals(points), axis=1))[:starts]
    ends = levenberg_marquardt(
        problem.linearise, points[best], problem.lower, problem.upper, _ROUGHLY
    )
    return ends.x[np.argmin(ends.norm)]


def curve_start(problem: Problem, start: Array) -> Array:
    """Descend with the curve free; if that ends on a bound, also from well inside it.

    Real chains can have a minimum at rho = -1 and a better one inside, which holding the curve at
    the variance swap levels hides.
    """
    coordinates, bounds = problem.coordinates, (problem.lower, problem.upper)
    ends = [levenberg_marquardt(problem.linearise, start[None], *bounds, _CLOSELY)]
    inside = ends[0].x[0].copy()
    if names := coordinates.on_bound(inside[: len(coordinates.free)]):
        for i in map(coordinates.free.index, names):
            inside[i] += 0.7 * ((problem.lower[i] + problem.upper[i]) / 2 - inside[i])
        ends.append(levenberg_marquardt(problem.linearise, inside[None], *bounds, _CLOSELY))
    return min(ends, key=lambda end: end.norm[0]).x[0]
