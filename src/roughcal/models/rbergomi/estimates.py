"""What the samplers are asked, what they answer, and how an answer becomes an implied vol."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from roughcal import black
from roughcal.arrays import Array

GROUPS = 8  # independent groups in each batch of paths; their scatter gives the standard error

Mapper: TypeAlias = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Smile(NamedTuple):
    """Options that share one pass of exponentials."""

    a: float  # eta T^H
    shape: Array | None
    rows: Array  # (row, 3): rho, the total variance w, log-moneyness


class Vols(NamedTuple):
    total_vol: Array  # implied vol times sqrt(maturity), extrapolated to continuous time
    stderr: Array  # relative
    correction: Array  # what extrapolation added to the log of the vol


def extrapolate(fine: Array, coarse: Array, hurst: float) -> Array:
    """Richardson's extrapolation from n and n / 2 steps, for a bias of order n^-(H + 1/2)."""
    return fine + (fine - coarse) / (2 ** (hurst + 0.5) - 1)


def standard_error(deviations: Array, hurst: float) -> Array:
    """Of the extrapolated mean of deviations given as (level, group, row)."""
    combined = extrapolate(deviations[0], deviations[1], hurst)
    return combined.std(axis=0, ddof=1) / np.sqrt(len(combined))


def to_vols(prices: Array, log_scale: Array, k: Array, hurst: float) -> Vols:
    """From prices (level, group, row) in units of exp(log_scale), which is (level, row)."""
    with np.errstate(all="ignore"):
        vol = black.implied_vol(np.log(prices.mean(axis=1)) + log_scale, k, 1.0)
        log_vol_per_price = np.exp(log_scale - black.log_vega(k, vol)) / vol
        stderr = standard_error(prices * log_vol_per_price[:, None], hurst)
        fine, coarse = np.log(vol)
        limit = extrapolate(fine, coarse, hurst)
        return Vols(np.exp(limit), stderr, limit - fine)
