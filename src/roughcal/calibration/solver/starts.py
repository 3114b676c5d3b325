"""A cold start: many candidates, then a few short descents at once, all on a few of the smiles."""

from dataclasses import replace

import numpy as np

from roughcal.calibration.selection import Selection
from roughcal.calibration.solver.coordinates import Coordinates
from roughcal.calibration.solver.joint import VixTerm
from roughcal.calibration.solver.levels import FreeCurve, FreeMeans, HeldCurve, from_means
from roughcal.calibration.solver.levenberg import OUTRUN, Settings, Solution
from roughcal.calibration.solver.optimum import Options
from roughcal.calibration.solver.problem import Problem
from roughcal.calibration.solver.reduction import Reduction
from roughcal.calibration.solver.swaps import swap_variance
from roughcal.errors import DomainError
from roughcal.models.curve import ForwardVariance
from roughcal.support.arrays import Array
from roughcal.surrogate.network import Network

_EXPIRIES, _CANDIDATES_A_START = 10, 4
_JUMP_NODES, _DEPTH = 7, 7.0
_SETTINGS = Settings(max_iterations=30, gain_tolerance=5e-3, damping=1e-3, apart=0.25)
_BRIEFLY = replace(_SETTINGS, max_iterations=8, apart=0.35)
_RIVAL = 1.1  # a minimum within this factor of the best may be the better one on all smiles
_DISTINCT = 0.2  # the least change of the residuals, against their norm, between two minima


def on_few_smiles(
    network: Network,
    selection: Selection,
    reduction: Reduction,
    coordinates: Coordinates,
    options: Options,
) -> Problem:
    """The problem of a cold start. A fitted curve starts at the smiles' variance swap levels."""
    nodes = 5 if len(coordinates.free) < 6 else 7
    chosen, smiles = reduction.few(_EXPIRIES * nodes, nodes)
    levels = None
    if isinstance(options.curve, ForwardVariance):
        levels = HeldCurve(network, options.curve, smiles.maturity)
    elif options.curve == "fit":
        k, iv = selection.column("log_moneyness"), selection.column("mid_iv")
        ends = np.append(reduction.starts, len(k))
        rows = [slice(ends[i], ends[i + 1]) for i in chosen]
        swaps = [swap_variance(k[r], iv[r], t) for r, t in zip(rows, smiles.maturity, strict=True)]
        box = network.domain.box[network.curve_level()]
        start = from_means(smiles.maturity, np.array(swaps), *box)
        kind = FreeCurve if options.vix else FreeMeans  # VIX prices need the levels themselves
        levels = kind(network, start, smiles.maturity, max(options.smoothing, 1e-4))
    vix = VixTerm(network.model, options.vix, 4) if options.vix else None
    return Problem(network, smiles, coordinates, levels, _JUMP_NODES, vix, _DEPTH)


def cold_start(problem: Problem, starts: int, seed: int, descents: int) -> tuple[Array, float]:
    """The best end of the descents, then any other minimum that comes close; and its norm.

    They begin at the best of a few candidates for each of `starts`. More descents than that are
    briefer, and leave the rest of their way to the fit on all smiles.
    """
    points = candidates(problem, starts * _CANDIDATES_A_START, np.random.default_rng(seed))
    if not points.size:
        return points[:1], float(np.linalg.norm(problem.residuals(points[:1])))
    settings = _BRIEFLY if descents > starts else _SETTINGS
    norms = np.nan_to_num(np.linalg.norm(problem.residuals(points), axis=1), nan=np.inf)
    return rivals(problem, problem.descend(points[np.argsort(norms)[:descents]], settings))


def candidates(problem: Problem, count: int, rng: np.random.Generator) -> Array:
    """A Latin hypercube over the priors' ranges; variances stay near the quotes'."""
    coordinates, model, columns = problem.coordinates, problem.network.model, []
    for name in coordinates.free:
        share = strata(rng, count)
        if name in model.variances:
            columns.append(mean_variance(problem) * 3 ** (2 * share - 1))
        else:
            low, high = likely(model.prior[name].bounds, coordinates.box[name])
            columns.append(low + (high - low) * (0.02 + 0.96 * share))
    points = coordinates.from_values(np.reshape(columns, (len(columns), count)).T)
    if problem.levels is None:
        return points
    return np.hstack([points, problem.levels.start[None].repeat(count, axis=0)])


def strata(rng: np.random.Generator, count: int) -> Array:
    """One draw in each of `count` equal parts of [0, 1], shuffled."""
    return (rng.permutation(count) + rng.random(count)) / count


def mean_variance(problem: Problem) -> float:
    """Of the quotes at the money."""
    return float(np.mean(problem.smiles.deviation**2 / problem.smiles.maturity))


def likely(usual: tuple[float, float], box: tuple[float, float]) -> tuple[float, float]:
    """The part of the box that is usual, or all of it if that part is next to nothing."""
    low, high = np.clip(usual, *box)
    return (low, high) if high - low > 0.05 * min(np.ptp(usual), np.ptp(box)) else box


def rivals(problem: Problem, ends: Solution) -> tuple[Array, float]:
    if not np.isfinite(ends.norm.min()):
        raise DomainError("the network prices these quotes at no starting point; check their units")
    order = np.argsort(ends.norm)
    near = (ends.norm <= _RIVAL * ends.norm.min()) & (ends.stop != OUTRUN)
    close = np.r_[order[0], order[1:][near[order[1:]]]]
    points, residuals, there = ends.x[close], ends.residual[close], ends.norm[close]
    gaps = np.linalg.norm(residuals[:, None] - residuals, axis=2)
    distinct, kept = gaps > _DISTINCT * there[0], [0]
    if distinct[0].any():
        halfway = np.linalg.norm(problem.residuals((points + points[0]) / 2), axis=1)
        for i in np.flatnonzero(halfway > there).tolist():  # others were on their way to the best
            if distinct[i, kept].all():
                kept.append(i)
    return points[kept], float(there[0])


def on_knots(curve: ForwardVariance | None, knots: Array | None) -> ForwardVariance | None:
    if curve is None or knots is None:
        return curve
    steps = np.searchsorted(curve.maturity[:-1], (knots + np.r_[0.0, knots[:-1]]) / 2)
    return ForwardVariance(knots, curve.level[steps])
