"""The network's vol at every quote: what a result reports, and what the nodes are checked against.

A smile with many strikes is priced at Chebyshev's points and summed as a series. If the series
does not reach single precision, or the network has any objection to a point, each of that smile's
quotes is priced itself.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial.chebyshev import chebpts2, chebvander

from roughcal.models.curve import ForwardVariance
from roughcal.models.jumps import law
from roughcal.support.arrays import Array
from roughcal.surrogate.domain import first_reason
from roughcal.surrogate.network import Network

_POINTS = chebpts2(26)
_TO_SERIES = np.linalg.inv(chebvander(_POINTS, len(_POINTS) - 1))
_MANY = 40
_DEPTH = 11.0  # of the convolution: what it leaves out is below the series' own error
#: The last terms of a series, against its first: without jumps, and with their rougher quadrature.
_SETTLED = {False: 5e-6, True: 4e-5}


class Priced(NamedTuple):
    iv: Array
    #: By reason, the quotes that the network does not cover, and those where it is weak.
    outside: dict[str, Array]
    doubtful: dict[str, Array]


class Exact:
    """One model, with or without jumps, for quotes in the order of their maturities."""

    def __init__(
        self,
        network: Network,
        parameters: dict[str, float],
        curve: ForwardVariance | None,
        jumps: bool,
        maturity: Array,
        known: dict[str, Array] | None = None,
    ) -> None:
        """`known` may hold each expiry's variables and maturity, if they are at hand."""
        self._network, self._parameters = network, parameters
        self._jumps, self._starts = jumps, np.r_[0, np.flatnonzero(np.diff(maturity)) + 1]
        self._counts, expiries = np.diff(self._starts, append=len(maturity)), maturity[self._starts]
        if known and np.array_equal(known["maturity"], expiries):
            self._columns = known
            return
        names = network.encoding.variables
        self._columns = {name: np.full(len(expiries), parameters.get(name, 0.0)) for name in names}
        self._columns |= {} if curve is None else network.seen(curve, expiries)
        self._columns["maturity"] = expiries

    def __call__(self, k: Array) -> Priced:
        index = np.arange(len(self._counts)).repeat(self._counts)
        many = self._counts > _MANY
        if not many.any():
            return self._price(index, k)
        iv, done = np.empty(len(k)), many[index]
        x, nodes = self._nodes(many, k[done])
        # One call prices the nodes, and after them the quotes of the other smiles.
        smiles = np.r_[np.flatnonzero(many).repeat(len(_POINTS)), index[~done]]
        found = self._price(smiles, np.r_[nodes.ravel(), k[~done]])
        series = _TO_SERIES @ found.iv[: nodes.size].reshape(nodes.shape).T
        iv[done], iv[~done] = _sum(series, x, self._counts[many]), found.iv[nodes.size :]
        again = np.zeros(len(many), bool)
        again[many] = ~(np.abs(series[-3:]).max(axis=0) < _SETTLED[self._jumps] * series[0])
        for mask in (*found.outside.values(), *found.doubtful.values()):
            again[smiles[mask]] = True
        if (left := again[index]).any():
            iv[left], *masks = self._price(index[left], k[left])
            return Priced(iv, *({r: _spread(m, left) for r, m in f.items()} for f in masks))
        return Priced(iv, {}, {})

    def _nodes(self, smiles: Array, k: Array) -> tuple[Array, Array]:
        """The quotes' places in [-1, 1], and the log-moneyness of each smile's nodes."""
        counts = self._counts[smiles]
        core = 0.4 * np.sqrt(self._network.model.total_variance(self._columns)[smiles])
        x, starts = np.arcsinh(k / core.repeat(counts)), np.cumsum(counts) - counts
        low, high = np.minimum.reduceat(x, starts), np.maximum.reduceat(x, starts)
        middle, radius = (high + low) / 2, (high - low) / 2 + 1e-14
        nodes = core[:, None] * np.sinh(middle[:, None] + radius[:, None] * _POINTS)
        return (x - middle.repeat(counts)) / radius.repeat(counts), nodes

    def _price(self, index: Array, k: Array) -> Priced:
        found = self._with_jumps(index, k) if self._jumps else self._diffusion(index, k)
        return Priced(found["iv"], _masks(found["reason"]), _masks(found["doubt"]))

    def _diffusion(self, index: Array, k: Array) -> dict[str, Array]:
        network, expiries = self._network, self._columns["maturity"]
        variables = np.column_stack([self._columns[name] for name in network.encoding.variables])
        rows = {name: values[index] for name, values in self._columns.items()}
        rows["log_moneyness"] = k
        return {
            "iv": network.grid(expiries, k, index)(variables[None])[0],
            "reason": network.domain.reasons(rows),
            "doubt": first_reason(network.doubtful(rows), k.shape),
        }

    def _with_jumps(self, index: Array, k: Array) -> dict[str, Array]:
        from roughcal.models.jumps.convolution import FINE, Convolution, place_nodes
        from roughcal.models.jumps.pricing import judged

        network, order = self._network, np.argsort(index, kind="stable")
        smiles, own = np.unique(index[order], return_inverse=True)
        deviation = np.sqrt(network.model.total_variance(self._columns)[smiles])
        nodes = place_nodes(deviation, *network.reach(deviation), FINE)
        priced = self._diffusion(smiles.repeat(nodes.shape[1]), nodes.ravel())
        found = judged(
            Convolution(nodes, self._columns["maturity"][smiles], own, k[order], _DEPTH),
            {name: values.reshape(nodes.shape) for name, values in priced.items()},
            np.array([[self._parameters[name] for name in law.NAMES]]),
        )
        found = {name: values[np.argsort(order)] for name, values in found.items()}
        for reason, mask in network.domain.outside_box({"log_moneyness": k}).items():
            found["reason"][mask] = reason
        return found


def _sum(series: Array, x: Array, counts: Array) -> Array:
    """Clenshaw's recurrence, with a column of `series` for each run of `counts` places."""
    twice, last, before = 2 * x, np.zeros(len(x)), np.zeros(len(x))
    for term in series[::-1]:
        last, before = term.repeat(counts) + twice * last - before, last
    return last - x * before


def _masks(reasons: Array) -> dict[str, Array]:
    return {reason: reasons == reason for reason in sorted(set(reasons) - {""})}


def _spread(mask: Array, where: Array) -> Array:
    full = np.zeros(len(where), bool)
    full[where] = mask
    return full
