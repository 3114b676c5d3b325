"""Random forward variance shapes to train on."""

import numpy as np

from roughcal.support.arrays import Array

CELLS = 256

_EDGES = np.linspace(0, 1, CELLS + 1)


def random_shapes(rng: np.random.Generator, count: int) -> Array:
    """Unit-mean shapes on equal cells of [0, 1], [count, CELLS].

    The log of each is a mean-reverting trend plus steps and an event, at a random strength.
    """
    log_shape = _trends(rng, count) + _steps(rng, count) + _events(rng, count)
    log_shape *= rng.random((count, 1)) ** 0.5
    shapes = np.exp(np.clip(log_shape - log_shape.mean(axis=1, keepdims=True), -3, 3))
    return shapes / shapes.mean(axis=1, keepdims=True)


def steepest_shapes(rng: np.random.Generator, count: int, draws: int) -> Array:
    """Each is the least flat of `draws` random shapes, by the mean of its root."""
    shapes = random_shapes(rng, count * draws).reshape(count, draws, CELLS)
    return shapes[np.arange(count), np.sqrt(shapes).mean(axis=2).argmin(axis=1)]


def _log_uniform(rng: np.random.Generator, low: float, high: float, count: int) -> Array:
    return np.exp(rng.uniform(np.log(low), np.log(high), (count, 1)))


def _trends(rng: np.random.Generator, count: int) -> Array:
    """From a crash that fades in a few cells to a slow drift, up or down."""
    decay = np.exp(-_EDGES[1:] / _log_uniform(rng, 0.005, 3, count))
    trend = (decay - decay[:, -1:]) / (decay[:, :1] - decay[:, -1:])
    return trend * rng.normal(-0.1, 1.3, (count, 1))


def _steps(rng: np.random.Generator, count: int) -> Array:
    """A random walk (a changing outlook) with independent noise on top (weekends, event days).

    Like listed expiries, the steps may crowd at the start.
    """
    knots = _log_uniform(rng, 1, 30, count)
    chance = knots * np.diff(_EDGES ** rng.uniform(0.3, 1, (count, 1)))
    jumps = rng.random((count, CELLS)) < chance
    step: Array = np.cumsum(jumps, axis=1) - jumps[:, :1]
    walk = np.cumsum(jumps * rng.normal(size=jumps.shape), axis=1) / np.sqrt(knots)
    noise = np.take_along_axis(rng.normal(size=jumps.shape), step, axis=1)
    sizes = np.abs(rng.normal(size=(2, count, 1)))
    return 0.5 * sizes[0] * walk + 0.4 * sizes[1] * noise


def _events(rng: np.random.Generator, count: int) -> Array:
    """In one shape of four, a stretch far above or below the rest; often the first or the last."""
    length = _log_uniform(rng, 0.03, 0.6, count)
    start = rng.uniform(-0.3, 1.5, (count, 1)).clip(0, 1) * (1 - length)
    inside = (_EDGES[1:] > start) & (_EDGES[:-1] < start + length)
    return inside * rng.normal(0, 1.5, (count, 1)) * (rng.random((count, 1)) < 0.25)
