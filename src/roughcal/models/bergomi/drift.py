"""The most likely ways for the noise to reach a far strike: centres for importance sampling.

The kernels are scalar loops over arrays that the caller allocates, which compile quickly. An
`option` holds half of each lognormal's a, then rho, w, k and the least share of the variance that
is left to the spot's own noise. A `sheet` holds the scheme's constants and the path in hand.
"""

import numpy as np

from roughcal.support.arrays import Array
from roughcal.support.compiled import kernel

_FLAGS = {"contract", "reassoc", "arcp"}
_kernel = kernel(fastmath=_FLAGS)
_helper = kernel(fastmath=_FLAGS, no_cpython_wrapper=True)
_inlined = kernel(fastmath=_FLAGS, forceinline=True, no_cpython_wrapper=True)
_MEMORY = 5
_EVALUATIONS = 90
_SPACING = 2.0  # squared distance between neighbouring centres
# Rows of the search's work space, after those of the past moves and changes of the gradient.
_BEST, _GRADIENT, _TRIAL, _NEW_GRADIENT, _MOVE, _ALPHA = range(2 * _MEMORY, 2 * _MEMORY + 6)
# Where a sheet's rows start. Fixed distances, above the most steps, let LLVM vectorise its loops.
_ROW = 2056
_WICK, _I1, _P, _I2, _R, _CROSS, _Z, _DW, _BY_Z, _BY_DW, _OF_VARIANCE = range(0, 11 * _ROW, _ROW)


def make_sheet(table: Array, steps: int) -> Array:
    """From the finer level of a `step_table`."""
    sheet = np.empty((11, _ROW))
    sheet[:5, :steps] = table[:steps, :5].T
    sheet[5, :steps] = 2 * (1 + table[:steps, 5:].sum(axis=1)) ** 2 - 1
    return sheet.ravel()


def cheapest_noise(start: Array, factor: Array, sheet: Array, option: Array) -> Array:
    """A local minimum of minus the log of (density times price), by L-BFGS.

    SciPy's spends longer on a call than pricing does.
    """
    work = np.zeros((_ALPHA + 1, len(start)), np.float32)
    work[_BEST] = start
    _search(work, factor, sheet, option)
    return work[_BEST]


def translates(x: Array, factor: Array, sheet: Array, option: Array) -> tuple[Array, Array]:
    """Copies of x moved in time, and the cost of each.

    A far strike is reached by a burst of volatility, which may come at any time: one centre
    would miss most of the price. The narrower the burst, the closer the copies.
    """
    steps = len(factor)
    padded = np.zeros((2, 3 * steps), np.float32)
    padded[:, steps:-steps] = parts = x.reshape(2, steps)
    stride = 1
    while stride < steps // 2:
        gap = padded[:, steps + stride + 1 : 2 * steps + stride + 1] - parts
        if np.vdot(gap, gap) > _SPACING:
            break
        stride += 1 + stride // 4
    peak = int(np.abs(parts[0]).argmax())
    delays = np.arange(-(peak // stride) * stride, steps - peak, stride)
    windows = np.lib.stride_tricks.sliding_window_view(padded, steps, axis=1).swapaxes(0, 1)
    centres = np.ascontiguousarray(windows[steps - delays]).reshape(-1, len(x))
    z, found = centres @ factor.T, np.empty((len(centres), 2))
    _rescale(centres, z, sheet, option, found)
    return centres * found[:, :1].astype(np.float32), found[:, 1]


@_inlined
def _exp(x: float) -> float:
    """Good to 1e-8 for x within 80 of zero, and without a library call."""
    r = (x if x > -80 else -80.0) / 256
    y = 1 / 720 + r * (1 / 5040 + r * (1 / 40320 + r / 362880))
    y = 1 + r * (1 + r * (1 / 2 + r * (1 / 6 + r * (1 / 24 + r * (1 / 120 + r * y)))))
    for _ in range(8):
        y *= y
    return y


@_helper
def _surprise(sheet: Array, steps: int, scale: float, option: Array) -> float:
    """About minus the log of Black's price on the sheet's path, stretched by `scale`.

    The sheet gets the gradient in z and in dw. The mixture's mean of the vol is taken as
    sqrt(P^2 + R^2 + 2 g P R), which is exact where P = R, or where one is zero.
    """
    b1, b2, rho, w, gap, least = option[0], option[1], option[2], option[3], option[4], option[5]
    h, most = 1 / steps, 80 / b1
    to_j, unit, variance = rho * np.sqrt(w), np.sqrt(h), 0.0
    for j in range(steps):
        x = scale * sheet[_Z + j]
        x = x if x < most else most
        e1, e2 = _exp(b1 * x), _exp(b2 * x)
        i1, i2 = sheet[_I1 + j] * e1 * e1, sheet[_I2 + j] * e2 * e2
        p, r = sheet[_P + j] * e1, sheet[_R + j] * e2
        cross = sheet[_CROSS + j] * p * r
        vol = np.sqrt(p * p + r * r + 2 * cross) + 1e-100
        slope = (b1 * p * p + b2 * r * r + (b1 + b2) * cross) / vol
        bend = (2 * (b1 * b1 * p * p + b2 * b2 * r * r) + (b1 + b2) ** 2 * cross - slope**2) / vol
        wick, move = sheet[_WICK + j], unit * scale * sheet[_DW + j]
        total, total_slope = w * (i1 + i2), 2 * w * (b1 * i1 + b2 * i2)
        residual = total - to_j * to_j * (h * vol * vol + (wick * slope) ** 2)
        residual_slope = total_slope - 2 * to_j * to_j * slope * (h * vol + wick * wick * bend)
        floored = residual < least * total
        sheet[_BY_Z + j] = total_slope / 2 - to_j * (slope * move - wick * bend)
        sheet[_BY_DW + j] = -to_j * vol * unit
        sheet[_OF_VARIANCE + j] = least * total_slope if floored else residual_slope
        gap += total / 2 - to_j * (vol * move - wick * slope)
        variance += least * total if floored else residual
    by_gap = gap / variance
    by_variance = (by_gap * by_gap + 1 / variance) / 2
    for j in range(steps):
        sheet[_BY_Z + j] = by_gap * sheet[_BY_Z + j] - by_variance * sheet[_OF_VARIANCE + j]
        sheet[_BY_DW + j] *= by_gap
    return (gap * by_gap - np.log(variance)) / 2


@_helper
def _dot(a: Array, i: int, b: Array, j: int) -> float:
    total = np.float32(0)
    for p in range(a.shape[1]):
        total += a[i, p] * b[j, p]
    return float(total)


@_helper
def _blend(a: Array, i: int, kept: float, b: Array, j: int, added: float) -> None:
    """Row i of `a` becomes `kept` times itself plus `added` times row j of `b`."""
    own, other = np.float32(kept), np.float32(added)
    for p in range(a.shape[1]):
        a[i, p] = own * a[i, p] + other * b[j, p]


@_helper
def _set_move(work: Array, stored: int) -> None:
    """The two-loop recursion of L-BFGS (Nocedal and Wright, Algorithm 7.4), at most 3 long."""
    move, gradient = np.int64(_MOVE), np.int64(_GRADIENT)
    _blend(work, move, 0.0, work, gradient, -1.0)
    count = stored if stored < _MEMORY else _MEMORY
    for age in range(count):
        i = (stored - 1 - age) % _MEMORY
        work[_ALPHA, i] = _dot(work, i, work, move) / _dot(work, i, work, _MEMORY + i)
        _blend(work, move, 1.0, work, _MEMORY + i, -np.float64(work[_ALPHA, i]))
    if stored:
        i = (stored - 1) % _MEMORY
        size = _dot(work, i, work, _MEMORY + i) / _dot(work, _MEMORY + i, work, _MEMORY + i)
        _blend(work, move, size, work, gradient, 0.0)
    for age in range(count):
        i = (stored - count + age) % _MEMORY
        beta = _dot(work, _MEMORY + i, work, move) / _dot(work, i, work, _MEMORY + i)
        _blend(work, move, 1.0, work, i, work[_ALPHA, i] - beta)
    length = np.sqrt(_dot(work, move, work, move))
    _blend(work, move, 3 / length if length > 3 else 1.0, work, gradient, 0.0)


@_kernel
def _search(work: Array, factor: Array, sheet: Array, option: Array) -> None:
    steps, trial, fresh = factor.shape[0], np.int64(_TRIAL), np.int64(_NEW_GRADIENT)
    best, stored, failures = np.inf, np.int64(0), 0
    for _ in range(_EVALUATIONS):
        for p in range(2 * steps):
            work[trial, p] = work[fresh, p] = work[_BEST, p] + work[_MOVE, p]
        for j in range(steps):
            sheet[_Z + j], sheet[_DW + j] = _dot(factor, j, work, trial), work[trial, j]
        cost = _surprise(sheet, steps, 1.0, option)
        cost += _dot(work, trial, work, trial) / 2
        if not cost < best:
            failures += 1
            if failures == 10:
                return
            for p in range(2 * steps):
                work[_MOVE, p] *= 0.3
            continue
        for j in range(steps):
            _blend(work, fresh, 1.0, factor, j, sheet[_BY_Z + j])
            work[fresh, j] += sheet[_BY_DW + j]
        curvature = 0.0
        for p in range(2 * steps):
            curvature += work[_MOVE, p] * (work[fresh, p] - work[_GRADIENT, p])
        for p in range(2 * steps):
            if curvature > 1e-8:
                work[stored % _MEMORY, p] = work[_MOVE, p]
                work[stored % _MEMORY + _MEMORY, p] = work[fresh, p] - work[_GRADIENT, p]
            work[_BEST, p], work[_GRADIENT, p] = work[trial, p], work[fresh, p]
        best, stored, failures = cost, stored + (curvature > 1e-8), 0
        if not 0.05 < _dot(work, fresh, work, fresh) < 1e30:
            return
        _set_move(work, stored)


@_kernel
def _rescale(x: Array, z: Array, sheet: Array, option: Array, found: Array) -> None:
    """For each centre x, with its path z: the cheapest stretch along its ray, and its cost."""
    for i in range(x.shape[0]):
        length, scale = _dot(x, i, x, i) + 1e-9, 1.0
        found[i, 0], found[i, 1] = 1.0, np.inf
        for j in range(z.shape[1]):
            sheet[_Z + j] = z[i, j]
        for j in range(z.shape[1]):
            sheet[_DW + j] = x[i, j]
        for _ in range(3):
            surprise, pull = _surprise(sheet, z.shape[1], scale, option), 0.0
            if surprise + scale * scale * length / 2 < found[i, 1]:
                found[i, 0], found[i, 1] = scale, surprise + scale * scale * length / 2
            for j in range(z.shape[1]):
                pull -= sheet[_BY_Z + j] * sheet[_Z + j] + sheet[_BY_DW + j] * sheet[_DW + j]
            # The pull falls about exponentially, at a rate that the surprise's size suggests.
            size = surprise + np.log(option[3]) / 2
            rate = pull / size if size > 1 else pull
            scale += np.log(pull / (scale * length)) / (rate + 1 / scale)
            if not (pull > 0 and scale > 0.1):
                break
