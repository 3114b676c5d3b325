"""The jump factor Y, by which the diffusion's spot is multiplied. Its mean is one.

log Y is a drift plus falls and rises that are exponential in the log (Kou, 2002), and Y drops to
zero at `ruin_rate`. With p(z) = down_rate (1 / (1 + z down_size) - 1) + up_rate (1 / (1 - z
up_size) - 1), and given no ruin, log E[Y^z] = T (p(z) - z p(1) + z ruin_rate).

Arrays of jump parameters hold them along the last axis, in the order of `NAMES`.
"""

import numpy as np

from roughcal.models.base import Columns
from roughcal.support.arrays import Array

SYMBOLS = {
    "down_rate": r"\lambda_-",
    "down_size": r"\mu_-",
    "up_rate": r"\lambda_+",
    "up_size": r"\mu_+",
    "ruin_rate": r"\lambda_0",
}
NAMES = tuple(SYMBOLS)

#: Where a fit looks by default. Frequent small jumps imitate the diffusion, so they are left out.
SEARCHED = {
    "down_rate": (0.0, 5.0),
    "down_size": (0.01, 1.0),
    "up_rate": (0.0, 5.0),
    "up_size": (0.01, 0.5),
    "ruin_rate": (0.0, 0.1),
}
#: How far a user's own values and bounds may go in a fit.
ALLOWED = {
    "down_rate": (0.0, 25.0),
    "down_size": (0.002, 3.0),
    "up_rate": (0.0, 25.0),
    "up_size": (0.002, 0.8),
    "ruin_rate": (0.0, 1.0),
}
#: Where fits to indices mostly end, which sets the scale of a notable change.
USUAL = {
    "down_rate": (0.03, 1.0),
    "down_size": (0.04, 0.4),
    "up_rate": (0.05, 4.0),
    "up_size": (0.012, 0.1),
    "ruin_rate": (1e-4, 4e-3),
}

NONE = {"down_rate": 0.0, "down_size": 0.1, "up_rate": 0.0, "up_size": 0.03, "ruin_rate": 0.0}

_MOST_JUMPS = 200
_LEAST_SIZE = 1e-8


def unsupported(columns: Columns) -> dict[str, Array]:
    """Reason to mask, for rows whose jumps cannot be priced."""
    down_rate, _, up_rate, up_size, _ = values = np.array([columns[name] for name in NAMES])
    with np.errstate(all="ignore"):
        count = np.maximum(down_rate, up_rate / (1 - up_size)) * columns["maturity"]
    return {
        "a jump parameter is not a finite number": ~np.isfinite(values).all(axis=0),
        "a jump's rate or size is negative": (values < 0).any(axis=0),
        "up_size is not below 1, so the spot has no mean": up_size >= 1,
        f"more than {_MOST_JUMPS} jumps are expected before expiry": count > _MOST_JUMPS,
    }


def drift(jumps: Array) -> Array:
    """Of log Y, a year, between jumps."""
    down_rate, down_size, up_rate, up_size, ruin_rate = np.moveaxis(jumps, -1, 0)
    return ruin_rate + down_rate * down_size / (1 + down_size) - up_rate * up_size / (1 - up_size)


def variance(jumps: Array) -> Array:
    """What jumps add to a variance swap, -2 E[log Y] a year, given no ruin."""
    down_rate, down_size, up_rate, up_size, _ = np.moveaxis(jumps, -1, 0)
    return 2 * (down_rate * down_size**2 / (1 + down_size) + up_rate * up_size**2 / (1 - up_size))


def share_measure(jumps: Array, maturity: Array) -> tuple[Array, Array]:
    """The law weighted by Y, which is of the same kind, without ruin; and its Jacobian.

    Its five numbers are the expected count and size of falls, the same of rises, and the drift.
    """
    jumps = jumps + 0 * maturity[..., None]
    law, slopes = np.empty(jumps.shape), np.zeros((*jumps.shape, 5))
    for i, sign in ((0, 1.0), (2, -1.0)):
        rate, size = jumps[..., i], np.maximum(jumps[..., i + 1], _LEAST_SIZE)
        tilt = 1 / (1 + sign * size)
        law[..., i], law[..., i + 1] = maturity * rate * tilt, size * tilt
        slopes[..., i, i], slopes[..., i, i + 1] = maturity * tilt, -sign * law[..., i] * tilt
        slopes[..., i + 1, i + 1] = tilt**2
        slopes[..., 4, i] = sign * maturity * size * tilt
        slopes[..., 4, i + 1] = sign * law[..., i] * tilt
    law[..., 4], slopes[..., 4, 4] = maturity * drift(jumps), maturity
    return law, slopes
