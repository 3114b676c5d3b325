"""The coordinates in which solvers move: the free parameters, the positive ones by their logs."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from roughcal.arrays import Array
from roughcal.errors import DomainError, InputError
from roughcal.surrogate.network import Network

Bounds: TypeAlias = Mapping[str, tuple[float, float]]


class Coordinates:
    """Maps points `u` of the box [lower, upper] to the model's parameters."""

    def __init__(self, network: Network, fixed: Mapping[str, float], bounds: Bounds) -> None:
        self.names = network.model.parameters
        self.box = _narrowed(network, fixed, bounds)
        self.free = tuple(name for name in self.names if name not in fixed)
        self.positions = [self.names.index(name) for name in self.free]
        self._template = np.array([fixed.get(name, np.nan) for name in self.names], float)
        self._low, self._high = np.array([self.box[name] for name in self.free]).reshape(-1, 2).T
        self._logged = self._low >= 0
        self._offset = np.where(self._low == 0, 1e-3 * self._high, 0.0)
        self.lower, self.upper = self.from_values(self._low), self.from_values(self._high)

    def from_values(self, values: Array) -> Array:
        """Coordinates of the free parameters' values, which are first moved into the box."""
        values = np.clip(values, self._low, self._high)
        return np.where(
            self._logged, np.log(np.where(self._logged, values + self._offset, 1)), values
        )

    def parameters(self, u: Array) -> Array:
        """All parameters, the fixed ones included, along the last axis."""
        values = np.where(self._logged, np.exp(u) - self._offset, u)
        values = np.where(u <= self.lower, self._low, np.where(u >= self.upper, self._high, values))
        parameters = np.tile(self._template, (*u.shape[:-1], 1))
        parameters[..., self.positions] = values
        return parameters

    def slopes(self, u: Array) -> Array:
        """Each free parameter's derivative in its coordinate."""
        return np.where(self._logged, np.exp(u), 1.0)

    def on_bound(self, u: Array) -> list[str]:
        margin = np.minimum(u - self.lower, self.upper - u) / (self.upper - self.lower)
        return [name for name, gap in zip(self.free, margin, strict=True) if gap < 1e-6]


def _narrowed(
    network: Network, fixed: Mapping[str, float], bounds: Bounds
) -> dict[str, tuple[float, float]]:
    names = network.model.parameters
    box = {name: network.domain.box[name] for name in names}
    for name in (*fixed, *bounds):
        if name not in names:
            raise InputError(f"unknown parameter {name!r}; choose from {', '.join(names)}")
    for name, (low, high) in bounds.items():
        if not low < high:
            raise InputError(f"the bounds of {name} are empty; give the lower first, or fix it")
    for name, (low, high) in [*bounds.items(), *((n, (v, v)) for n, v in fixed.items())]:
        if not box[name][0] <= low <= high <= box[name][1]:
            raise DomainError(f"{name} must lie within [{box[name][0]:g}, {box[name][1]:g}]")
        box[name] = (low, high)
    return box
