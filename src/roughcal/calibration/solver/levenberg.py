"""The paper's Algorithm 1, corrected and bounded, for a batch of starting points at once."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from roughcal.support.arrays import Array

SMALL_STEP = "the step fell below the tolerance"
SMALL_GAIN = "no further improvement was predicted"
ITERATION_LIMIT = "the iteration limit was reached"
OUTRUN = "it could not catch up with another start"
NOT_FINITE = "the residuals were not finite at the start"


@dataclass(frozen=True)
class Settings:
    max_iterations: int = 200
    step_tolerance: float = 1e-6
    #: Stop when a step would lower the residual's norm by less than this share.
    gain_tolerance: float = 1e-6
    #: The first lambda, relative to the mean diagonal of J'J.
    damping: float = 1e-4
    #: Lambda's factor of growth and decay; the paper's is 2.
    factor: float = 5.0
    beta0: float = 1e-3
    beta1: float = 0.5
    #: A start is given up if so many more steps like its next one would leave it behind: by more
    #: than `lead` behind the best of the batch, or behind a `rival` norm.
    patience: float = np.inf
    lead: float = 1.1
    rival: float = np.inf
    #: So is a start whose residuals come this near to a better one's, as a share of their norm.
    apart: float = 0.0
    #: A step this short ends the descent on the linear model's word, if gains shrink so fast that
    #: the next one would fall below the tolerance.
    trusted_step: float = 0.0


class Solution(NamedTuple):
    """For each start: where it ended, its residual's norm, its iterations and why it stopped."""

    x: Array
    norm: Array
    iterations: Array
    stop: Array
    #: R, J, J'R and J'J there.
    residual: Array
    jacobian: Array
    gradient: Array
    curvature: Array


def levenberg_marquardt(
    linearise: Callable[[Array], tuple[Array, Array]],
    start: Array,
    lower: Array,
    upper: Array,
    settings: Settings = Settings(),
) -> Solution:
    """Minimise |R(x)| within bounds, from each row of `start`.

    `linearise` maps [batch, n] to residuals [batch, m] and Jacobians [batch, m, n], both already
    multiplied by the square roots of any weights. A step solves (J'J + lambda I) d = -J'R. With c
    the achieved over the predicted fall of |R|, it is rejected and lambda raised if c <= beta0,
    accepted otherwise, and lambda is lowered if c >= beta1.

    Lambda never falls below the curvature that J'J missed along the last step. Real quotes leave
    large residuals, and without that floor the steps overshoot and zigzag.
    """
    x = np.clip(start, lower, upper)
    residual, jacobian = linearise(x)
    norm, gradient, curvature = _normal_equations(residual, jacobian)
    damping = settings.damping * np.einsum("bii->b", curvature) / x.shape[1] + 1e-30
    iterations, gained = np.zeros(len(x), int), np.zeros(len(x))
    stop = np.where(np.isfinite(norm), ITERATION_LIMIT, NOT_FINITE).astype(object)
    live = np.flatnonzero(np.isfinite(norm))
    for _ in range(settings.max_iterations):
        g, a = gradient[live], curvature[live]
        step = _bounded_step(g, a, damping[live], lower - x[live], upper - x[live])
        fall = -np.einsum("bi,bi->b", step, 2 * g + np.einsum("bij,bj->bi", a, step))
        predicted = norm[live] - np.sqrt(np.maximum(norm[live] ** 2 - fall, 0))
        length = np.linalg.norm(step, axis=1)
        small_step = length <= settings.step_tolerance
        small_gain = (predicted >= 0) & (predicted <= settings.gain_tolerance * norm[live])
        last = (length < settings.trusted_step) & ~small_gain & (predicted < 1e-3 * norm[live])
        last &= predicted**2 < settings.gain_tolerance * norm[live] * gained[live]
        for i, move in zip(live[last], step[last], strict=True):
            x[i] = np.clip(x[i] + move, lower, upper)
            residual[i] += jacobian[i] @ move
            norm[i], gradient[i] = np.linalg.norm(residual[i]), residual[i] @ jacobian[i]
        small_gain |= last
        stop[live[small_gain]], stop[live[small_step]] = SMALL_GAIN, SMALL_STEP
        hope = norm[live] - settings.patience * np.maximum(predicted, 1e-300)
        outrun = hope > settings.lead * norm.min()
        if settings.apart and len(x) > 1:
            gaps = np.linalg.norm(residual[live, None] - residual, axis=2)
            outrun |= ((gaps < settings.apart * norm) & (norm < norm[live, None])).any(axis=1)
        outrun &= iterations[live] > 1  # at first, all starts may share one large misfit
        outrun |= hope > settings.rival
        stop[live[outrun]] = OUTRUN
        going = ~(small_step | small_gain | outrun)
        live, step, fall, predicted = live[going], step[going], fall[going], predicted[going]
        if not live.size:
            break
        trial = np.clip(x[live] + step, lower, upper)
        new_residual, new_jacobian = linearise(trial)
        new_norm, new_gradient, new_curvature = _normal_equations(new_residual, new_jacobian)
        gain = np.where(predicted > 0, (norm[live] - new_norm) / predicted, 0)
        missed = (new_norm**2 - norm[live] ** 2 + fall) / np.einsum("bi,bi->b", step, step)
        accept = gain > settings.beta0
        moved, gained[live] = live[accept], np.where(accept, norm[live] - new_norm, 0)
        x[moved], norm[moved], residual[moved] = (
            trial[accept],
            new_norm[accept],
            new_residual[accept],
        )
        jacobian[moved] = new_jacobian[accept]
        gradient[moved], curvature[moved] = new_gradient[accept], new_curvature[accept]
        damping[live[~accept]] *= settings.factor
        damping[live[gain >= settings.beta1]] /= settings.factor
        damping[live] = np.maximum(damping[live], np.where(np.isfinite(missed), missed, 0))
        iterations[live] += 1
    return Solution(x, norm, iterations, stop, residual, jacobian, gradient, curvature)


def _normal_equations(residual: Array, jacobian: Array) -> tuple[Array, ...]:
    """|R|, J'R and J'J. The norm is infinite where any of them is not finite."""
    transposed = jacobian.transpose(0, 2, 1)
    gradient, curvature = (transposed @ residual[..., None])[..., 0], transposed @ jacobian
    norm = np.sqrt(np.einsum("bi,bi->b", residual, residual))
    finite = np.isfinite(norm + np.einsum("bii->b", curvature))
    return np.where(finite, norm, np.inf), gradient, curvature


def _bounded_step(
    gradient: Array, curvature: Array, damping: Array, low: Array, high: Array
) -> Array:
    """The damped step within [low, high]: what hits a bound is held, and the rest re-solved."""
    identity = np.eye(gradient.shape[1])
    floor = 1e-14 * curvature.max(axis=(1, 2))
    system = curvature + np.maximum(damping, floor)[:, None, None] * identity
    held = ((low >= 0) & (gradient > 0)) | ((high <= 0) & (gradient < 0))
    step = np.zeros_like(gradient)
    while True:
        right = np.where(held, step, -gradient)[..., None]
        free = np.linalg.solve(np.where(held[..., None], identity, system), right)[..., 0]
        step = np.clip(free, low, high)
        crossed = (step != free) & ~held & np.isfinite(free)
        if not crossed.any():
            return step
        held |= crossed
