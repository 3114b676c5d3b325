"""A cold start with jumps. Their minima differ mostly in the sizes: a few large, or many small."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from roughcal.calibration.solver import starts
from roughcal.calibration.solver.levenberg import ITERATION_LIMIT, Settings, Solution
from roughcal.calibration.solver.problem import Problem
from roughcal.models.jumps import law
from roughcal.support.arrays import Array

#: For each side, the sizes to try, and the shares of the quotes' variance that it may make up.
_SIZES = {"down": (0.05, 0.9), "up": (0.012, 0.15)}
_SHARES = {"down": (0.03, 0.6), "up": (0.005, 0.15)}
_FIRST_STEPS = 12  # descents that need more go on beside the second round's
_RUIN = 6e-4
_PLACES = 0, 0.45, 0.9  # among the sizes: where the second round tries each side
_ANOTHER = 0.55  # the least change of a size's log that is worth a descent
_SETTINGS = Settings(max_iterations=60, gain_tolerance=1e-3, damping=1e-3, patience=8, apart=0.15)


def jump_start(
    problem: Problem, simpler: Problem, known: Array, count: int, seed: int
) -> tuple[Array, float]:
    """As `cold_start`, given the problem without jumps and its best point.

    Only the first descent begins at that point: a fit without jumps can imitate them, and descents
    from it then stay in that minimum. A second round keeps the best end, but for one part: the
    jumps of a side, or the diffusion.
    """
    rng = np.random.default_rng([seed, 1])
    plain = starts.candidates(simpler, count, rng)
    plain[0] = known
    places = {side: np.c_[starts.strata(rng, count), starts.strata(rng, count)] for side in _SIZES}
    points = [
        _with_jumps(problem, simpler, u, {side: places[side][i] for side in _SIZES})
        for i, u in enumerate(plain)
    ]
    first = problem.descend(np.array(points), replace(_SETTINGS, max_iterations=_FIRST_STEPS))
    best = first.x[first.norm.argmin()]
    found = problem.coordinates.named(best)
    others = [
        _with_jumps(problem, problem, best, {side: np.array([place, 0.4])})
        for side in _SIZES
        for place in _PLACES
        if abs(np.log(_size(problem, side, place) / found[f"{side}_size"])) > _ANOTHER
    ]
    for u in starts.candidates(simpler, count // 2, rng):
        other = simpler.coordinates.named(u)
        other |= {name: found[name] for name in problem.network.model.variances}
        others.append(np.r_[problem.coordinates.from_named(found | other), best[problem.free :]])
    going = (first.stop == ITERATION_LIMIT) | (first.norm == first.norm.min())
    second = problem.descend(np.array([*first.x[going], *others]), _SETTINGS)
    ends = (np.concatenate([a[~going], b]) for a, b in zip(first, second, strict=True))
    return starts.rivals(problem, Solution(*ends))


def _between(ends: tuple[float, float], place: float) -> float:
    return float(ends[0] * (ends[1] / ends[0]) ** place)


def _size(problem: Problem, side: str, place: float) -> float:
    return _between(starts.likely(_SIZES[side], problem.coordinates.box[f"{side}_size"]), place)


def _with_jumps(problem: Problem, source: Problem, u: Array, places: Mapping[str, Array]) -> Array:
    """The point `u` of `source`, as one of `problem`, with new jumps on some sides.

    Their `places` run from 0 to 1, among the sizes and among the shares.
    """
    values = law.NONE | {"ruin_rate": _RUIN} | source.coordinates.named(u)
    before = law.variance(np.array([values[name] for name in law.NAMES]))
    for side, (of_size, of_share) in places.items():
        size = values[f"{side}_size"] = _size(problem, side, of_size)
        variance = _between(_SHARES[side], of_share) * starts.mean_variance(problem)
        values[f"{side}_rate"] = variance / (2 * size**2)
    free = problem.coordinates.from_named(values)
    # The curve describes the diffusion alone.
    added = law.variance(problem.coordinates.parameters(free)[-len(law.NAMES) :]) - before
    means = np.exp(u[source.free :])
    u = np.r_[free, np.log(np.maximum(means - added, 0.4 * means))]
    return np.asarray(u.clip(problem.lower, problem.upper))
