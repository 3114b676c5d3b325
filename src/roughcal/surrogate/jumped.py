"""A network with jumps, tied to a grid of options."""

import numpy as np

from roughcal.models.jumps.convolution import Convolution, place_nodes
from roughcal.models.jumps.law import NAMES
from roughcal.support.arrays import Array
from roughcal.surrogate.network import Network

_MARGIN = 4.0  # standard deviations past a smile's strikes: time value further out is not felt


class JumpedOptions:
    """As `FixedOptions` on a grid, with the five jump parameters after the network's variables.

    The diffusion is priced at `count` nodes on each side of the forward, which are placed once, for
    smiles of the standard deviations `deviation`. `depth` is that of the convolution.
    """

    def __init__(
        self,
        network: Network,
        expiries: Array,
        log_moneyness: Array,
        deviation: Array,
        count: int,
        depth: float | None,
    ) -> None:
        low, high = network.reach(deviation)
        low = np.maximum(low, log_moneyness.min(axis=1).clip(max=0) - _MARGIN * deviation)
        high = np.minimum(high, log_moneyness.max(axis=1).clip(min=0) + _MARGIN * deviation)
        nodes = place_nodes(deviation, low, high, count)
        index = np.arange(len(expiries)).repeat(log_moneyness.shape[1])
        self._diffusion, self._grid = network.grid(expiries, nodes), log_moneyness.shape
        self._convolution = Convolution(nodes, expiries, index, log_moneyness.ravel(), depth)

    def __call__(self, variables: Array) -> Array:
        own, jumps = np.split(variables, [-len(NAMES)], axis=-1)
        return self._convolution(self._diffusion(own), jumps).reshape(-1, *self._grid)

    def linearise(self, variables: Array) -> tuple[Array, Array]:
        own, jumps = np.split(variables, [-len(NAMES)], axis=-1)
        vols, slopes = self._diffusion.linearise(own)
        found, shape = self._convolution.linearise(vols, jumps), (len(variables), *self._grid, -1)
        parts = found.by_vols.reshape(shape) @ slopes[..., :-1], found.by_jumps, found.by_strike
        jacobian = np.concatenate([part.reshape(shape) for part in parts], axis=-1)
        return found.iv.reshape(shape[:-1]), jacobian
