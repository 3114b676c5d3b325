"""How far a misfit like the one at hand, with its own correlation, could move each unknown.

A model misses neighbouring strikes and expiries alike, so thousands of quotes count as a few dozen.
The misfit is taken as independent noise plus the kind of Gaussian process that the correlated
posterior finds on real chains: it varies over about a standard deviation along a smile, and
expiries within a factor of e share half of it. The covariance is then the usual sandwich.
"""

import numpy as np

from roughcal.calibration.knots import expiry_starts
from roughcal.calibration.solver.optimum import Optimum
from roughcal.support.arrays import Array

_SHARED = 0.5
_CENTRES = np.arange(-6, 5, 0.75)  # of bumps in asinh(k / deviation), whose sum is the process


def neighbour_correlation(errors: Array, starts: Array) -> tuple[float, int]:
    """Between each weighted error and the next on its smile; and how many such pairs there are."""
    paired = np.ones(len(errors) - 1, bool)
    paired[starts[1:] - 1] = False
    first, second = errors[:-1][paired], errors[1:][paired]
    return float(first @ second / np.sqrt(first @ first * (second @ second) + 1e-300)), len(first)


def gradient_covariance(optimum: Optimum, loose: Array, inverse: Array) -> Array:
    """Of J'R under the correlated part of the misfit. `inverse` is the `loose` unknowns' of J'J."""
    smiles, column = optimum.problem.smiles, optimum.selection.column
    errors = (optimum.iv - column("mid_iv")) * np.sqrt(column("weight"))
    correlation, pairs = neighbour_correlation(errors, expiry_starts(column("maturity")))
    share = np.clip((correlation - 0.2 - 2 / np.sqrt(pairs + 1)) / 0.3, 0, 1)
    count, unknowns = smiles.target.size, len(optimum.u)
    if not share:
        return np.zeros((unknowns, unknowns))
    x = np.arcsinh(smiles.log_moneyness / smiles.deviation[:, None]).clip(-5, 3.5)
    bumps = np.exp(-np.minimum((x[..., None] - _CENTRES) ** 2, 50))
    bumps *= (smiles.root_weight / np.linalg.norm(bumps, axis=-1))[..., None]
    gaps = np.abs(np.subtract.outer(*[np.log(smiles.maturity)] * 2))
    across = np.where(gaps == 0, 1, _SHARED * np.exp(-gaps))
    jacobian, residual = optimum.jacobian[:count], optimum.residual[:count]
    parts = bumps.swapaxes(1, 2) @ jacobian.reshape(*x.shape, unknowns)  # [expiry, bump, unknown]
    mixed = across @ parts.reshape(len(x), -1)
    middle = parts.reshape(-1, unknowns).T @ mixed.reshape(-1, unknowns)
    # The fit absorbs a part of the process, and the residuals show only the rest.
    absorbed, own = inverse @ middle[np.ix_(loose, loose)], jacobian[:, loose]
    total = float(np.sum(smiles.root_weight**2))
    left = total - 2 * np.trace(absorbed) + np.sum(absorbed @ inverse * (own.T @ own))
    return np.asarray(share * (residual @ residual) / max(left, 0.02 * total) * middle)
