"""The convolution of an option's price with the law of the jumps, and its derivatives.

Write A for the convolution with one exponential jump, down (side 0) or up (side 1). A fall and a
rise make one or the other, so the law exp(a0 (A0 - 1) + a1 (A1 - 1)) is a mixture of no jump and of
the powers of each A, which are Erlang laws. The price is that mixture of the "moments" A^n F, for
the diffusion's call or put F. The moments of F's intrinsic value are in closed form; those of its
time value come from Gauss's rule. All terms are positive, so far wings keep their digits.

Derivatives need nothing more: d/da is A - 1, d/ds is a (A^2 - A) / s for the size s, and the slope
of A^n F is +-(A^n F - A^(n-1) F) / s.
"""

import math

import numpy as np

from roughcal.support.arrays import Array
from roughcal.support.compiled import kernel

STENCIL = 6  # nodes that interpolate the log of the time value
MOST_TERMS = 400

_kernel = kernel(fastmath={"contract", "reassoc", "arcp", "nsz"})
_helper = kernel(fastmath={"contract", "reassoc", "arcp", "nsz"}, no_cpython_wrapper=True)
#: What lies so many e-folds below a price is neglected, in results.
DEPTH = 14.0
_FARTHEST = 700.0  # in jump sizes; beyond it the densities underflow
_INVERSE = 1 / np.arange(MOST_TERMS + 1).clip(1)
#: Row n holds the points, then the weights, of the rule with n points on [0, 1].
_RULES = np.zeros((5, 2, 4))
for _order in (2, 3, 4):
    _points, _weights = np.polynomial.legendre.leggauss(_order)
    _RULES[_order, :, :_order] = (_points + 1) / 2, _weights / 2


@_helper
def _terms(law: Array, side: int, strike: float, least: tuple[float, float]) -> int:
    """How many jumps of a side matter. A strike that they must travel to needs more of them."""
    size = law[2 * side + 1]
    count = law[2] if side else law[0] / (1 - size)
    pull = count * (strike if side else -strike) / size
    n, near, far = 1, 1.0, 1.0 if pull > 0 else 0.0
    while (near > least[0] or far > least[1]) and n < MOST_TERMS - 3:
        n += 1
        near *= count * _INVERSE[n] if count < n else 1.0
        far *= pull * _INVERSE[n] ** 2 if pull < n * n else 1.0
    return n + 2


@_helper
def _jump(mix: Array, source: int, target: int, side: int, share: float, terms: int) -> None:
    """Add one jump to a mixture. Entry [side, 0] of both sides is the chance of no jump.

    `share` is the chance that a jump of the other side is the larger of the two.
    """
    carry = 0.0
    for n in range(terms, 0, -1):
        carry += mix[source, 1 - side, n]
        mix[target, 1 - side, n] = share * carry
        mix[target, side, n] = mix[source, side, n - 1]
        carry *= 1 - share
    mix[target, side, 1] += carry
    mix[target, 0, 0] = mix[target, 1, 0] = 0.0


@_helper
def _mixtures(mix: Array, law: Array, down: int, up: int) -> None:
    """Fill mix[0] with the law, and mix[1:5] with A0, A0^2, A1 and A1^2 of it."""
    falls, fall_size, rises, rise_size = law[0], law[1], law[2], law[3]
    terms, share = down if down > up else up, rise_size / (fall_size + rise_size)
    weight = math.exp(-rises)
    for n in range(terms + 1):
        mix[1, 0, n], mix[1, 1, n] = weight * (n == 0), weight
        mix[0, 0, n] = mix[0, 1, n] = 0.0
        weight *= rises / (n + 1)
    weight, zero = math.exp(-falls), terms - terms  # a literal would be compiled for apart
    for j in range(down):
        for n in range(terms + 1):
            mix[0, 0, n] += weight * mix[1, 0, n]
            mix[0, 1, n] += weight * mix[1, 1, n]
        _jump(mix, zero + 1, zero + 1, zero, share, terms)
        weight *= falls / (j + 1)
    for i in range(4):
        _jump(mix, i * (i % 2), i + 1, i // 2, share if i < 2 else 1 - share, terms)


@_helper
def _basis(nodes: Array, scales: Array, j: int, x: float) -> tuple[float, ...]:
    """Lagrange's polynomials on the six nodes from j on."""
    d0, d1, d2 = x - nodes[j], x - nodes[j + 1], x - nodes[j + 2]
    d3, d4, d5 = x - nodes[j + 3], x - nodes[j + 4], x - nodes[j + 5]
    a, b, c = d0 * d1, d2 * d3, d4 * d5
    return (
        scales[j, 0] * d1 * b * c,
        scales[j, 1] * d0 * b * c,
        scales[j, 2] * d3 * a * c,
        scales[j, 3] * d2 * a * c,
        scales[j, 4] * d5 * a * b,
        scales[j, 5] * d4 * a * b,
    )


@_helper
def _dot(basis: tuple[float, ...], logs: Array, j: int) -> float:
    total = 0.0
    for i in range(STENCIL):
        total += basis[i] * logs[j + i]
    return total


@_helper
def _envelope(t: float, root_count: float) -> float:
    """Chernoff's bound on the log of the chance that one side's jumps add up to t sizes."""
    gap = math.sqrt(t) - root_count
    return -gap * gap if gap > 0 else 0.0


@_kernel
def convolve(
    nodes: Array,
    scales: Array,
    stencils: Array,
    logs: Array,
    laws: Array,
    bounds: Array,
    strikes: Array,
    cells: Array,
    depth: float,
    mix: Array,
    moments: Array,
    values: Array,
    adjoints: Array,
) -> None:
    """Prices at `strikes` of the call, or below zero the put, after jumps without drift.

    Smile s has the time value exp(logs[s]) at nodes[s], the law laws[s], and the strikes from
    bounds[s] to bounds[s + 1], which lie in `cells`. Cell c is interpolated on the nodes from
    stencils[s, c] on. `values` gets the price and its derivatives in the law and the strike, and
    `adjoints` those in `logs`. `mix` and `moments` are room to work in.
    """
    last, least = nodes.shape[1] - 2, (1e-11 ** (depth / DEPTH), 1e-7 ** (depth / DEPTH))
    falls, rises = last - last, last - last + 1  # a literal would be compiled for apart
    for s in range(len(logs)):
        x_of, scale, g, law = nodes[s % len(nodes)], scales[s % len(nodes)], logs[s], laws[s]
        lowest = highest = 0.0
        for i in range(bounds[s], bounds[s + 1]):
            lowest = strikes[i] if strikes[i] < lowest else lowest
            highest = strikes[i] if strikes[i] > highest else highest
        _mixtures(mix, law, _terms(law, falls, lowest, least), _terms(law, rises, highest, least))
        slacks = (
            depth + math.log(1 - 0.99 * math.exp(-law[0])),
            depth + math.log(1 - 0.99 * math.exp(-law[2])),
        )
        for i in range(bounds[s], bounds[s + 1]):
            x, home, adjoint = strikes[i], cells[i], adjoints[i % len(adjoints)]
            counts = _terms(law, falls, x, least), _terms(law, rises, x, least)
            terms = counts[0] if counts[0] > counts[1] else counts[1]
            j, step = stencils[s, home], 1e-4 * (x_of[home + 1] - x_of[home])
            basis = _basis(x_of, scale, j, x)
            here = _dot(basis, g, j)
            above = _dot(_basis(x_of, scale, j, x + step), g, j)
            below = _dot(_basis(x_of, scale, j, x - step), g, j)
            low, high = (g[home], g[home + 1]) if g[home] < g[home + 1] else (g[home + 1], g[home])
            if (
                not low - 0.01 <= here <= high + 0.01
            ):  # no polynomial follows a price that collapses
                here = above = below = low if here < low else high
            time_value = math.exp(here)
            total = mix[0, 0, 0] * time_value
            for q in range(STENCIL):
                adjoint[j + q] += total * basis[q]

            # Intrinsic value: the jump that crosses the strike overshoots it by a whole jump.
            side, sign = (1, 1.0) if x >= 0 else (0, -1.0)
            size = law[2 * side + 1]
            t, ratio = sign * x / size, 1 / (1 + sign * size)
            chance, crossed, moment = math.exp(-t), 0.0, 0.0
            moments[0, 0] = moments[1, 0] = time_value
            for n in range(1, terms + 1):
                crossed += chance
                moment = ratio * (moment + size * crossed)
                moments[side, n], moments[1 - side, n] = moment, 0.0
                total += mix[0, side, n] * moment
                chance *= t * _INVERSE[n]

            # Time value: walk away from the strike, cell by cell, until nothing more can come.
            for side in range(2):
                size, root_count, way = law[2 * side + 1], math.sqrt(law[2 * side]), 1 - 2 * side
                cell, t, start, slack = home, 0.0, here, slacks[side]
                floor = math.log(total + 1e-300) - slack
                own, weights = moments[side], mix[0, side]
                while 0 <= cell <= last and t < _FARTHEST:
                    edge, j = cell + 1 - side, stencils[s, cell]
                    end, top = abs(x_of[edge] - x) / size, start if start > g[edge] else g[edge]
                    ahead = g[len(g) // 2] if way * x_of[edge] < 0 else top
                    if ahead + _envelope(t, root_count) < floor:
                        break
                    pace = 1 + abs(g[edge] - start) / (end - t + 1e-12)
                    before = total
                    while t < end and t < _FARTHEST:
                        spare = top + _envelope(t, root_count) - floor
                        if spare < 0:
                            break
                        width = (3.0 if spare > 7 else 7.0) / pace
                        width = width if t + width < end else end - t
                        change = width * pace * (1.0 if spare > 7 else 0.4)
                        order = 2 if change < 0.3 else 3 if change < 1.4 else 4
                        for p in range(order):
                            at = t + width * _RULES[order, 0, p]
                            basis = _basis(x_of, scale, j, x + way * size * at)
                            log_value = _dot(basis, g, j)
                            log_value = log_value if log_value < top + 0.1 else top + 0.1
                            term = width * _RULES[order, 1, p] * math.exp(log_value - at)
                            part = 0.0
                            for n in range(np.uint64(1), np.uint64(counts[side] + 1)):
                                own[n] += term
                                part += weights[n] * term
                                term *= at * _INVERSE[n]
                            total += part
                            for q in range(STENCIL):
                                adjoint[j + q] += part * basis[q]
                            if g[edge] < start and log_value > g[edge]:
                                top = log_value
                        t = t + width if t + width < end - 1e-12 else end
                    if total > 2 * before:
                        floor = math.log(total) - slack
                    cell, t, start = cell + way, end, g[edge]

            slope = mix[0, 0, 0] * time_value * (above - below) / (2 * step)
            for side in range(2):
                once = twice = 0.0
                for n in range(1, terms + 1):
                    for other in range(2):
                        once += mix[2 * side + 1, other, n] * moments[other, n]
                        twice += mix[2 * side + 2, other, n] * moments[other, n]
                    rise = moments[side, n] - moments[side, n - 1]
                    slope += (1 - 2 * side) * mix[0, side, n] * rise / law[2 * side + 1]
                values[i, 2 * side + 1] = once - total
                values[i, 2 * side + 2] = law[2 * side] * (twice - once) / law[2 * side + 1]
            values[i, 0], values[i, 5] = total, slope
