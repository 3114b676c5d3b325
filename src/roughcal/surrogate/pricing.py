"""Implied vols for a table of points, by a network or by a model's reference engine."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from roughcal.models.base import Columns, Model
from roughcal.models.curve import ForwardVariance
from roughcal.models.jumps import law
from roughcal.support.arrays import Array
from roughcal.support.threads import cores
from roughcal.surrogate.domain import first_reason
from roughcal.surrogate.network import Network


def by_network(
    network: Network,
    points: pd.DataFrame,
    curve: ForwardVariance | None = None,
    jumps: bool = False,
) -> pd.DataFrame:
    """`iv`, the `reason` why it is NaN, and any `doubt` about it."""
    reasons = unusable(network.model, points, curve, jumps)
    columns = network.columns(points)
    if curve is not None:
        columns |= network.seen(curve, np.where(reasons == "", columns["maturity"], 1))
    table = pd.DataFrame(columns)
    if jumps:
        masks = network.domain.outside_box({"log_moneyness": columns["log_moneyness"]})
        for found in (first_reason(masks, reasons.shape), _at_the_money(network, columns)):
            reasons = np.where(reasons == "", found, reasons)
        table = table.assign(**{name: points[name].to_numpy(float) for name in law.NAMES})
        predict, keys = partial(_predict, network), [*network.encoding.variables, "maturity"]
        priced = _jumped(network.model, predict, table[reasons == ""], keys, network.reach)
    else:
        priced = _predict(network, table[reasons == ""])
        priced["iv"] = priced["iv"].where(priced["reason"] == "")
    return for_all(priced, points, reasons)


def by_reference(
    model: Model,
    points: pd.DataFrame,
    curve: ForwardVariance | None = None,
    jumps: bool = False,
    *,
    seed: int = 0,
    threads: int | None = None,
    tolerance: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """As `by_network`, with the errors that the engine estimates. By default on all cores."""
    reasons = unusable(model, points, curve, jumps)
    keys = [name for name in (*model.parameters, "maturity") if name in points]
    names = [*keys, "log_moneyness", *(law.NAMES if jumps else ())]
    usable = points[names].reset_index(drop=True)[reasons == ""]
    if curve is not None:
        expiries, index = np.unique(usable["maturity"], return_inverse=True)
        shapes = np.empty(len(expiries), object)
        for i, maturity in enumerate(expiries):
            shapes[i] = curve.shape(maturity)
        level = {model.require_curve_level(): mean_levels(curve, expiries)[index]}
        usable = usable.assign(**level, shape=shapes[index])
    engine = partial(
        model.price, seed=seed, threads=threads or cores(), tolerance=tolerance, options=options
    )

    def price(table: pd.DataFrame) -> pd.DataFrame:
        columns = {
            n: table[n].to_numpy(float) for n in (*model.parameters, "maturity", "log_moneyness")
        }
        return _doubted(model, columns, engine(table))

    priced = _jumped(model, price, usable, keys, _wide_reach) if jumps else price(usable)
    return for_all(priced, points, reasons)


def mean_levels(curve: ForwardVariance, maturity: Array) -> Array:
    """The curve's mean up to each maturity."""
    return curve.integral(maturity) / maturity


def _predict(network: Network, table: pd.DataFrame) -> pd.DataFrame:
    """Outside the domain the network's vol is only a guess, and has a reason beside it."""
    columns = network.columns(table)
    reasons = network.domain.reasons(columns)
    with np.errstate(all="ignore"):
        iv = network.predict(columns)
    reasons[(reasons == "") & ~(iv > 0)] = "the network gives no positive vol"
    return _doubted(network, columns, pd.DataFrame({"iv": iv, "reason": reasons}, table.index))


def _doubted(pricer: Model | Network, columns: Columns, priced: pd.DataFrame) -> pd.DataFrame:
    with np.errstate(all="ignore"):
        return priced.assign(doubt=first_reason(pricer.doubtful(columns), (len(priced),)))


def _at_the_money(network: Network, columns: Columns) -> Array:
    return network.domain.reasons({**columns, "log_moneyness": 0 * columns["maturity"]})


def _wide_reach(deviation: Array, lowest: Array, highest: Array) -> tuple[Array, Array]:
    """Wider than the options, and than any jump to them that counts."""
    low = np.minimum(np.maximum(-60 * deviation, -8), 1.3 * lowest)
    return low, np.maximum(np.minimum(20 * deviation, 5), 1.3 * highest)


def _jumped(
    model: Model, diffusion: Any, table: pd.DataFrame, keys: list[str], reach: Any
) -> pd.DataFrame:
    from roughcal.models.jumps.pricing import with_jumps

    if table.empty:
        return diffusion(table)
    columns = {name: table[name].to_numpy(float) for name in (*model.parameters, "maturity")}
    with np.errstate(all="ignore"):  # the pricer says what is wrong with such a row
        deviation = np.sqrt(model.total_variance(columns))
    deviation = np.where((deviation > 0) & np.isfinite(deviation), deviation, 1.0)
    return with_jumps(diffusion, table, keys, deviation, reach)


def for_all(priced: pd.DataFrame, points: pd.DataFrame, reasons: Array) -> pd.DataFrame:
    priced = priced.reindex(range(len(points))).set_axis(points.index)
    reasons = np.where(reasons == "", priced["reason"], reasons)
    return priced.assign(reason=reasons, doubt=np.where(reasons == "", priced["doubt"], ""))


def unusable(
    model: Model, points: pd.DataFrame, curve: ForwardVariance | None, jumps: bool
) -> Array:
    replaced = None if curve is None else model.curve_level
    masks = {
        f"{name} is not a finite number": ~np.isfinite(points[name].to_numpy(float))
        for name in (*model.parameters, "maturity", "log_moneyness")
        if name != replaced
    }
    maturity = points["maturity"].to_numpy(float)
    masks["maturity is not positive"] = maturity <= 0
    if curve is not None:
        masks["expires after the curve's end"] = curve.ends_before(maturity)
    if jumps:
        masks |= law.unsupported({n: points[n].to_numpy(float) for n in (*law.NAMES, "maturity")})
    return first_reason(masks, maturity.shape)
