"""Which maturities count as one expiry, and where a fitted curve may change its level."""

from itertools import pairwise

import numpy as np
import pandas as pd

from roughcal.support.arrays import Array

#: Enough for every expiry of an SPX chain. The solver's cost grows with the cube of their number.
MOST_KNOTS = 80

_APART = 1 / (365 * 24)  # an hour: morning and afternoon settlements lie 3.5 hours apart or more


def expiry_starts(maturity: Array) -> Array:
    """Where each expiry begins in sorted maturities. Those within an hour of its first join it."""
    starts = np.flatnonzero(np.concatenate([[True], maturity[1:] != maturity[:-1]]))
    distinct = maturity[starts]
    following = np.searchsorted(distinct, distinct + np.minimum(_APART, 0.05 * distinct), "right")
    kept, at = [], 0
    while at < len(starts):
        kept.append(at)
        at = following[at]
    return starts[kept]


def place_knots(maturity: Array, notes: list[str]) -> Array:
    """The last maturity of each expiry. If they are too many, those closest to the next one go."""
    knots = maturity[np.r_[expiry_starts(maturity)[1:], len(maturity)] - 1]
    while len(knots) > MOST_KNOTS:
        # One of each pair at most, so that no gap more than doubles in a round.
        gaps = np.diff(np.r_[0.0, knots] ** 0.5)
        spans = (gaps[:-1] + gaps[1:])[::2]
        count = min(len(knots) - MOST_KNOTS, (len(spans) + 1) // 2)
        knots = np.delete(knots, 2 * np.argsort(spans)[:count])
    if len(knots) < (distinct := np.count_nonzero(np.diff(maturity)) + 1):
        notes.append(
            f"the curve has {len(knots)} levels for {distinct:,} maturities: close ones share one"
        )
    return knots


def by_expiry(table: pd.DataFrame) -> list[pd.DataFrame]:
    ends = [*expiry_starts(table["maturity"].to_numpy()), len(table)]
    expiry = np.arange(len(ends) - 1).repeat(np.diff(ends))
    table = table.iloc[np.lexsort([table["log_moneyness"], expiry])]
    return [table.iloc[a:b] for a, b in pairwise(ends)]
