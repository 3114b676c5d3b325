"""Deep calibration: the parameters, and perhaps the curve, that fit selected quotes best."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache, partial

import numpy as np
import pandas as pd
from threadpoolctl import ThreadpoolController

from roughcal.arrays import Array
from roughcal.calibration.coordinates import Bounds, Coordinates
from roughcal.calibration.levenberg import SMALL_GAIN, SMALL_STEP, levenberg_marquardt
from roughcal.calibration.problem import CurveProblem, Problem
from roughcal.calibration.selection import Selection
from roughcal.calibration.starts import cold_start, curve_start, thin
from roughcal.calibration.swaps import implied_curve
from roughcal.errors import DomainError, InputError
from roughcal.models.curve import ForwardVariance
from roughcal.surrogate.network import Network

SMOOTHING = 1e-3


@dataclass(frozen=True)
class Options:
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    #: "flat", "fit", or a curve to hold fixed.
    curve: str | ForwardVariance = "flat"
    smoothing: float = SMOOTHING
    starts: int = 4
    seed: int = 0


@dataclass(frozen=True)
class Optimum:
    problem: Problem
    selection: Selection
    u: Array
    iterations: int
    stop: str

    @property
    def converged(self) -> bool:
        return self.stop in (SMALL_GAIN, SMALL_STEP)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


@contextmanager
def one_thread() -> Iterator[None]:
    """Products this small gain nothing from threads, and lose badly on a busy machine.

    Overflow is silenced too: a trial point may produce it, and solvers reject such points.
    """
    with _thread_pools().limit(limits=1, user_api="blas"), np.errstate(all="ignore"):
        yield


def minimise(network: Network, selection: Selection, options: Options) -> Optimum:
    """Fit from a cold start.

    Whether the network covers a quote depends on the parameters. Quotes that it does not cover at
    the optimum are left out and counted, and the fit is repeated, until it covers all that remain.
    """
    table, curve = selection.table, _first_curve(network, selection, options)
    level = {} if curve is None else {str(network.model.curve_level): float(curve.level[0])}
    coordinates = Coordinates(network, {**options.fixed, **level}, options.bounds)
    if not coordinates.free and options.curve != "fit":
        raise InputError("every parameter is fixed; free one, or use `price`")
    _check_count(selection, len(coordinates.free), len(table))
    few = Problem(network, thin(table, 80), coordinates, curve)
    u, iterations = cold_start(few, options.starts, options.seed), 0
    pose: Callable[[pd.DataFrame], Problem] = partial(
        Problem, network, coordinates=coordinates, curve=curve
    )
    if curve is not None and options.curve == "fit":
        pose = partial(
            CurveProblem, network, coordinates=coordinates, start=curve, smoothing=options.smoothing
        )
        u = curve_start(pose(thin(table, 500)), np.r_[u, np.log(curve.level)])
    while True:
        problem = pose(selection.table)
        end = levenberg_marquardt(problem.linearise, u[None], problem.lower, problem.upper)
        u, iterations = end.x[0], iterations + int(end.iterations[0])
        reasons = problem.outside(u)
        if (reasons == "").all():
            return Optimum(problem, selection, u, iterations, end.stop[0])
        selection = selection.without(reasons)
        _check_count(selection, len(coordinates.free), len(table), reasons[reasons != ""][0])


def _check_count(selection: Selection, unknowns: int, before: int, reason: str = "") -> None:
    count = len(selection.table)
    if reason and count <= max(before / 2, unknowns):
        raise DomainError(
            f"at the best fit the network covers only {count} of {before} quotes ({reason}); "
            "narrow the quotes or the bounds, or train a wider network"
        )
    if count <= unknowns:
        raise InputError(f"{count} usable quotes cannot determine {unknowns} parameters; give more")


def _first_curve(
    network: Network, selection: Selection, options: Options
) -> ForwardVariance | None:
    if options.starts < 1 or options.seed < 0 or not 0 <= options.smoothing < np.inf:
        raise InputError("starts must be at least 1, and the seed and smoothing not negative")
    if options.curve == "flat":
        return None
    level = network.curve_level()
    if level in options.fixed or level in options.bounds:
        raise InputError(f"a forward variance curve replaces {level}; free it, or use a flat curve")
    if isinstance(options.curve, ForwardVariance):
        return options.curve
    return implied_curve(selection.table, *network.domain.box[level])
