"""A cold start with jumps. Their minima differ mostly in the sizes: a few large, or many small."""

from collections.abc import Mapping

import numpy as np

from roughcal.calibration.solver.levenberg import Settings, Solution
from roughcal.calibration.solver.problem import Problem
from roughcal.calibration.solver.starts import candidates, likely, mean_variance, rivals, strata
from roughcal.models.jumps import law
from roughcal.support.arrays import Array

#: For each side, the sizes to try, and the share of the quotes' variance that it starts with.
_SIZES, _SHARES = {"down": (0.05, 0.9), "up": (0.012, 0.15)}, {"down": 0.1, "up": 0.02}
_RUIN = 6e-4
_PLACES = np.array([0, 0.45, 0.9])  # among the sizes: where the second round tries each side
_ANOTHER = 0.55  # the least change of a size's log that is worth a descent
_SETTINGS = Settings(max_iterations=60, gain_tolerance=1e-3, damping=1e-3, patience=8, apart=0.15)


def jump_start(
    problem: Problem, simpler: Problem, known: Array, starts: int, seed: int
) -> tuple[Array, float]:
    """As `cold_start`, given the problem without jumps and its best point.

    Only the first descent begins at that point: a fit without jumps can imitate them, and descents
    from it then stay in that minimum. A second round keeps the best end, but for one side's jumps.
    """
    rng = np.random.default_rng([seed, 1])
    plain = candidates(simpler, starts, rng)
    plain[0] = known
    sizes = {side: _sizes(problem, side, strata(rng, starts)) for side in _SIZES}
    points = [
        _with_sizes(problem, simpler, u, {side: sizes[side][i] for side in sizes})
        for i, u in enumerate(plain)
    ]
    first = problem.descend(np.array(points), _SETTINGS)
    best = first.x[first.norm.argmin()]
    found = problem.coordinates.named(best)
    others = [
        _with_sizes(problem, problem, best, {side: size})
        for side in _SIZES
        for size in _sizes(problem, side, _PLACES)
        if abs(np.log(size / found[f"{side}_size"])) > _ANOTHER
    ]
    second = problem.descend(np.array([best, *others]), _SETTINGS)
    return rivals(problem, Solution(*map(np.concatenate, zip(first, second, strict=True))))


def _sizes(problem: Problem, side: str, places: Array) -> Array:
    low, high = likely(_SIZES[side], problem.coordinates.box[f"{side}_size"])
    return np.asarray(low * (high / low) ** places)


def _with_sizes(problem: Problem, source: Problem, u: Array, sizes: Mapping[str, float]) -> Array:
    """The point `u` of `source`, with new jumps on some sides, as a point of `problem`."""
    values = law.NONE | {"ruin_rate": _RUIN} | source.coordinates.named(u)
    before = law.variance(np.array([values[name] for name in law.NAMES]))
    for side, size in sizes.items():
        values[f"{side}_size"] = size
        values[f"{side}_rate"] = _SHARES[side] * mean_variance(problem) / (2 * size**2)
    free = problem.coordinates.from_named(values)
    # The curve describes the diffusion alone.
    added = law.variance(problem.coordinates.parameters(free)[-len(law.NAMES) :]) - before
    means = np.exp(u[source.free :])
    return np.r_[free, np.log(np.maximum(means - added, 0.4 * means))]
