"""A cold start: many candidates, then a few short descents at once, all on a few of the smiles."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from roughcal.calibration.selection import Selection
from roughcal.calibration.solver.coordinates import Coordinates
from roughcal.calibration.solver.joint import VixTerm
from roughcal.calibration.solver.levels import FreeCurve, FreeMeans, HeldCurve, from_means
from roughcal.calibration.solver.levenberg import Settings, Solution, levenberg_marquardt
from roughcal.calibration.solver.optimum import Options
from roughcal.calibration.solver.problem import Problem
from roughcal.calibration.solver.reduction import Reduction
from roughcal.calibration.solver.swaps import swap_variance
from roughcal.errors import DomainError
from roughcal.models.curve import ForwardVariance
from roughcal.models.jumps import law
from roughcal.support.arrays import Array
from roughcal.surrogate.network import Network

_EXPIRIES, _CANDIDATES_A_START = 10, 4
_JUMP_NODES, _DEPTH = 8, 7.0
_MANY = 10  # free parameters; with more, minima are many too, and the starts are doubled
_FEW = 3  # with so few, starts that come near each other share a minimum
_ROUGHLY = Settings(max_iterations=30, gain_tolerance=5e-3, damping=1e-3)
_WITH_JUMPS = Settings(max_iterations=60, gain_tolerance=1e-3, damping=1e-3, patience=8, apart=0.15)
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


def candidates(problem: Problem, count: int, seed: int, known: Mapping[str, float]) -> Array:
    """A Latin hypercube over the priors' ranges; variances stay near the quotes'.

    The first point takes what is `known` from a simpler fit, with middling jumps. The others must
    not: a fit without jumps can imitate them, and descents from it then stay in that minimum.
    """
    rng, coordinates, smiles = np.random.default_rng(seed), problem.coordinates, problem.smiles
    model, level = problem.network.model, np.mean(smiles.deviation**2 / smiles.maturity)
    columns = []
    for name in coordinates.free:
        share = (rng.permutation(count) + rng.random(count)) / count
        if name in law.USUAL:
            low, high = _likely(law.USUAL[name], coordinates.box[name])
            values = (low + 1e-9) * (high / (low + 1e-9)) ** np.r_[0.5, share[1:]]
        elif name in model.variances:
            values = level * 3 ** (2 * share - 1)
        else:
            low, high = _likely(model.prior[name].bounds, coordinates.box[name])
            values = low + (high - low) * (0.02 + 0.96 * share)
        if name in known:
            values[0] = known[name]
        columns.append(values)
    u = coordinates.from_values(np.reshape(columns, (len(columns), count)).T)
    if problem.levels is None:
        return u
    means = np.exp(problem.levels.start)[None].repeat(count, axis=0)
    if coordinates.jumps:  # the curve describes the diffusion alone
        jumps = coordinates.parameters(u)[:, -len(law.NAMES) :]
        means = np.maximum(means - law.variance(jumps)[:, None], 0.4 * means)
    return np.hstack([u, np.log(means).clip(problem.levels.lower, problem.levels.upper)])


def _likely(usual: tuple[float, float], box: tuple[float, float]) -> tuple[float, float]:
    """The part of the box that is usual, or all of it if that part is next to nothing."""
    low, high = np.clip(usual, *box)
    return (low, high) if high - low > 0.05 * min(np.ptp(usual), np.ptp(box)) else box


def cold_start(
    problem: Problem, starts: int, seed: int, known: Mapping[str, float] | None = None
) -> tuple[Array, float]:
    """The best end of `starts` descents, then any other minimum that comes close; and its norm."""
    starts *= 1 if problem.free <= _MANY else 2
    points = candidates(problem, starts * _CANDIDATES_A_START, seed, known or {})
    if not points.size:
        return points[:1], float(np.linalg.norm(problem.residuals(points[:1])))
    norms = np.nan_to_num(np.linalg.norm(problem.residuals(points), axis=1), nan=np.inf)
    if known:
        norms[0] = 0
    settings = _WITH_JUMPS if problem.coordinates.jumps else _ROUGHLY
    if problem.free <= _FEW:
        settings = replace(settings, apart=0.3)
    ends = levenberg_marquardt(
        problem.linearise,
        points[np.argsort(norms)[:starts]],
        problem.lower,
        problem.upper,
        settings,
    )
    return _rivals(problem, ends)


def _rivals(problem: Problem, ends: Solution) -> tuple[Array, float]:
    if not np.isfinite(ends.norm.min()):
        raise DomainError("the network prices these quotes at no starting point; check their units")
    order = np.argsort(ends.norm)
    close = order[ends.norm[order] <= _RIVAL * ends.norm.min()]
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
