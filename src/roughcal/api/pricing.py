"""`roughcal.price`."""

import logging

import pandas as pd

from roughcal.api.tables import Table, as_frame, numbers, read_curve
from roughcal.calibration.result import Calibration, load_calibration
from roughcal.errors import InputError
from roughcal.models import get_model
from roughcal.storage import PathLike
from roughcal.surrogate.files import network_for
from roughcal.surrogate.network import Network
from roughcal.surrogate.pricing import by_network, by_reference

log = logging.getLogger(__name__)


def price(
    points: Table,
    model: str | None = None,
    *,
    engine: str = "network",
    network: Network | PathLike | None = None,
    forward_variance: Table | None = None,
    calibration: Calibration | PathLike | None = None,
    tolerance: float | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> pd.DataFrame:
    """The rows of `points`, plus `iv` and, for Monte Carlo, `iv_stderr`.

    A row that cannot be priced gets NaN. Such rows are counted by reason in a logged warning and in
    the result's `attrs["unpriced"]`.

    Args:
        points: A data frame or a file with the model's parameters, `maturity` in years and
            `log_moneyness`, log(K/F). Other columns pass through.
        model: "rbergomi" or "heston".
        engine: "network", or "reference" for Monte Carlo or Fourier integration.
        network: A network or its file, in place of the shipped one.
        forward_variance: A table of `maturity` and `forward_variance`, in place of `v0`.
        calibration: A result or its file, which supplies the model, parameters and curve.
        tolerance: The relative standard error that Monte Carlo should reach.
        seed: Monte Carlo's seed.
        threads: Monte Carlo's threads; by default one a core. The result does not depend on it.
    """
    _check_engine(engine, network, tolerance, seed)
    table, known = as_frame(points), dict[str, float]()
    if calibration is not None:
        if not isinstance(calibration, Calibration):
            calibration = load_calibration(calibration)
        if model not in (None, calibration.model) or forward_variance is not None:
            raise InputError(
                "a calibration brings its own model and curve; leave those options out"
            )
        model, known = calibration.model, calibration.parameters
        forward_variance = calibration.forward_variance
    if model is None:
        raise InputError("name a model, or a calibration to price with")
    chosen, curve = get_model(model), None
    supplied = set(known)
    if forward_variance is not None:
        supplied.add(chosen.require_curve_level())
        curve = read_curve(forward_variance)
    if unused := sorted(supplied & set(table.columns)):
        log.warning("the calibration or curve replaces the columns %s", ", ".join(unused))
    names = [
        name for name in (*chosen.parameters, "maturity", "log_moneyness") if name not in supplied
    ]
    values = numbers(table, names, "the table of points").assign(**known)
    if engine == "network":
        priced = by_network(network_for(model, network), values, curve)
    else:
        priced = by_reference(
            chosen, values, curve, seed=seed, threads=threads, tolerance=tolerance
        )
    return _combine(table, priced, tolerance)


def _check_engine(engine: str, network: object, tolerance: float | None, seed: int) -> None:
    if engine not in ("network", "reference"):
        raise InputError(f"unknown engine {engine!r}; choose network or reference")
    if engine == "reference" and network is not None:
        raise InputError("the reference engine uses no network; drop one of the two options")
    if tolerance is not None and (engine == "network" or not 0 < tolerance < 1):
        raise InputError("a tolerance is a number between 0 and 1, for the reference engine only")
    if seed < 0:
        raise InputError("the seed must not be negative")


def _combine(table: pd.DataFrame, priced: pd.DataFrame, tolerance: float | None) -> pd.DataFrame:
    result = table.copy()
    for name in ("iv", "iv_stderr"):
        if name in result:
            kept = f"input_{name}"
            while kept in result:
                kept = f"input_{kept}"
            log.warning("the input's column %s is kept as %s", name, kept)
            result = result.rename(columns={name: kept})
        if name in priced:
            result[name] = priced[name].to_numpy(float)
    counts = priced["reason"][priced["reason"] != ""].value_counts()
    result.attrs["unpriced"] = {str(reason): int(count) for reason, count in counts.items()}
    for reason, count in counts.items():
        log.warning("%d of %d rows not priced: %s", count, len(result), reason)
    if tolerance is not None and "iv_stderr" in result:
        missed = int((result["iv_stderr"] > tolerance * result["iv"]).sum())
        if missed:
            log.warning("%d rows missed the tolerance at the path limit; see iv_stderr", missed)
    return result
