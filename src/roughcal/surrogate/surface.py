"""A network tied to fixed options: what a calibration evaluates again and again."""

import numpy as np

from roughcal.arrays import Array
from roughcal.surrogate.encoding import Encoding
from roughcal.surrogate.perceptron import Perceptron

_STEP = 1e-30


class Surface:
    """Implied vols of fixed options, and their exact derivatives, for batches of variables.

    Option `i` has `log_moneyness[i]` and the maturity `expiries[index[i]]`. Variables have the
    shape [batch, expiries or 1, variables], in the encoding's order. Whatever depends on the expiry
    alone is computed once for it. Nothing here checks the domain: callers do.
    """

    def __init__(
        self,
        encoding: Encoding,
        perceptron: Perceptron,
        expiries: Array,
        index: Array,
        log_moneyness: Array,
    ) -> None:
        self._encoding, self._perceptron = encoding, perceptron
        self.expiries, self.index, self.log_moneyness = expiries, index, log_moneyness
        self.maturity = expiries[index]

    def __call__(self, variables: Array) -> Array:
        """Implied vols, [batch, options]."""
        inputs = self._inputs(self._smiles(variables))
        return self._iv(inputs, None)

    def linearise(self, variables: Array) -> tuple[Array, Array]:
        """Implied vols, and derivatives in the variables and, last, in log-moneyness.

        The features are differentiated by a complex step, which is exact to rounding.
        """
        count = variables.shape[-1]
        stepped = self._smiles(variables + 1j * _STEP * np.eye(count)[:, None, None, :])
        inputs = self._inputs(stepped[0].real)
        gradient = np.empty(inputs.shape)
        iv = self._iv(inputs, gradient.reshape(-1, inputs.shape[-1]))
        gradient = self._encoding.pull_back(inputs, iv, gradient)
        slopes = np.ascontiguousarray(stepped.imag.transpose(1, 2, 3, 0)) / _STEP
        jacobian = np.empty((*iv.shape, count + 1))
        jacobian[..., -1] = gradient[..., -1]
        np.matmul(
            gradient[..., None, :-1], slopes.take(self.index, axis=1), out=jacobian[..., None, :-1]
        )
        return iv, jacobian

    def _smiles(self, variables: Array) -> Array:
        columns = {name: variables[..., i] for i, name in enumerate(self._encoding.variables)}
        features = self._encoding.smile({**columns, "maturity": self.expiries})
        smiles = np.empty(
            (*variables.shape[:-2], len(self.expiries), len(features)), variables.dtype
        )
        for i, feature in enumerate(features.values()):
            smiles[..., i] = feature
        return smiles

    def _inputs(self, smiles: Array) -> Array:
        inputs = np.concatenate([smiles, smiles[..., -1:]], axis=-1).take(self.index, axis=1)
        inputs[..., -1] = self._encoding.strike(inputs[..., -2], self.log_moneyness)
        return inputs

    def _iv(self, inputs: Array, gradient: Array | None) -> Array:
        target = self._perceptron(inputs.reshape(-1, inputs.shape[-1]), gradient)
        return self._encoding.iv(inputs, self.maturity, target.reshape(inputs.shape[:-1]))
