"""Fits that begin where an earlier one ended: to save time, or to stay near it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roughcal.calibration.selection import Selection
from roughcal.calibration.solver.least_squares import coordinates_for, minimise, polish, with_knots
from roughcal.calibration.solver.optimum import Optimum, Options
from roughcal.calibration.solver.pull import Pull
from roughcal.calibration.solver.starts import on_knots
from roughcal.errors import DomainError, InputError
from roughcal.models.curve import ForwardVariance
from roughcal.results.calibration import Calibration
from roughcal.surrogate.network import Network

_WORSE = 1.15, 5e-5  # a warm fit is trusted up to this factor of the earlier RMSE, plus this
_ENOUGH = 1e-3  # of the RMSE; a refit takes no step that promises less


def from_fit(
    network: Network, selection: Selection, options: Options, earlier: Calibration
) -> Optimum:
    """If the descent from `earlier` ends badly, a cold start is tried too, and a note says so."""
    if earlier.model != network.model.name:
        raise InputError(
            f"the start is a fit of {earlier.model}; give one of {network.model.name}, or none"
        )
    warm, why = None, "it differs from this fit in having jumps"
    if earlier.jumps == options.jumps:
        why = "the network does not cover these quotes there"
        with suppress(DomainError):
            warm = _descent(network, selection, options, earlier)
    if warm is not None:
        lost = 1 - len(warm.iv) / len(selection.table)
        if warm.converged and lost < 0.02 and warm.rmse <= _WORSE[0] * earlier.rmse + _WORSE[1]:
            return warm
        why = f"it ended at an RMSE of {100 * warm.rmse:.3g}, from {100 * earlier.rmse:.3g} before"
    note = f"a cold start was tried in place of the given one, since {why}"
    cold = minimise(network, selection, options)
    is_better = warm is not None and len(warm.iv) >= len(cold.iv) and warm.rmse < cold.rmse
    best = warm if warm is not None and is_better else cold
    return replace(best, selection=best.selection.with_notes([note]))


def steadied(own: Optimum, options: Options, before: Mapping[str, float]) -> Optimum:
    """The day's `own` best fit, pulled towards the parameters of the day before."""
    network, coordinates = own.problem.network, own.problem.coordinates
    pulled = replace(options, pull=Pull(network.model, coordinates, before, own.norm))
    levels = coordinates.named(own.u)
    held = {**before, **{name: levels[name] for name in network.model.variances}}
    try:
        found = polish(
            network, own.selection, pulled, [(coordinates.from_named(held), own.curve), own.start]
        )
    except DomainError:
        note = "the network does not cover the quotes near the day before, so there is no pull"
        return replace(own, selection=own.selection.with_notes([note]))
    # What the quotes determine is judged without the pull.
    found.problem.pull = None
    residual, jacobian = (part[0] for part in found.problem.linearise(found.u[None]))
    state = {"gradient": residual @ jacobian, "curvature": jacobian.T @ jacobian}
    norm = float(np.linalg.norm(residual))
    return replace(found, residual=residual, jacobian=jacobian, norm=norm, **state)


def _descent(
    network: Network, selection: Selection, options: Options, earlier: Calibration
) -> Optimum:
    coordinates = coordinates_for(network, options)
    if len(selection.table) <= len(coordinates.free) or not coordinates.free:
        return minimise(network, selection, options)
    curve = options.curve if isinstance(options.curve, ForwardVariance) else None
    if options.curve == "fit":
        selection, knots = with_knots(selection)
        flat = ForwardVariance(knots[-1:], np.array([earlier.parameters[network.curve_level()]]))
        curve = on_knots(earlier.curve() or flat, knots)
    start = coordinates.from_named(earlier.parameters), curve
    return polish(network, selection, replace(options, enough=_ENOUGH), [start])
