"""Random forward variance shapes to train on."""

import numpy as np

from roughcal.arrays import Array

CELLS = 64


def random_shapes(rng: np.random.Generator, count: int) -> Array:
    """Unit-mean shapes on equal cells of [0, 1], [count, CELLS].

    The log of each is a mean-reverting term structure plus a few steps. The steps follow a random
    walk (a changing outlook) with independent noise on top (weekends and event days).
    """
    time = (np.arange(CELLS) + 0.5) / CELLS
    decay = np.exp(-time / np.exp(rng.uniform(np.log(0.02), np.log(3), (count, 1))))
    trend = (decay - decay[:, -1:]) / (decay[:, :1] - decay[:, -1:])
    trend *= rng.normal(-0.2, 1.2, (count, 1))

    chance = np.exp(rng.uniform(np.log(1), np.log(20), (count, 1))) / CELLS
    jumps = rng.random((count, CELLS)) < chance
    step: Array = np.cumsum(jumps, axis=1) - jumps[:, :1]
    walk = np.cumsum(jumps * rng.normal(size=jumps.shape), axis=1) / np.sqrt(chance * CELLS)
    noise = np.take_along_axis(rng.normal(size=jumps.shape), step, axis=1)
    sizes = np.abs(rng.normal(size=(2, count, 1)))
    log_shape = (trend + 0.5 * sizes[0] * walk + 0.4 * sizes[1] * noise) * rng.random(
        (count, 1)
    ) ** 0.5
    shapes = np.exp(np.clip(log_shape - log_shape.mean(axis=1, keepdims=True), -2.5, 2.5))
    return shapes / shapes.mean(axis=1, keepdims=True)
