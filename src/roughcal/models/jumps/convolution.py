"""Any model's smile with jumps: a call is E[Y C(K / Y)], for the diffusion's call price C."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import ndtr

from roughcal import black
from roughcal.models.jumps import kernels, law
from roughcal.support.arrays import Array

#: Nodes on each side of the forward, for results.
FINE = 32

_CORE = 0.35  # of a standard deviation: nodes are even within it, and spread out beyond
_TAIL = np.linspace(0, 20, kernels.STENCIL)[1:]  # how far past its last node a smile is continued
_LEAST_PRICE = 1e-290


def place_nodes(deviation: Array, low: Array, high: Array, count: int) -> Array:
    """Log-moneyness from `low` to `high`, [smiles, 2 count + 1], with the forward in the middle."""
    core, shares = _CORE * deviation[:, None], np.arange(1, count + 1) / count
    left, right = (core * np.sinh(shares * np.arcsinh(end[:, None] / core)) for end in (low, high))
    return np.hstack([left[:, ::-1], 0 * core, right])


class Jumped(NamedTuple):
    """Implied vols, [batch, options], and their derivatives, along one more axis."""

    iv: Array
    by_vols: Array  # in the diffusion's vols at the option's nodes
    by_jumps: Array
    by_strike: Array
    #: The change of `iv` if the tails beyond the outer nodes fell twice as steeply, to first order.
    by_tails: Array


class Convolution:
    """Options on smiles that are known at fixed nodes.

    Option `i` has `log_moneyness[i]` and lies on the smile `index[i]`, which must be sorted.
    Between nodes the log of the time value is interpolated. Beyond them it goes on straight, which
    is the power law of Lee's moment formula. Vols are [batch, smiles, nodes], and jump parameters
    [batch, smiles or 1, 5]. A price too small to hold has a vol of NaN.
    """

    def __init__(
        self,
        nodes: Array,
        maturity: Array,
        index: Array,
        log_moneyness: Array,
        depth: float | None = None,
    ) -> None:
        self._depth = depth or kernels.DEPTH
        self.nodes, self._maturity, self.index, self._k = nodes, maturity, index, log_moneyness
        self._root = np.sqrt(maturity)[:, None]
        self._x = np.hstack([nodes[:, :1] - _TAIL[::-1], nodes, nodes[:, -1:] + _TAIL])
        self._bounds = np.searchsorted(index, np.arange(len(nodes)))
        self._stencils = _stencils(nodes.shape[1] // 2)
        window = np.ascontiguousarray(sliding_window_view(self._x, kernels.STENCIL, axis=1).T)
        gaps = window - window[:, None]
        gaps[np.diag_indices(kernels.STENCIL)] = 1
        self._scales = np.ascontiguousarray(1 / gaps.prod(axis=0).T)
        # One sorted list of all nodes, in which a single search finds every strike's cell.
        self._offsets = 4 * np.abs(self._x).max() * np.arange(len(nodes))
        self._listed = (self._x + self._offsets[:, None]).ravel()

    def __call__(self, vols: Array, jumps: Array) -> Array:
        logs, _ = self._with_tails(black.log_price(self.nodes, vols * self._root))
        tilted, _ = law.share_measure(jumps, self._maturity)
        values, _, x = self._convolve(logs, tilted, adjoints=False)
        return self._iv(values[..., 0], x, jumps)

    def linearise(self, vols: Array, jumps: Array) -> Jumped:
        total = vols * self._root
        inner = black.log_price(self.nodes, total)
        logs, steepness = self._with_tails(inner)
        tilted, slopes = law.share_measure(jumps, self._maturity)
        values, adjoints, x = self._convolve(logs, tilted, adjoints=True)
        iv = self._iv(values[..., 0], x, jumps)
        index, k, root = self.index, self._k, self._root[self.index, 0]
        per_price = np.exp(-black.log_vega(k, iv * root)) / root

        by_logs, by_tails = self._fold_tails(adjoints, steepness)
        by_logs *= (np.exp(black.log_vega(self.nodes, total) - inner) * self._root)[:, index]
        by_logs *= per_price[..., None]
        by_x = values[..., 5].copy()
        values[..., 5] = -by_x
        by_jumps = np.einsum("bni,bnij->bnj", values[..., 1:], slopes[:, index])
        survival = np.exp(k - self._ruin(jumps))
        by_jumps[..., 4] += (x < 0) * survival * root**2
        by_strike = by_x + np.where(x < 0, -survival, 0) + (k < 0) * np.exp(k)
        by_strike -= _black_slope(k, iv * root)
        by_jumps *= per_price[..., None]
        return Jumped(iv, by_logs, by_jumps, by_strike * per_price, by_tails * per_price)

    def _with_tails(self, logs: Array) -> tuple[Array, Array]:
        """Logs at all nodes, and how steeply each tail falls: [batch, smiles, 2]."""
        outer, inner = [0, -1], [1, -2]
        gaps = np.abs(self.nodes[:, outer] - self.nodes[:, inner])
        steepness = np.maximum((logs[..., inner] - logs[..., outer]) / gaps, (1.0, 0.0))
        tails = logs[..., outer, None] - steepness[..., None] * _TAIL
        return np.concatenate([tails[..., 0, ::-1], logs, tails[..., 1, :]], axis=-1), steepness

    def _fold_tails(self, adjoints: Array, steepness: Array) -> tuple[Array, Array]:
        """Derivatives in the tails' logs, passed on to the nodes that set them."""
        count, index = len(_TAIL), self.index
        by_logs, by_tails = adjoints[..., count:-count], np.zeros(adjoints.shape[:-1])
        sides = (adjoints[..., count - 1 :: -1], 0, 1, 1.0), (adjoints[..., -count:], -1, -2, 0.0)
        for tail, outer, inner, least in sides:
            by_steepness, steep = -(tail @ _TAIL), steepness[:, index, outer]
            by_tails = by_tails + np.abs(by_steepness * (steep - least + 0.5))
            by_steepness *= (steep > least) / np.abs(self.nodes[:, outer] - self.nodes[:, inner])[
                index
            ]
            by_logs[..., outer] += tail.sum(axis=-1) - by_steepness
            by_logs[..., inner] += by_steepness
        return by_logs, by_tails

    def _convolve(self, logs: Array, tilted: Array, adjoints: bool) -> tuple[Array, Array, Array]:
        """The kernel's values and adjoints, and the strikes less the jumps' drift."""
        batch, count, width, index = len(logs), len(self._k), self._x.shape[1], self.index
        x = np.clip(self._k - tilted[:, index, 4], self._x[index, 0], self._x[index, -1])
        cells = np.searchsorted(self._listed, x + self._offsets[index]) - 1 - index * width
        middle = width // 2  # the time value has a kink at the forward: the side must be exact
        cells = np.where(x < 0, cells.clip(0, middle - 1), cells.clip(middle, width - 2))
        bounds = np.append(self._bounds + count * np.arange(batch)[:, None], batch * count)
        values, sums = np.empty((batch, count, 6)), np.zeros((x.size if adjoints else 1, width))
        finite = np.fmax(logs, -1e6).reshape(-1, width)
        kernels.convolve(
            self._x,
            self._scales,
            _smoothest(self._stencils, finite),
            finite,
            tilted.reshape(-1, 5),
            bounds,
            x.ravel(),
            cells.ravel(),
            self._depth,
            np.empty((5, 2, kernels.MOST_TERMS + 1)),
            np.empty((2, kernels.MOST_TERMS + 1)),
            values.reshape(-1, 6),
            sums,
        )
        values[np.isnan(logs.sum(axis=-1))[:, index]] = np.nan
        return values, sums.reshape(batch, count, width) if adjoints else sums, x

    def _ruin(self, jumps: Array) -> Array:
        return (jumps[..., 4] * self._maturity)[:, self.index]

    def _iv(self, price: Array, x: Array, jumps: Array) -> Array:
        """The kernel prices the side of x, and without ruin; parity gives the side of k."""
        k = self._k
        price = price - (x < 0) * np.exp(k) * np.expm1(-self._ruin(jumps))
        price -= ((x < 0) != (k < 0)) * np.abs(np.expm1(k))
        log_price = np.log(np.where(price > _LEAST_PRICE, price, np.nan))
        return black.implied_vol(log_price, k, self._maturity[self.index])


@cache
def prepare() -> None:
    """Compile or load the kernel now."""
    one = np.ones(1)
    nodes = place_nodes(one, -one, one, kernels.STENCIL)
    Convolution(nodes, one, np.zeros(1, int), one / 2)(1 + 0 * nodes[None], np.full((1, 1, 5), 0.1))


def _stencils(count: int) -> Array:
    """Each cell's first interpolation node: centred, and then shifted by one and by two nodes.

    None reaches across the forward or into a tail.
    """
    ends = np.cumsum([0, len(_TAIL), count, count, len(_TAIL)])
    cells = np.arange(ends[-1])
    part = np.searchsorted(ends, cells, "right")
    first = cells - np.array([2, 1, 3, 0, 4])[:, None]
    return np.clip(first, ends[part - 1], ends[part] - kernels.STENCIL + 1)


def _smoothest(stencils: Array, logs: Array) -> Array:
    """For each smile and cell, the centred stencil, unless another is far smoother.

    Near rho = -1 a call's price collapses, and nodes beyond that would spoil the cells before it.
    """
    roughness = np.abs(np.diff(logs, kernels.STENCIL - 1))[:, stencils]
    roughness[:, 1:] = 0.3 + 10 * roughness[:, 1:]
    return np.ascontiguousarray(stencils[roughness.argmin(axis=1), np.arange(stencils.shape[1])])


def _black_slope(k: Array, total: Array) -> Array:
    """Of Black's out-of-the-money price, in log-moneyness."""
    sign = np.where(k < 0, -1.0, 1.0)
    return -sign * np.exp(k) * ndtr(sign * (-k / total - total / 2))
