"""A first forward variance curve, from the variance swap levels that the quotes imply."""

import math

import numpy as np
import pandas as pd

from roughcal.arrays import Array
from roughcal.models.curve import ForwardVariance

_D2 = np.linspace(-5, 5, 201)
_MASS = np.exp(-0.5 * _D2**2) / np.exp(-0.5 * _D2**2).sum()


def swap_variance(log_moneyness: Array, iv: Array, maturity: float) -> float:
    """The fair variance of one smile: the mean of iv^2 over a standard normal d2.

    Gatheral, The Volatility Surface (2006), chapter 11. Beyond the quotes the smile is held flat.
    """
    total = iv * math.sqrt(maturity)
    d2 = -log_moneyness / total - total / 2
    order = np.argsort(d2)
    return float(_MASS @ np.interp(_D2, d2[order], iv[order] ** 2))


def implied_curve(table: pd.DataFrame, low: float, high: float) -> ForwardVariance:
    """A level for each expiry, within [low, high] and within a factor of two of its swap level.

    Differences of noisy swap levels can be wild or negative, and this is only a starting point.
    """
    k, iv = table["log_moneyness"].to_numpy(), table["mid_iv"].to_numpy()
    expiries, index = np.unique(table["maturity"].to_numpy(), return_inverse=True)
    swaps = np.array(
        [swap_variance(k[index == i], iv[index == i], t) for i, t in enumerate(expiries)]
    )
    levels = np.diff(swaps * expiries, prepend=0.0) / np.diff(expiries, prepend=0.0)
    return ForwardVariance(expiries, np.clip(np.clip(levels, swaps / 2, swaps * 2), low, high))
