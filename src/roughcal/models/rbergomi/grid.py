"""The exact joint law of the step-averaged Volterra process and its Brownian motion on [0, 1]."""

from typing import NamedTuple

import numpy as np

from roughcal.arrays import Array

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(32)


class Grid(NamedTuple):
    """One H on n steps. The noise is 2n unit normals: n increments of W, then n for the rest."""

    factor: Array  # (n, 2n): the step averages of Z are factor @ noise
    fine: Array  # (3, n): `step_moments` of the steps
    coarse: Array  # (3, n / 2): the same of pairs of steps


def make_grid(hurst: float, steps: int) -> Grid:
    factor = volterra_factor(hurst, steps)
    fine, coarse = (step_moments(hurst, factor, merged) for merged in (1, 2))
    return Grid(factor.astype(np.float32), fine, coarse)


def volterra_factor(hurst: float, steps: int) -> Array:
    """The matrix that turns noise into step averages of Z_t = sqrt(2H) int (t - s)^(H - 1/2) dW.

    With g = H + 1/2, dW at fraction 1 - u of a step enters the average m steps later with weight
    sqrt(2H) / g ((m + u)^g - (m + u - 1)_+^g), in units of the step. That weight's mean over u
    multiplies the step's increment; the remainder is independent of all increments, and gets a
    Cholesky factor. Unlike principal components, both parts are smooth in H.
    """
    power = hurst + 0.5
    root = (_NODES + 1) / 2
    u, du = root**4, 2 * root**3 * _WEIGHTS  # the substitution smooths u^g at zero
    kernel = np.diff((np.arange(steps)[:, None] + u) ** power, axis=0, prepend=0.0)
    kernel *= np.sqrt(2 * hurst) / power * steps**-hurst
    mean = kernel @ du
    centred = kernel - mean[:, None]
    covariance = (centred * du) @ centred.T
    for row in range(1, steps):
        covariance[row, 1:] += covariance[row - 1, :-1]
    lag = np.subtract.outer(np.arange(steps), np.arange(steps))
    return np.hstack([np.tril(mean[lag]), np.linalg.cholesky(covariance)])


def step_moments(hurst: float, factor: Array, merged: int) -> Array:
    """Var(Zbar), Cov(Zbar, dW) and the mean of t^(2H), for cells of `merged` steps each."""
    steps = len(factor)
    cells = steps // merged
    rows = factor.reshape(cells, merged, -1).mean(axis=1)
    covariance = rows[0, :merged].sum() / np.sqrt(steps)
    power = 2 * hurst + 1
    tau = np.diff(np.linspace(0, 1, cells + 1) ** power) * cells / power
    return np.stack([(rows**2).sum(axis=1), np.full(cells, covariance), tau])


def step_terms(moments: Array, a: float, shape: Array | None) -> Array:
    """Per step, the constants that turn E = exp(a Zbar / 2) and dW into the sums I, J and Q.

    I = sum t[0] E^2, J = sum t[1] E (dW - t[2]) and Q = sum t[3] E^2: the integrated variance,
    the Wick-corrected Ito integral, and the variance that J accounts for (docs/rbergomi.md).
    """
    variance, covariance, tau = moments
    h = 1 / len(tau)
    level = root = np.ones(1)
    if shape is not None:
        level, root = _cell_means(shape, len(tau)), _cell_means(np.sqrt(shape), len(tau))
    wick = a * covariance / 2
    slope = root * np.exp(-(a**2) * (tau + variance) / 8)
    return np.stack(
        [h * level * np.exp(-(a**2) * variance / 2), slope, wick, slope**2 * (h + wick**2)]
    )


def _cell_means(values: Array, cells: int) -> Array:
    """Means over `cells` equal cells of the step function that takes `values` on equal cells."""
    integral = np.concatenate([[0.0], np.cumsum(values)]) / len(values)
    edges = np.interp(np.linspace(0, 1, cells + 1), np.linspace(0, 1, len(integral)), integral)
    return np.diff(edges) * cells
