"""Far strikes, by importance sampling from a mixture of shifted Gaussians."""

from functools import partial
from typing import NamedTuple

import numpy as np

from roughcal.models.bergomi import drift, kernels
from roughcal.models.bergomi.estimates import GROUPS, Mapper, Smile
from roughcal.models.bergomi.grid import Grid, make_grid
from roughcal.models.bergomi.paths import path_sums
from roughcal.models.bergomi.scheme import Law, step_table
from roughcal.support.arrays import Array

_TEMPER = 0.85  # below 1, since a centre's cost is only a guide to its share of the price
_PATHS_PER_SLOT = 4
_SMALL_SHIFT, _LONGEST = 3.0, 40.0  # lengths of a shift
_SOFTENING = 0.01  # the least that the search takes for 1 - rho^2, so that the cost stays smooth


class _Job(NamedTuple):
    """Rows of one smile that are close enough to share a mixture."""

    numbers: Array  # of its rows, among all far rows
    smile: Smile
    centres: Array  # (centre, 2 steps): shifts of the noise
    shifts: Array  # (2 steps, centre): what they add to a path
    offsets: Array  # (centre, centre): log densities at each other, weighted by their shares
    slots: Array  # path p is shifted by centres[slots[p % steps]]


def far_log_prices(
    grid: Grid,
    smiles: list[Smile],
    log_forward: Array,
    within_reach: Array,
    count: int,
    entropy: list[int],
    mapper: Mapper,
) -> Array:
    """Logs of prices over the strike, as (level, group, row); `log_forward` is (level, row).

    A row `within_reach` of the plain paths gets NaN if its mixture would hardly move them: it is
    better served by those, which are many more.
    """
    steps = len(grid.factor)
    hurst, decay = _rounded(np.array([grid.hurst, grid.decay]), 0.02).tolist()
    guide = make_grid(min(hurst, 0.5), decay, steps)
    jobs = list(mapper(partial(_plan, grid, guide), _neighbourhoods(smiles)))
    needless = within_reach.copy()
    for job in jobs:
        needless[job.numbers] &= (job.centres**2).sum(axis=1)[job.slots].mean() < _SMALL_SHIFT**2
    jobs = [job for job in jobs if not needless[job.numbers].all()]
    batch = _PATHS_PER_SLOT * steps
    out = np.empty((2, max(count // batch, 1), GROUPS, log_forward.shape[1]))
    for number in range(out.shape[1]):
        rng = np.random.default_rng([*entropy, 1, number])
        noise = rng.standard_normal((2 * steps, batch), np.float32)
        paths = _in_chunks(np.vstack([noise[:steps], grid.factor @ noise]))
        sample = partial(_sample, noise, paths, log_forward)
        for job, prices in zip(jobs, mapper(sample, jobs), strict=True):
            out[:, number][..., job.numbers] = prices
    out[..., needless] = np.nan
    return out.reshape(2, -1, out.shape[-1])


def _in_chunks(paths: Array) -> Array:
    """From (2 steps, path) to (chunk, 2 steps, path), so that slots repeat with whole chunks."""
    width = min(len(paths) // 2, kernels.LANES)
    return np.ascontiguousarray(paths.reshape(len(paths), -1, width).swapaxes(0, 1))


def _rounded(value: Array, spacing: float) -> Array:
    """The nearest of a geometric ladder, keeping the sign and zero."""
    size = np.log(np.maximum(np.abs(value), 1e-300))
    return np.sign(value) * np.exp(np.round(size / spacing) * spacing)


def _neighbourhoods(smiles: list[Smile]) -> list[tuple[Array, Smile, tuple[float, ...]]]:
    """Rows grouped by their rounded (rho, w, k), with their numbers and that rounded row.

    Mixtures are found for rounded inputs only. So close strikes share one, and a small change of
    a parameter leaves it as it is, which keeps finite differences smooth.
    """
    rows = np.concatenate([smile.rows for smile in smiles])
    owners = np.repeat(np.arange(len(smiles)), [len(smile.rows) for smile in smiles])
    rho, w, k = rows.T
    rough_w = _rounded(w, 0.2)
    rough_k = _rounded(k / np.sqrt(w), 0.06) * np.sqrt(rough_w)
    rough = np.column_stack([_rounded(1.01 + rho, 0.1) - 1.01, rough_w, rough_k])
    members: dict[tuple[int, tuple[float, ...]], list[int]] = {}
    for i, key in enumerate(zip(owners.tolist(), map(tuple, rough.tolist()), strict=True)):
        members.setdefault(key, []).append(i)
    return [
        (np.array(index), smiles[owner]._replace(rows=rows[index]), row)
        for (owner, row), index in members.items()
    ]


def _plan(grid: Grid, guide: Grid, neighbourhood: tuple[Array, Smile, tuple[float, ...]]) -> _Job:
    index, smile, rough_row = neighbourhood
    law, steps = smile.law, len(grid.factor)
    a, a2, odds = _rounded(np.array([law.a, law.a2, law.mix / (1 - law.mix)]), 0.02).tolist()
    shape = None if law.shape is None else _rounded(law.shape, 0.1)
    table = step_table(guide, Law(a, a2, odds / (1 + odds), shape))
    centres, slots = _mixture(guide, table, np.array([a / 2, a2 / 2, *rough_row, _SOFTENING]))
    gram = centres @ centres.T
    log_share = np.log(np.bincount(slots) / len(slots), dtype=np.float32)
    offsets = gram + (log_share - gram.diagonal() / 2)[:, None]
    shifts = np.concatenate([centres[:, :steps].T, grid.factor @ centres.T])
    return _Job(index, smile, centres, shifts, offsets, slots)


def _starts(grid: Grid, table: Array, option: Array) -> list[Array]:
    """A late burst of volatility, during which W falls if this is a call.

    A calm second lognormal may reach the strike without any burst. So a mixture also starts from
    no noise at all, and from the straight path that would do at that lognormal's vol.
    """
    steps, (rho, w, k) = len(grid.factor), option[2:5]
    late = slice(steps - steps // 8, steps - steps // 8 + 2)
    burst = grid.factor[late].sum(axis=0)
    burst *= 4 / np.linalg.norm(burst)
    burst[late] -= 1.5 * (k > 0)
    if not (calm := table[:steps, 3].sum()):
        return [burst]
    straight = np.zeros_like(burst)
    straight[:steps] = np.clip(rho * k / np.sqrt(w * calm), -_LONGEST, _LONGEST) / np.sqrt(steps)
    return [burst, np.zeros_like(burst), straight]


def _mixture(grid: Grid, table: Array, option: Array) -> tuple[Array, Array]:
    """Centres and slots for an option, as `drift` takes it; likelier centres get more slots."""
    steps = len(grid.factor)
    problem = grid.factor, drift.make_sheet(table, steps), option
    found = [
        drift.translates(drift.cheapest_noise(start, *problem), *problem)
        for start in _starts(grid, table, option)
    ]
    centres, costs = map(np.concatenate, zip(*found, strict=True))
    share = np.cumsum(np.exp(_TEMPER * (costs.min() - costs)))
    # Even slots, then odd ones: a group of paths covers half of the slots, and is a fair sample.
    levels = (np.arange(steps).reshape(-1, 2).T.ravel() + 0.5) / steps
    used, slots = np.unique(np.searchsorted(share / share[-1], levels), return_inverse=True)
    return centres[used], slots


def _log_weight(noise: Array, job: _Job) -> Array:
    """The balance heuristic (Veach and Guibas, 1995), for each shifted path."""
    terms = (job.centres @ noise).reshape(len(job.centres), _PATHS_PER_SLOT, -1)
    terms += job.offsets.take(job.slots, axis=1)[:, None]
    peak = terms.max(axis=0)
    terms -= peak
    return (-peak - np.log(np.exp(np.maximum(terms, -50, out=terms)).sum(axis=0))).ravel()


def _sample(noise: Array, paths: Array, log_forward: Array, job: _Job) -> Array:
    """One batch of one job: logs of prices over the strike, as (level, group, row)."""
    shifts = _in_chunks(job.shifts.take(job.slots, axis=1))
    shifted = (paths.reshape(_PATHS_PER_SLOT, *shifts.shape) + shifts).reshape(paths.shape)
    sums = path_sums(shifted, job.smile.law, job.smile.table)
    values = np.empty((2, len(job.numbers), 2, noise.shape[1]), np.float32)
    for level in range(2):
        rows = job.smile.rows.astype(np.float32)
        rows[:, 2] += log_forward[level, job.numbers]
        for (rho, w, k), out in zip(rows, values[level], strict=True):
            kernels.far_prices(sums[level], rho, w, k, out)
    values[:, :, 1] += _log_weight(noise, job)
    mantissa, exponent = np.moveaxis(values.reshape(2, -1, 2, GROUPS, len(job.slots) // 2), 2, 0)
    peak = exponent.max(axis=-1)
    mean = (mantissa * np.exp(np.maximum(exponent - peak[..., None], -50))).mean(axis=-1)
    return (peak + np.log(np.maximum(mean.astype(float), 1e-300))).swapaxes(1, 2)
