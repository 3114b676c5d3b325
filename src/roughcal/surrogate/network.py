"""A trained network: weights, scaling, domain, measured errors and provenance."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, DTypeLike

from roughcal.errors import DomainError, InputError
from roughcal.models.base import Columns, Model
from roughcal.models.curve import ForwardVariance, shape_names
from roughcal.support.arrays import Array
from roughcal.surrogate.domain import Domain
from roughcal.surrogate.encoding import Encoding
from roughcal.surrogate.fixed_options import FixedOptions
from roughcal.surrogate.perceptron import Layer, Perceptron

_VIEW_CELLS = 100_000  # maturities times knots that are described at once
_WELL_LEARNT = 0.7  # of each descriptor's range; about 2% of the training curves lie beyond
_UNEVEN = (
    "the forward variance curve up to this expiry is among the most uneven that the network has "
    "learnt, so the vol may be off by 1% of itself or more"
)


@dataclass(frozen=True, eq=False)
class Scaling:
    """Means and standard deviations over the training set: the inputs', then the target's."""

    mean: Array
    deviation: Array


@dataclass(frozen=True, eq=False)
class Network:
    """The map from a model's parameters, maturity and log-moneyness to implied vol."""

    encoding: Encoding
    activation: str
    layers: tuple[Layer, ...] = field(repr=False)
    scaling: Scaling = field(repr=False)
    domain: Domain
    #: Quantiles of the relative error on held-out labels, and rates of static arbitrage.
    errors: Mapping[str, Any] = field(default_factory=dict)
    provenance: Mapping[str, Any] = field(default_factory=dict, repr=False)
    _perceptrons: dict[np.dtype[Any], Perceptron] = field(
        default_factory=dict, init=False, repr=False
    )

    def __getstate__(self) -> dict[str, Any]:
        """The prepared layers hold compiled code, and are made again when needed."""
        return {**vars(self), "_perceptrons": {}}

    def __repr__(self) -> str:
        widths = "-".join(str(len(weights)) for weights, _ in self.layers)
        return f"<Network {self.model.name}, {widths}-1 {self.activation}>"

    @property
    def model(self) -> Model:
        return self.encoding.model

    def curve_level(self) -> str:
        """The parameter that a forward variance curve replaces; an error if it takes no curve."""
        level = self.model.require_curve_level()
        if not self.encoding.shape_terms:
            raise InputError("this network knows only flat forward variance; use `flat`")
        return level

    def iv(
        self, parameters: Mapping[str, ArrayLike], maturity: ArrayLike, log_moneyness: ArrayLike
    ) -> Array:
        """Implied vols, [options], or [sets, options] if the parameters are arrays of sets.

        The forward variance curve is flat. Raises DomainError if any point is outside the domain.
        """
        surface, variables, batch = self._checked(parameters, maturity, log_moneyness)
        return surface(variables).reshape(*batch, -1)

    def iv_and_jacobian(
        self, parameters: Mapping[str, ArrayLike], maturity: ArrayLike, log_moneyness: ArrayLike
    ) -> tuple[Array, Array]:
        """As `iv`, with the exact derivatives in `model.parameters` along a last axis."""
        surface, variables, batch = self._checked(parameters, maturity, log_moneyness)
        iv, jacobian = surface.linearise(variables)
        count = len(self.model.parameters)
        return iv.reshape(*batch, -1), jacobian[..., :count].reshape(*batch, -1, count)

    def surface(
        self, maturity: Array, log_moneyness: Array, dtype: DTypeLike = np.float32
    ) -> FixedOptions:
        """The unchecked fast path over fixed options."""
        expiries, index = np.unique(maturity, return_inverse=True)
        return FixedOptions(self.encoding, self.perceptron(dtype), expiries, index, log_moneyness)

    def grid(
        self, expiries: Array, log_moneyness: Array, index: Array | None = None
    ) -> FixedOptions:
        """As `surface`, for a row of strikes at each expiry, or for the expiries in `index`."""
        return FixedOptions(
            self.encoding, self.perceptron(np.float32), expiries, index, log_moneyness
        )

    def seen(self, curve: ForwardVariance, maturity: Array) -> dict[str, Array]:
        """The variables through which options of these maturities see a curve."""
        names = (self.curve_level(), *shape_names(self.encoding.shape_terms))
        expiries, index = np.unique(maturity, return_inverse=True)
        blocks = np.array_split(expiries, 1 + len(expiries) * len(curve.level) // _VIEW_CELLS)
        seen = np.vstack([self.encoding.view(curve, block).seen(curve.level) for block in blocks])
        return dict(zip(names, seen[index].T, strict=True))

    def reach(self, deviation: Array, *_: Array) -> tuple[Array, Array]:
        """The lowest and highest log-moneyness covered on smiles of these standard deviations."""
        strikes = self.domain.box["log_moneyness"]
        low, high = np.multiply.outer(self.domain.box.get("std_moneyness", (-100, 25)), deviation)
        low, high = (
            (1 - 1e-9) * np.maximum(low, strikes[0]),
            (1 - 1e-9) * np.minimum(high, strikes[1]),
        )
        return np.minimum(low, -1e-3 * deviation), np.maximum(high, 1e-3 * deviation)

    def doubtful(self, columns: Columns) -> dict[str, Array]:
        """Reason to mask, for rows in the domain where this network is known to be weak."""
        outer = np.zeros(np.shape(columns["maturity"]), bool)
        for name in shape_names(self.encoding.shape_terms):
            low, high = self.domain.box[name]
            outer |= (columns[name] < _WELL_LEARNT * low) | (columns[name] > _WELL_LEARNT * high)
        return self.model.doubtful(columns) | {_UNEVEN: outer}

    def predict(self, columns: Columns) -> Array:
        """One implied vol a row, unchecked, in double precision."""
        inputs = self.encoding.inputs(columns)
        return self.encoding.iv(inputs, columns["maturity"], self.perceptron(float)(inputs))

    def columns(self, table: pd.DataFrame) -> dict[str, Array]:
        """The columns of `table` that this network reads; without descriptors, a flat curve."""
        columns = {name: np.zeros(len(table)) for name in self.encoding.variables}
        names = (*columns, "maturity", "log_moneyness")
        return columns | {name: table[name].to_numpy(float) for name in names if name in table}

    def perceptron(self, dtype: DTypeLike) -> Perceptron:
        """The layers, with the scaling folded into the first and the last."""
        key = np.dtype(dtype)
        if key not in self._perceptrons:
            mean, deviation = self.scaling.mean, self.scaling.deviation
            (first, first_bias), *middle, (last, last_bias) = self.layers
            first = first / deviation[:-1, None]
            layers = [
                (first, first_bias - mean[:-1] @ first),
                *middle,
                (last * deviation[-1], last_bias * deviation[-1] + mean[-1]),
            ]
            self._perceptrons[key] = Perceptron(layers, self.activation, key)
        return self._perceptrons[key]

    def _checked(
        self, parameters: Mapping[str, ArrayLike], maturity: ArrayLike, log_moneyness: ArrayLike
    ) -> tuple[FixedOptions, Array, tuple[int, ...]]:
        names = self.model.parameters
        if set(parameters) != set(names):
            raise InputError(f"{self.model.name} takes exactly the parameters {', '.join(names)}")
        try:
            sets = np.broadcast_arrays(
                *(np.asarray(parameters.get(name, 0.0), float) for name in self.encoding.variables)
            )
            options = np.broadcast_arrays(
                np.asarray(maturity, float), np.asarray(log_moneyness, float)
            )
        except ValueError as error:
            raise InputError(f"give numbers in arrays of matching lengths ({error})") from None
        variables = np.stack(sets, axis=-1).reshape(-1, 1, len(sets))
        surface = self.surface(options[0].ravel(), options[1].ravel(), float)
        columns = {name: variables[..., i] for i, name in enumerate(self.encoding.variables)}
        columns |= {"maturity": surface.maturity, "log_moneyness": surface.log_moneyness}
        reasons = self.domain.reasons(
            dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))
        )
        if (outside := reasons[reasons != ""]).size:
            raise DomainError(
                f"{outside.size} of {reasons.size} points cannot be priced ({outside[0]}); "
                "use the reference engine for them"
            )
        return surface, variables, sets[0].shape
