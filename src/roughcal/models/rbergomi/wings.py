"""Far strikes, by importance sampling from a mixture of shifted Gaussians."""

from functools import partial
from typing import NamedTuple

import numpy as np

from roughcal.arrays import Array
from roughcal.models.rbergomi import drift, kernels
from roughcal.models.rbergomi.estimates import GROUPS, Mapper, Smile
from roughcal.models.rbergomi.grid import Grid, make_grid, step_terms

_TEMPER = 0.85  # below 1, since a centre's cost is only a guide to its share of the price
_PATHS_PER_SLOT = 4


class _Job(NamedTuple):
    """Rows of one smile that are close enough to share a mixture."""

    numbers: Array  # of its rows, among all far rows
    smile: Smile
    fine: Array
    coarse: Array
    centres: Array  # (centre, 2 steps): shifts of the noise
    slots: Array  # path p is shifted by centres[slots[p % steps]]


def far_log_prices(
    hurst: float,
    grid: Grid,
    smiles: list[Smile],
    log_forward: Array,
    paths: int,
    entropy: list[int],
    mapper: Mapper,
) -> Array:
    """Logs of prices over the strike, as (level, group, row); `log_forward` is (level, row)."""
    steps = len(grid.factor)
    guide = make_grid(min(float(_rounded(hurst, 0.02)), 0.5), steps)
    jobs = list(mapper(partial(_plan, grid, guide), _neighbourhoods(smiles)))
    batch = _PATHS_PER_SLOT * steps
    out = np.empty((2, max(paths // batch, 1), GROUPS, log_forward.shape[1]))
    for number in range(out.shape[1]):
        rng = np.random.default_rng([*entropy, 1, number])
        noise = rng.standard_normal((2 * steps, batch), np.float32)
        sample = partial(_sample, grid, noise, grid.factor @ noise, log_forward)
        for job, prices in zip(jobs, mapper(sample, jobs), strict=True):
            out[:, number][..., job.numbers] = prices
    return out.reshape(2, -1, out.shape[-1])


def _rounded(value: Array | float, spacing: float) -> Array:
    """The nearest of a geometric ladder, keeping the sign and zero."""
    size = np.log(np.maximum(np.abs(value), 1e-300))
    return np.sign(value) * np.exp(np.round(size / spacing) * spacing)


def _neighbourhoods(smiles: list[Smile]) -> list[tuple[Array, Smile, Array]]:
    """Rows grouped by their rounded (rho, w, k), with their numbers and that rounded row.

    Mixtures are found for rounded inputs only. So close strikes share one, and a small change of
    a parameter leaves it as it is, which keeps finite differences smooth.
    """
    found, first = [], 0
    for smile in smiles:
        rho, w, k = smile.rows.T
        rough_w = _rounded(w, 0.2)
        rough_k = _rounded(k / np.sqrt(w), 0.06) * np.sqrt(rough_w)
        rough = np.column_stack([_rounded(1.01 + rho, 0.1) - 1.01, rough_w, rough_k])
        members: dict[tuple[float, ...], list[int]] = {}
        for i, row in enumerate(rough.tolist()):
            members.setdefault(tuple(row), []).append(i)
        for key, index in members.items():
            part = smile._replace(rows=smile.rows[index])
            found.append((first + np.array(index), part, np.array(key)))
        first += len(rough)
    return found


def _plan(grid: Grid, guide: Grid, neighbourhood: tuple[Array, Smile, Array]) -> _Job:
    index, smile, rough_row = neighbourhood
    a = float(_rounded(smile.a, 0.02))
    shape = None if smile.shape is None else _rounded(smile.shape, 0.1)
    mixture = _mixture(guide, step_terms(guide.fine, a, shape), np.array([a, *rough_row]))
    fine, coarse = (step_terms(level, smile.a, smile.shape) for level in (grid.fine, grid.coarse))
    return _Job(index, smile, fine, coarse, *mixture)


def _mixture(grid: Grid, terms: Array, option: Array) -> tuple[Array, Array]:
    """Centres and slots for the option (a, rho, w, k); likelier centres get more slots."""
    steps = len(grid.factor)
    # The search starts from a late burst of volatility, during which W falls if this is a call.
    burst = slice(steps - steps // 8, steps - steps // 8 + 2)
    start = grid.factor[burst].sum(axis=0)
    start *= 4 / np.linalg.norm(start)
    start[burst] -= 1.5 * (option[3] > 0)
    best = drift.cheapest_noise(start, grid.factor, terms, option)
    centres, costs = drift.translates(best, grid.factor, terms, option)
    share = np.cumsum(np.exp(_TEMPER * (costs.min() - costs)))
    # Even slots, then odd ones: a group of paths covers half of the slots, and is a fair sample.
    levels = (np.arange(steps).reshape(-1, 2).T.ravel() + 0.5) / steps
    used, slots = np.unique(np.searchsorted(share / share[-1], levels), return_inverse=True)
    return centres[used], slots


def _sample(grid: Grid, noise: Array, z: Array, log_forward: Array, job: _Job) -> Array:
    """One batch of one job, weighted by the balance heuristic (Veach and Guibas, 1995)."""
    centres, slots = job.centres, job.slots
    gram = centres @ centres.T
    log_share = np.log(np.bincount(slots) / len(slots), dtype=np.float32)
    offsets = gram + (log_share - np.diag(gram) / 2)[:, None]
    log_weight = kernels.mixture_log_weight(centres @ noise, offsets.take(slots, axis=1))
    dw = kernels.add_tiled(noise[: len(z)], centres[:, : len(z)].T.take(slots, axis=1))
    z = kernels.add_tiled(z, (grid.factor @ centres.T).take(slots, axis=1))
    sums = kernels.path_sums(z, dw, job.smile.a, job.fine, job.coarse)
    out = np.empty((2, GROUPS, len(job.numbers)))
    for level in range(2):
        rows = job.smile.rows.copy()
        rows[:, 2] += log_forward[level, job.numbers]
        out[level] = kernels.far_log_prices(sums[level], log_weight, rows, GROUPS)
    return out
