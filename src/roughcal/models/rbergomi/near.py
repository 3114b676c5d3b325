"""Strikes near the money: one set of quasi-random paths serves every option with the same H."""

from functools import partial

import numpy as np

from roughcal.arrays import Array
from roughcal.models.rbergomi import kernels
from roughcal.models.rbergomi.estimates import GROUPS, Mapper, Smile
from roughcal.models.rbergomi.grid import Grid, step_terms
from roughcal.models.rbergomi.paths import Paths, sobol_paths

_BATCH_CELLS = 2**22  # paths times steps held at once: 32 MB
_BLOCKS = 128  # of a batch; the controls' coefficients are fitted to the blocks' means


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


def _price(grid: Grid, groups: list[Paths], smile: Smile) -> Array:
    fine, coarse = (step_terms(level, smile.a, smile.shape) for level in (grid.fine, grid.coarse))
    parts = [kernels.path_sums(group.z, group.dw, smile.a, fine, coarse) for group in groups]
    sums, weight = np.concatenate(parts, axis=-1), np.concatenate([g.weight for g in groups])
    # Once the variance of log v passes about 12, the controls' tails do more harm than good.
    ridge = 0.003 * (1 + np.exp(smile.a**2 * grid.fine[0].mean() - 8))
    combination = _combination(_controls(sums, weight), ridge) * _BLOCKS / len(weight)
    return np.stack([kernels.near_prices(level, weight, combination, smile.rows) for level in sums])


def _controls(sums: Array, weight: Array) -> Array:
    """Block means of nine quantities whose expectation is exactly 0, as (block, control)."""
    i, j, q, gains = sums.swapaxes(0, 1)
    values = np.vstack([weight * np.vstack([i - 1, j, j * j - q, gains]), weight - 1])
    return values.reshape(len(values), _BLOCKS, -1).mean(axis=2).T.astype(float)


def _combination(controls: Array, ridge: float) -> Array:
    """The matrix that takes block means to each group's mean, corrected by control variates.

    A group's coefficients are fitted on the other groups, so the correction adds no bias. Blocks
    are Sobol nets themselves: a fit to single paths would chase noise that the nets cancel.
    """
    own = np.repeat(np.eye(GROUPS), _BLOCKS // GROUPS, axis=1)
    mean, others = own * GROUPS / _BLOCKS, 1 - own
    centre = others @ controls / others.sum(axis=1, keepdims=True)
    design = (controls - centre[:, None]) * others[..., None]
    gram = design.swapaxes(1, 2) @ design
    gram += np.eye(controls.shape[1]) * (ridge * gram + 1e-8)
    excess = np.linalg.solve(gram, (mean @ controls)[..., None])
    return mean - (design @ excess)[..., 0]
