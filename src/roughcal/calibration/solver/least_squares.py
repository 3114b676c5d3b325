"""Deep calibration: the parameters, and perhaps the curve, that fit selected quotes best."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from roughcal.calibration.knots import place_knots
from roughcal.calibration.selection import Selection
from roughcal.calibration.solver.coordinates import Bounds, Coordinates
from roughcal.calibration.solver.exact import Exact
from roughcal.calibration.solver.joint import VixTerm
from roughcal.calibration.solver.jump_starts import jump_start
from roughcal.calibration.solver.levels import FreeCurve, HeldCurve
from roughcal.calibration.solver.levenberg import Settings
from roughcal.calibration.solver.optimum import Optimum, Options, Start
from roughcal.calibration.solver.problem import Problem
from roughcal.calibration.solver.reduction import Reduction
from roughcal.calibration.solver.starts import cold_start, on_few_smiles, on_knots
from roughcal.errors import DomainError, InputError
from roughcal.market.quotes import remedy, tally
from roughcal.models.curve import ForwardVariance
from roughcal.models.jumps import law
from roughcal.support.arrays import Array
from roughcal.support.memory import require
from roughcal.support.threads import one_blas_thread
from roughcal.surrogate.network import Network

_NODES, _FEWEST_NODES, _MOST_NODES = 480, 8, 14  # on all smiles, and on each
_SETTINGS = Settings(damping=1e-6, patience=15, trusted_step=0.1)
_WITH_JUMPS = Settings(damping=1e-4, gain_tolerance=1.5e-4, patience=3)
_MANY = 5  # free parameters; with more, minima are many too, and the descents are doubled
_CORRECTIONS = 4
_AGREEMENT = 0.02  # of the RMSE: an error at the nodes this small costs 0.02% of it at most
_DEPTH = 9.0  # of the convolution; the optimum is checked against finer prices
_WORTH_A_DESCENT = 2e-3
_ROUNDING = 1e-6  # of single precision, in vol


@contextmanager
def one_thread() -> Iterator[None]:
    """Overflow is silenced too: a trial point may produce it, and solvers reject such points."""
    with one_blas_thread(), np.errstate(all="ignore"):
        yield


def prepare(network: Network, jumps: bool) -> None:
    """Compile or load the kernels, so that a fit's time is its own."""
    network.perceptron(np.float32)
    if jumps:
        from roughcal.models.jumps import convolution

        convolution.prepare()


def minimise(network: Network, selection: Selection, options: Options) -> Optimum:
    """Fit from a cold start."""
    coordinates = coordinates_for(network, options)
    if not coordinates.free and options.curve != "fit":
        raise InputError("every parameter is fixed; free one, or use `price`")
    _check_count(selection, len(coordinates.free), len(selection.table))
    reduction = reduce(selection, 0 if options.curve == "fit" or options.jumps else _MOST_NODES)
    few = on_few_smiles(network, selection, reduction, coordinates, options)
    if options.jumps:
        best = _with_jumps(few, selection, options, reduction)
    else:
        points = cold_start(few, options.starts, options.seed, _descents(few, options))[0]
        best = _from_few(few, points, selection, options, reduction)
    return _finished(best, options, reduction)


def _descents(without_jumps: Problem, options: Options) -> int:
    return options.starts * (2 if without_jumps.free > _MANY else 1)


def _from_few(
    few: Problem,
    points: Array,
    selection: Selection,
    options: Options,
    reduction: Reduction,
    best: Optimum | None = None,
) -> Optimum:
    """The best end on all smiles, which may be the `best` so far."""
    knots = None
    if options.curve == "fit":
        selection, knots = with_knots(selection)
    (first, guess), *others = [(u[: few.free], on_knots(few.curve(u), knots)) for u in points]
    best = _best_end(few.network, selection, options, [(first, guess)], reduction, best)
    if guess and best.curve:  # what all smiles taught the first curve holds for its rivals' too
        lesson = best.curve.level / guess.level
        others = [(u, one and replace(one, level=one.level * lesson)) for u, one in others]
    return _best_end(few.network, selection, options, others, reduction, best)


def with_knots(selection: Selection) -> tuple[Selection, Array]:
    """The selection, with any notes on the knots of a fitted curve; and those knots."""
    notes: list[str] = []
    knots = place_knots(selection.column("maturity"), notes)
    return selection.with_notes(notes), knots


def can_fit_curve(network: Network, fixed: Mapping[str, float], bounds: Bounds) -> bool:
    return network.encoding.shape_terms > 0 and network.model.curve_level not in {*fixed, *bounds}


def polish(
    network: Network, selection: Selection, options: Options, starts: list[Start]
) -> Optimum:
    """Descend on all smiles from each start, of coordinates and a curve, and finish the best."""
    reduction = reduce(selection)
    return _finished(_best_end(network, selection, options, starts, reduction), options, reduction)


def _best_end(
    network: Network,
    selection: Selection,
    options: Options,
    starts: list[Start],
    reduction: Reduction,
    best: Optimum | None = None,
) -> Optimum:
    coordinates = coordinates_for(network, options)
    for start in starts:
        problem, u = pose(network, reduction, coordinates, options, *start)
        end = descend(problem, selection, u, 0, best.norm if best else np.inf, options.enough)
        best = end if best is None or end.norm < best.norm else best
    assert best is not None
    return best


def _finished(optimum: Optimum, options: Options, reduction: Reduction) -> Optimum:
    """Whether the network covers a quote depends on the parameters. Quotes that it does not cover
    at the optimum are left out and counted, and the fit is repeated, until it covers all the rest.
    """
    problem, selection = optimum.problem, optimum.selection
    before = len(selection.table)
    while True:
        optimum, outside = _checked(optimum, reduction)
        if not outside:
            return optimum
        selection = selection.without(outside, uncovered=True)
        _check_count(selection, problem.free, before, next(iter(outside)))
        reduction = reduce(selection)
        again = _best_end(problem.network, selection, options, [optimum.start], reduction)
        optimum = replace(again, iterations=optimum.iterations + again.iterations)


def descend(
    problem: Problem,
    selection: Selection,
    u: Array,
    iterations: int = 0,
    rival: float = np.inf,
    enough: float = 0.0,
) -> Optimum:
    """It may give up once it cannot beat the `rival` norm, or gain the share `enough`."""
    settings = _WITH_JUMPS if problem.coordinates.jumps else _SETTINGS
    settings = replace(settings, rival=rival, gain_tolerance=max(settings.gain_tolerance, enough))
    end = problem.descend(u[None], settings)
    u, norm = end.x[0], float(end.norm[0])
    state = end.residual[0], norm, end.jacobian[0], end.gradient[0], end.curvature[0]
    return Optimum(
        problem,
        selection,
        u,
        problem.curve(u),
        *state,
        iterations + int(end.iterations[0]),
        end.stop[0],
    )


def coordinates_for(network: Network, options: Options) -> Coordinates:
    if options.starts < 1 or options.seed < 0 or not 0 <= options.smoothing < np.inf:
        raise InputError("starts must be at least 1, and the seed and smoothing not negative")
    require(2e6 * options.starts, f"{options.starts:,} starts", "fewer")
    fixed = dict(options.fixed)
    if options.curve != "flat":
        level = network.curve_level()
        if level in fixed or level in options.bounds:
            raise InputError(
                f"a forward variance curve replaces {level}; free it, or use a flat curve"
            )
        fixed[level] = network.domain.box[level][1]  # any value would do
    return Coordinates(network, fixed, options.bounds, options.jumps)


def reduce(selection: Selection, nodes: int = 0) -> Reduction:
    names = ("maturity", "log_moneyness", "mid_iv", "weight")
    maturity, k, iv, weight = map(selection.column, names)
    share = _NODES // (1 + int(np.count_nonzero(np.diff(maturity))))
    return Reduction(maturity, k, iv, weight, nodes or min(max(share, _FEWEST_NODES), _MOST_NODES))


def pose(
    network: Network,
    reduction: Reduction,
    coordinates: Coordinates,
    options: Options,
    free: Array,
    curve: ForwardVariance | None,
) -> tuple[Problem, Array]:
    """The problem on all smiles, made for the neighbourhood of a point; and that point."""
    smiles, levels, u = reduction.smiles, None, free
    if curve is not None:
        levels = (
            FreeCurve(network, curve, smiles.maturity, options.smoothing)
            if options.curve == "fit"
            else HeldCurve(network, curve, smiles.maturity)
        )
        u = np.r_[free, levels.start]
    if options.jumps:
        columns = Problem(network, smiles, coordinates, levels, 0).columns(u)
        deviation = np.sqrt(network.model.total_variance(columns))
        smiles = replace(smiles, deviation=np.maximum(deviation, 0.1 * smiles.deviation))
    vix = VixTerm(network.model, options.vix) if options.vix else None
    return Problem(
        network, smiles, coordinates, levels, vix=vix, depth=_DEPTH, pull=options.pull
    ), u


def _checked(optimum: Optimum, reduction: Reduction) -> tuple[Optimum, dict[str, Array]]:
    """The optimum with its vols at every quote, and any quotes that the network does not cover.

    Where the nodes misjudge the errors at the quotes, their targets are shifted by the difference
    and the descent goes on.
    """
    problem, selection = optimum.problem, optimum.selection
    network, coordinates = problem.network, problem.coordinates
    maturity, k = selection.column("maturity"), selection.column("log_moneyness")
    for left in range(_CORRECTIONS, -1, -1):
        u = optimum.u
        model = network, coordinates.named(u), optimum.curve, coordinates.jumps
        exact = Exact(*model, maturity, problem.columns(u))
        iv, outside, doubtful = exact(k)
        if outside:
            break
        errors = iv - selection.column("mid_iv")
        smiles = reduction.corrected(problem.smiles, errors, optimum.residual)
        before, problem.smiles = problem.smiles.target, smiles
        gap = np.linalg.norm(smiles.target - before)
        norm = np.linalg.norm(errors * reduction.root_weight)
        if not left or gap <= _AGREEMENT * norm + _ROUNDING:
            break
        if coordinates.jumps and _gain(optimum, smiles.target - before) < _WORTH_A_DESCENT:
            break
        optimum = descend(problem, selection, u, optimum.iterations)
    return replace(optimum, iv=iv, doubtful=doubtful), outside


def _gain(optimum: Optimum, shift: Array) -> float:
    """The share of the norm that another descent could save, after this shift of the targets."""
    problem, u = optimum.problem, optimum.u
    free = (u > problem.lower) & (u < problem.upper)
    pull = shift.ravel() @ optimum.jacobian[: shift.size, free]
    curvature = optimum.curvature[free][:, free]
    curvature += (1e-6 * np.trace(curvature) / max(free.sum(), 1) + 1e-30) * np.eye(free.sum())
    return float(pull @ np.linalg.solve(curvature, pull) / (2 * optimum.norm**2 + 1e-300))


def _with_jumps(
    few: Problem, selection: Selection, options: Options, reduction: Reduction
) -> Optimum:
    """A cold start that learns from one without jumps, and falls back on that fit if it wins."""
    fixed = {name: value for name, value in options.fixed.items() if name not in law.NAMES}
    bounds = {name: ends for name, ends in options.bounds.items() if name not in law.NAMES}
    plain, network = replace(options, fixed=fixed, bounds=bounds, jumps=False), few.network
    simpler = Problem(network, few.smiles, coordinates_for(network, plain), few.levels, vix=few.vix)
    ends, without = cold_start(simpler, options.starts, options.seed, options.starts)
    points, norm = jump_start(few, simpler, ends[0], _descents(simpler, options), options.seed)
    best = _from_few(few, points, selection, options, reduction)
    if norm < 0.8 * without or not simpler.lower.size:
        return best
    other = _from_few(simpler, ends, selection, plain, reduction, best)
    if other is best:
        return best
    start = few.coordinates.from_named(simpler.coordinates.named(other.u) | law.NONE), other.curve
    return _best_end(network, best.selection, options, [start], reduction, best)


def _check_count(selection: Selection, unknowns: int, before: int, reason: str = "") -> None:
    count = len(selection.table)
    if reason and count <= max(before / 2, unknowns):
        raise DomainError(
            f"at the best fit the network covers only {count} of {before} quotes ({reason}); "
            "narrow the quotes or the bounds, or train a wider network"
        )
    if count <= unknowns:
        lost = f" (left out: {tally(selection.dropped)})" if selection.dropped else ""
        wide = next((why for why in selection.dropped if why.startswith("spread of")), None)
        raise InputError(
            f"{count} usable quotes cannot determine {unknowns} parameters{lost}; "
            + (remedy(wide) if wide else "give more, or --fix some parameters")
        )
