"""Where the reference engine refuses to price. docs/rbergomi.md gives the evidence."""

from collections.abc import Mapping

import numpy as np

from roughcal.arrays import Array

COLUMNS = ("H", "eta", "rho", "v0", "maturity", "log_moneyness")


def unsupported(columns: Mapping[str, Array]) -> dict[str, Array]:
    """For each reason to refuse, the rows to which it applies; a row may have several."""
    hurst, eta, rho, v0, maturity, k = values = np.broadcast_arrays(
        *(np.asarray(columns[name], dtype=float) for name in COLUMNS)
    )
    with np.errstate(all="ignore"):
        w = v0 * maturity
        a = eta * maturity**hurst
        z = k / np.sqrt(w)
        # With rho near -1 the spot can hardly rise far, and for a smooth volatility not at all.
        # What a simulation finds there comes from its time steps, not from the model.
        smooth = (hurst > 0.2) & np.where(
            a > 2.5, (rho < -0.95) & (z > 0), (rho < -0.99) & (a * z > 1)
        )
        remote = (rho < -0.995) & (z > 10) & ((a < 0.7) | (hurst > 0.14))
    return {
        "a parameter, the maturity or the strike is not a finite number": ~np.isfinite(values).all(
            0
        ),
        "H is outside [0.005, 0.5]": (hurst < 0.005) | (hurst > 0.5),
        "eta is negative": eta < 0,
        "rho is outside [-1, 0]": (rho < -1) | (rho > 0),
        "v0 or the maturity is not positive": (v0 <= 0) | (maturity <= 0),
        "the total variance is outside [1e-10, 10]": (w < 1e-10) | (w > 10),
        "eta T^H is above 6.5": a > 6.5,
        "the strike is too far out of the money": (z < -200) | (z > 30) | (np.abs(k) > 10),
        "the call is too far out of the money for rho so near -1": smooth | remote,
    }
