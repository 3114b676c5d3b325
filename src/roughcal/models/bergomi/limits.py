"""Where either model is refused, or doubtful. docs/rbergomi.md gives the evidence."""

from collections.abc import Mapping

import numpy as np

from roughcal.models.bergomi import bias, gaussian, reach
from roughcal.support.arrays import Array


def as_arrays(columns: Mapping[str, Array], names: tuple[str, ...]) -> dict[str, Array]:
    values = np.broadcast_arrays(*(np.asarray(columns[name], dtype=float) for name in names))
    return dict(zip(names, values, strict=True))


def unsupported(values: Mapping[str, Array]) -> dict[str, Array]:
    """For each reason to refuse, the rows to which it applies; a row may have several."""
    hurst, rho, v0, maturity, k = (
        values[name] for name in ("H", "rho", "v0", "maturity", "log_moneyness")
    )
    with np.errstate(all="ignore"):
        w = v0 * maturity
        z = k / np.sqrt(w)
    finite = np.isfinite(list(values.values())).all(axis=0)
    return {
        "a parameter, the maturity or the strike is not a finite number": ~finite,
        "H is outside [0.005, 0.5]": (hurst < 0.005) | (hurst > 0.5),
        "eta is negative": values["eta"] < 0,
        "rho is outside [-1, 0]: above 0 the spot is no martingale in this model": rho > 0,
        "rho is outside [-1, 0]": rho < -1,
        "v0 or the maturity is not positive": (v0 <= 0) | (maturity <= 0),
        "the total variance is outside [1e-10, 10]": (w < 1e-10) | (w > 10),
        "the strike is too far out of the money": (z < -200) | (z > 30) | (np.abs(k) > 10),
    }


def doubtful(columns: Mapping[str, Array], mixed: bool = False) -> dict[str, Array]:
    """Where the default engine, or the shipped network, is typically 1% off or more.

    Columns of mixed Bergomi that are missing count as zero. Its network has more to learn, and is
    weak in more places.
    """
    hurst, rho, maturity = columns["H"], columns["rho"], columns["maturity"]
    eta2, mix, kappa = (columns.get(name, 0.0) for name in ("eta2", "mix", "kappa"))
    scale, z = maturity**hurst, columns["log_moneyness"] / np.sqrt(columns["v0"] * maturity)
    a, a2, decay = columns["eta"] * scale, eta2 * scale, kappa * maturity
    roughness = bias.intermittency(hurst, a, a2, mix, 128)
    biased = roughness > (1.1 + 2.5 * hurst) * np.where(z > -0.5, 1.0, 1.6)
    spread = columns["eta"] * gaussian.rough_deviation(hurst, kappa, maturity)
    noisy = (spread > 6) & (roughness > 0.8) & ((mix < 0.3) | (z < -10))
    share, depth = reach.share_used(a, a2, mix, decay, z), z / reach.wing(hurst, a, decay, rho)
    past = (share > 0.7) & (depth > 4.5) & (rho < np.where(roughness > 0.15, -0.85, -0.97))
    at_the_edge = (share > 0.4) & (depth > 3) & (rho < -0.99) & (hurst > 0.17)
    if mixed:
        past |= (depth > 3.5) & (z > 1) & (roughness > 0.22) | (depth > 10) & (rho < -0.9)
        noisy |= spread > 6.4
    return {
        "the call is far out of the money for rho so near -1, so its vol may be off by several "
        "percent of itself or more": past | at_the_edge,
        "the vol of vol is so large for this maturity that the vol may be off by 1 to 5% of "
        "itself": biased | noisy,
    }
