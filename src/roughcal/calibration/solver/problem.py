"""The weighted least-squares problem that the solver sees."""

from typing import Protocol

import numpy as np

from roughcal.calibration.solver.coordinates import Coordinates
from roughcal.calibration.solver.joint import VixTerm
from roughcal.calibration.solver.levels import HeldCurve, PullBack
from roughcal.calibration.solver.levenberg import Settings, Solution, levenberg_marquardt
from roughcal.calibration.solver.pull import Pull
from roughcal.calibration.solver.reduction import Smiles
from roughcal.models.curve import ForwardVariance
from roughcal.models.jumps import law
from roughcal.support.arrays import Array
from roughcal.surrogate.network import Network

_NEAR_THE_END, _STIFFNESS = 0.97, 0.1


class Grid(Protocol):
    """Vols at the smiles' nodes for variables of [batch, expiries, variables], and their slopes."""

    def __call__(self, variables: Array) -> Array: ...

    def linearise(self, variables: Array) -> tuple[Array, Array]: ...


class Problem:
    """A model against smiles. The unknowns `u` are the free parameters, then those of `levels`.

    Without `levels` the forward variance is flat. The residual's norm is the weighted RMSE, with
    any penalty on the curve and any `vix` term beside it. With jumps, the diffusion is priced at
    `jump_nodes` on each side of the forward, and a `depth` makes the convolution rougher.
    """

    def __init__(
        self,
        network: Network,
        smiles: Smiles,
        coordinates: Coordinates,
        levels: HeldCurve | None = None,
        jump_nodes: int = 12,
        vix: VixTerm | None = None,
        depth: float | None = None,
        pull: Pull | None = None,
    ) -> None:
        self.network, self.smiles = network, smiles
        self.coordinates, self.levels, self.vix, self.pull = coordinates, levels, vix, pull
        self.grid = _grid(network, smiles, jump_nodes if coordinates.jumps else 0, depth)
        self.lower, self.upper = coordinates.lower, coordinates.upper
        self.free = len(coordinates.free)
        self._names = (*network.encoding.variables, *(law.NAMES if coordinates.jumps else ()))
        self._of_parameters = [self._names.index(name) for name in coordinates.names]
        self._of_free = [self._names.index(name) for name in coordinates.free]
        if levels is not None:
            self.lower, self.upper = (
                np.r_[self.lower, levels.lower],
                np.r_[self.upper, levels.upper],
            )
            shape = range(len(network.model.parameters), len(network.encoding.variables))
            self._of_curve = [self._names.index(network.curve_level()), *shape]

    def curve(self, u: Array) -> ForwardVariance | None:
        return None if self.levels is None else self.levels.curve(u[self.free :])

    def vols(self, u: Array) -> Array:
        """At the nodes: [batch, expiries, nodes]."""
        return self.grid(self._variables(u)[0])

    def columns(self, u: Array) -> dict[str, Array]:
        """The variables and the maturity of each expiry, at the one point `u`."""
        variables = self._variables(u[None])[0][0].T
        return dict(zip(self._names, variables, strict=True)) | {"maturity": self.smiles.maturity}

    def residuals(self, u: Array) -> Array:
        residuals = self._residuals(self.vols(u), u)
        if self.network.model.range_used:
            residuals = np.hstack([residuals, self.barrier(u)[0]])
        if self.vix is not None:
            residuals = np.hstack([residuals, self.vix.residuals(*self._for_vix(u))])
        return np.hstack([residuals, self.pull.linearise(u)[0]]) if self.pull else residuals

    def linearise(self, u: Array) -> tuple[Array, Array]:
        variables, pull_back = self._variables(u)
        vols, slopes = self.grid.linearise(variables)
        slopes *= self.smiles.root_weight[..., None]
        residuals, count = self._residuals(vols, u), self.smiles.target.size
        jacobian = np.zeros((*residuals.shape, u.shape[1]))
        by_values = slopes[..., self._of_free].reshape(len(u), count, -1)
        jacobian[:, :count, : self.free] = self.coordinates.pull_back(by_values, u[:, : self.free])
        if self.levels is not None and pull_back is not None and u.shape[1] > self.free:
            by_levels = pull_back(slopes[..., self._of_curve])
            jacobian[:, :count, self.free :] = by_levels.reshape(len(u), count, -1)
            jacobian[:, count + 1 :, self.free :] = self.levels.penalty
        more = [self.barrier(u)] if self.network.model.range_used else []
        more += [self._linearise_vix(self.vix, u)] if self.vix else []
        more += [self.pull.linearise(u)] if self.pull else []
        for values, rows in more:
            residuals, jacobian = np.hstack([residuals, values]), np.hstack([jacobian, rows])
        return residuals, jacobian

    def descend(self, points: Array, settings: Settings) -> Solution:
        return levenberg_marquardt(self.linearise, points, self.lower, self.upper, settings)

    def barrier(self, u: Array) -> tuple[Array, Array]:
        """A residual that rises as the longest smile nears the end of the model's range.

        Without it a fit could improve by leaving the longest quotes behind.
        """
        coordinates, used = self.coordinates, self.network.model.range_used
        assert used is not None
        point, rows = coordinates.parameters(u[:, : self.free]), np.zeros((len(u), 1, u.shape[1]))

        def beyond(values: Array) -> Array:
            columns = dict(zip(coordinates.names, values, strict=True))
            return used(columns | {"maturity": np.array(self.smiles.longest)}) - _NEAR_THE_END

        if not (beyond(point.T) > 0).any():
            return np.zeros((len(u), 1)), rows
        steps = 1e-30j * np.eye(len(coordinates.names))[[*coordinates.positions, 0]]
        excess = beyond((point[:, None] + steps).transpose(2, 0, 1))
        excess = np.where(excess.real > 0, _STIFFNESS * excess, 0)
        rows[..., : self.free] = coordinates.pull_back(
            1e30 * excess.imag[:, None, :-1], u[:, : self.free]
        )
        return excess.real[:, :1], rows

    def _for_vix(self, u: Array) -> tuple[Array, Array, Array]:
        """The parameters, and the curve's knots and levels; a flat one has one level."""
        values = self.coordinates.parameters(u[:, : self.free])
        if self.levels is not None:
            return values, *self.levels.steps(u[:, self.free :])
        level = self.coordinates.names.index(self.network.model.require_curve_level())
        return values, np.ones(1), values[:, level, None]

    def _linearise_vix(self, term: VixTerm, u: Array) -> tuple[Array, Array]:
        values, knots, levels = self._for_vix(u)
        residuals, by_values, by_levels = term.linearise(
            values, knots, levels, self.coordinates.positions
        )
        level = self.network.model.require_curve_level()
        if level in self.coordinates.free:
            by_values[..., self.coordinates.free.index(level)] = by_levels[..., 0]
        by_logs = (by_levels * levels[:, None])[..., : u.shape[1] - self.free]
        return residuals, np.dstack(
            [self.coordinates.pull_back(by_values, u[:, : self.free]), by_logs]
        )

    def _variables(self, u: Array) -> tuple[Array, PullBack | None]:
        variables = np.zeros((len(u), len(self.smiles.maturity), len(self._names)))
        variables[..., self._of_parameters] = self.coordinates.parameters(u[:, None, : self.free])
        if self.levels is None:
            return variables, None
        variables[..., self._of_curve], pull_back = self.levels(u[:, self.free :])
        return variables, pull_back

    def _residuals(self, vols: Array, u: Array) -> Array:
        """Those of the nodes, the constant rest, and the curve's penalties."""
        smiles, levels = self.smiles, self.levels
        parts = [
            (vols * smiles.root_weight - smiles.target).reshape(len(u), -1),
            np.full((len(u), 1), smiles.rest**0.5),
        ]
        if levels is not None:
            parts.append((u[:, self.free :] - levels.centre) @ levels.penalty.T)
        return np.concatenate(parts, axis=1)


def _grid(network: Network, smiles: Smiles, jump_nodes: int, depth: float | None) -> Grid:
    if not jump_nodes:
        return network.grid(smiles.maturity, smiles.log_moneyness)
    from roughcal.surrogate.jumped import JumpedOptions

    options = smiles.maturity, smiles.log_moneyness
    return JumpedOptions(network, *options, smiles.deviation, jump_nodes, depth)
