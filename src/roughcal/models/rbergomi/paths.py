"""Quasi-random paths of the Volterra process and its Brownian motion."""

from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.fft import dct
from scipy.linalg.blas import strmm
from scipy.special import ndtri

from roughcal.arrays import Array
from roughcal.models.rbergomi.grid import Grid
from roughcal.models.rbergomi.kernels import shifted_normals

_BITS = 16
_WIDENING = np.array([1.7, 1.35, 1.25, 1.15], np.float32)[:, None]


class Paths(NamedTuple):
    z: Array  # (step, path): step averages of the Volterra process
    dw: Array  # (step, path): increments of W over their standard deviation
    weight: Array  # (path,): likelihood ratios


def sobol_paths(grid: Grid, count: int, rng: np.random.Generator) -> Paths:
    """One randomisation of `count` Sobol points, on the principal components of W.

    The first components are drawn wider and weighted back, which fills the tails.
    """
    steps = len(grid.factor)
    shift = rng.integers(2**_BITS, size=2 * steps, dtype=np.uint16)
    noise = shifted_normals(_sobol_points(2 * steps, count), shift, _quantiles())
    wide = noise[: len(_WIDENING)]
    weight = _WIDENING.prod() * np.exp(((1 - _WIDENING**2) * wide**2).sum(axis=0) / 2)
    wide *= _WIDENING
    # The DCT-IV takes the Karhunen-Loeve components of W to its increments.
    dw = dct(noise[:steps], type=4, axis=0, norm="ortho")
    z = _lower_times(grid.factor[:, :steps], dw.copy())
    z += _lower_times(grid.factor[:, steps:], noise[steps:])
    return Paths(z, dw, weight)


def _lower_times(lower: Array, values: Array) -> Array:
    """lower @ values, at half the cost of a full product, overwriting `values`."""
    return strmm(1.0, lower.T, values.T, side=1, overwrite_b=True).T


@lru_cache(maxsize=4)
def _sobol_points(dimensions: int, count: int) -> Array:
    """One fixed matrix scrambling; each use adds its own digital shift, which makes it unbiased."""
    from scipy.stats import qmc

    points = qmc.Sobol(dimensions, bits=_BITS, rng=np.random.default_rng(0)).random(count)
    return np.ascontiguousarray(points.T * 2**_BITS, dtype=np.uint16)


@cache
def _quantiles() -> Array:
    """The normal's mean within each of 2^16 cells of equal probability."""
    edges = ndtri(np.linspace(0, 1, 2**_BITS + 1))
    return (-np.diff(np.exp(-(edges**2) / 2)) * 2**_BITS / np.sqrt(2 * np.pi)).astype(np.float32)
