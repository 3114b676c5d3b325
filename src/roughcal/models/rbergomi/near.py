"""Strikes near the money: one set of quasi-random paths serves every option with the same H."""

from functools import partial

import numpy as np

from roughcal.arrays import Array
from roughcal.models.rbergomi import kernels
from roughcal.models.rbergomi.estimates import GROUPS, Mapper, Smile
from roughcal.models.rbergomi.grid import Grid, step_terms
from roughcal.models.rbergomi.paths import sobol_paths

_BATCH_CELLS = 2**22  # paths times steps held at once: 32 MB


def near_prices(
    grid: Grid, smiles: list[Smile], paths: int, entropy: list[int], mapper: Mapper
) -> tuple[Array, Array]:
    """Prices over the strike, and uncorrected forwards, each as (level, group, row)."""
    batch = min(paths, _BATCH_CELLS // len(grid.factor))
    results = []
    for number in range(paths // batch):
        streams = np.random.default_rng([*entropy, 0, number]).spawn(GROUPS)
        groups = list(mapper(partial(sobol_paths, grid, batch // GROUPS), streams))
        results.append(np.concatenate(list(mapper(partial(_price, grid, groups), smiles)), axis=-1))
    prices, forwards = np.concatenate(results, axis=2).swapaxes(0, 1)
    return prices, forwards


def _price(grid: Grid, groups: list, smile: Smile) -> Array:
    fine, coarse = (step_terms(level, smile.a, smile.shape) for level in (grid.fine, grid.coarse))
    sums = np.stack([kernels.path_sums(g.z, g.dw, smile.a, fine, coarse) for g in groups], axis=1)
    weight = np.stack([group.weight for group in groups])
    return np.stack([kernels.near_prices(level, weight, smile.rows) for level in sums])
