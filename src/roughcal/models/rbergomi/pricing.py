"""The reference engine: implied vols of the continuous-time model, with standard errors."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from roughcal.arrays import Array
from roughcal.errors import InputError
from roughcal.models.rbergomi.estimates import Mapper, Smile, Vols
from roughcal.models.rbergomi.limits import COLUMNS, unsupported
from roughcal.models.rbergomi.simulation import simulate

REFERENCE: dict[str, Any] = {"paths": 2**16, "steps": 128}

_POOLS = ThreadpoolController()  # finding them takes as long as pricing two smiles
_MOST_STEPS = 512  # that a tolerance may ask for
_BIAS_LEFT = 0.5  # after extrapolation, as a share of its correction
_WORST_STDERR = 0.1
_WORST_CORRECTION = 0.5


class _Table(NamedTuple):
    hurst: Array
    a: Array
    shape_id: Array  # into `shapes`
    shapes: list[Array | None]
    rows: Array  # (row, 3): rho, total variance, log-moneyness


def price(
    points: pd.DataFrame,
    *,
    seed: int = 0,
    paths: int = 4096,
    steps: int = 128,
    tolerance: float | None = None,
    max_paths: int = 2**20,
    threads: int = 1,
    common_noise: bool = False,
) -> pd.DataFrame:
    """`iv`, `iv_stderr` and `reason` ("" if priced) for each row of `points`.

    The columns are H, eta, rho, v0, maturity, log_moneyness and, optionally, shape: None, or the
    forward variance on equal cells of [0, maturity] over its mean, which is then v0.

    `paths` and `steps` are rounded up to powers of two. A row whose relative standard error, or
    estimated bias, exceeds `tolerance` is priced again with more paths, or steps; one that still
    misses keeps its vol and its standard error. A row's result depends on no other row. Each H
    has its own random numbers, unless `common_noise` is set, as differences in H need.
    """
    _check(points, seed, paths, steps, tolerance, threads)
    columns = {name: points[name].to_numpy(dtype=float, na_value=np.nan) for name in COLUMNS}
    table = _scale_free(columns, points.get("shape"))
    reason = np.full(len(points), "", dtype=object)
    bad_shape = {"the forward variance is not a list of positive numbers": table.shape_id < 0}
    _refuse(reason, unsupported(columns) | bad_shape)

    vols = Vols(*np.full((3, len(points)), np.nan))
    effort = np.tile([_power_of_two(paths), _power_of_two(steps)], (len(points), 1))
    todo = np.flatnonzero(reason == "")
    with _POOLS.limit(limits=1, user_api="blas"), ThreadPoolExecutor(threads) as pool:
        while len(todo):
            mapper: Mapper = pool.map if threads > 1 else map
            _fill(vols, table, todo, effort, seed, common_noise, mapper)
            todo = (
                todo[:0]
                if tolerance is None
                else _raise_effort(effort, vols, todo, tolerance, max_paths)
            )

    _refuse(
        reason,
        {
            "the simulated price has no implied vol": ~np.isfinite(vols.total_vol),
            "the simulation is too noisy here": ~(vols.stderr <= _WORST_STDERR),
            "the time steps are too coarse here": np.abs(vols.correction) > _WORST_CORRECTION,
        },
    )
    iv = vols.total_vol / np.sqrt(np.where(reason == "", columns["maturity"], np.nan))
    return pd.DataFrame({"iv": iv, "iv_stderr": iv * vols.stderr, "reason": reason}, points.index)


def _check(
    points: pd.DataFrame, seed: int, paths: int, steps: int, tolerance: float | None, threads: int
) -> None:
    missing = ", ".join(name for name in COLUMNS if name not in points)
    problems = {
        f"the points lack the columns {missing}: add them": missing,
        f"seed is {seed}: use 0 or more": seed < 0,
        f"paths is {paths}: use 1024 or more": paths < 1024,
        f"steps is {steps}: use 16 to 2048": not 16 <= steps <= 2048,
        f"tolerance is {tolerance}: use a positive one": not (tolerance is None or tolerance > 0),
        f"threads is {threads}: use 1 or more": threads < 1,
    }
    for message, found in problems.items():
        if found:
            raise InputError(message)


def _power_of_two(least: int) -> int:
    return 1 << (int(least) - 1).bit_length()


def _refuse(reason: Array, causes: dict[str, Array]) -> None:
    for phrase, mask in causes.items():
        reason[mask & (reason == "")] = phrase


def _scale_free(columns: dict[str, Array], shape: pd.Series | None) -> _Table:
    hurst, maturity = columns["H"], columns["maturity"]
    with np.errstate(all="ignore"):
        a = columns["eta"] * maturity**hurst
        rows = np.column_stack([columns["rho"], columns["v0"] * maturity, columns["log_moneyness"]])
    if shape is None:
        return _Table(hurst, a, np.zeros(len(a), int), [None], rows)
    return _Table(hurst, a, *_distinct_shapes(shape), rows)


def _distinct_shapes(column: pd.Series) -> tuple[Array, list[Array | None]]:
    """Each row's number in a list of distinct shapes: 0 if flat, and -1 if unusable."""
    shapes: list[Array | None] = [None]
    numbers, known = np.zeros(len(column), int), {}
    for i, cell in enumerate(column):
        if cell is None or cell is pd.NA or (isinstance(cell, float) and np.isnan(cell)):
            continue
        try:
            values = np.asarray(cell, dtype=float)
        except (TypeError, ValueError):
            values = np.empty(0)
        key = values.tobytes() if values.ndim == 1 else b""
        if key not in known:
            usable = bool(key) and np.isfinite(values).all() and (values > 0).all()
            known[key] = len(shapes) if usable else -1
            if usable:
                shapes.append(values / values.mean())
        numbers[i] = known[key]
    return numbers, shapes


def _runs(index: Array, *keys: Array) -> list[Array]:
    """`index` split by the values of `keys`, keeping its order within each part."""
    values = np.stack([key[index] for key in keys])
    order = np.lexsort(values)
    return np.split(index[order], np.flatnonzero(np.diff(values[:, order]).any(axis=0)) + 1)


def _fill(
    vols: Vols,
    table: _Table,
    todo: Array,
    effort: Array,
    seed: int,
    common_noise: bool,
    mapper: Mapper,
) -> None:
    """Price the rows `todo` into `vols`: one simulation for each H and effort."""
    todo = todo[np.lexsort(table.rows[todo, :2].T)]  # equal (rho, w) side by side share work
    for group in _runs(todo, table.hurst, *effort.T):
        hurst, (paths, steps) = table.hurst[group[0]], effort[group[0]].tolist()
        parts = _runs(group, table.a, table.shape_id)
        smiles = [
            Smile(table.a[p[0]], table.shapes[table.shape_id[p[0]]], table.rows[p]) for p in parts
        ]
        entropy = [seed, 0 if common_noise else int(hurst.view(np.uint64)), paths, steps]
        result = simulate(float(hurst), smiles, paths, steps, entropy, mapper)
        for column, values in zip(vols, result, strict=True):
            column[np.concatenate(parts)] = values


def _raise_effort(effort: Array, vols: Vols, todo: Array, tolerance: float, most: int) -> Array:
    """Give more paths or steps to rows that miss the tolerance, within limits; list them."""
    paths, steps = effort[todo].T
    stderr = np.nan_to_num(vols.stderr[todo], nan=np.inf)
    noisy = (stderr > tolerance) & (2 * paths <= most)
    bias = _BIAS_LEFT * (np.abs(vols.correction[todo]) - 2 * stderr)
    biased = (bias > tolerance) & (steps < _MOST_STEPS)
    ceiling = _power_of_two(max(most, 1) + 1) // 2
    wanted = np.minimum(paths * np.where(stderr > 3 * tolerance, 16, 4), ceiling)
    effort[todo] = np.column_stack([np.where(noisy, wanted, paths), steps << biased])
    return todo[noisy | biased]
