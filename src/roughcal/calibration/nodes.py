"""A cheaper surface for MCMC: a few nodes on each smile, and interpolation between them."""

from collections.abc import Callable

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander
from scipy import sparse

from roughcal.arrays import Array
from roughcal.calibration.problem import Problem


def interpolated_residuals(problem: Problem, centre: Array, nodes: int) -> Callable[[Array], Array]:
    """An approximation of `problem.residuals` that is exact at `centre`.

    Each smile is a polynomial in asinh(k / (vol sqrt(T))) through `nodes` Chebyshev points.
    """
    surface = problem.surface
    blocks, strikes, rows = [], [], []
    for i, maturity in enumerate(surface.expiries):
        rows.append(np.flatnonzero(surface.index == i))
        k = surface.log_moneyness[rows[-1]]
        if len(np.unique(k)) <= nodes:
            blocks.append(np.eye(len(k)))
            strikes.append(k)
            continue
        scale = problem.market[rows[-1]].min() * np.sqrt(maturity)
        x = np.arcsinh(k / scale)
        middle, radius, points = (x.max() + x.min()) / 2, np.ptp(x) / 2, chebpts2(nodes)
        to_series = np.linalg.inv(chebvander(points, nodes - 1))
        blocks.append(chebvander((x - middle) / radius, nodes - 1) @ to_series)
        strikes.append(scale * np.sinh(middle + radius * points))
    spread = sparse.block_diag(blocks, "csr")[np.argsort(np.concatenate(rows))]
    spread = sparse.diags(problem.root_weight) @ spread
    maturity = surface.expiries.repeat([len(k) for k in strikes])
    coarse = problem.network.surface(maturity, np.concatenate(strikes))
    base, exact = coarse(problem.variables(centre[None])), problem.residuals(centre[None])
    return lambda u: exact + (spread @ (coarse(problem.variables(u)) - base).T).T
