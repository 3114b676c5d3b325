"""`roughcal.quotes`, `roughcal.calibrate` and `roughcal.posterior`."""

import datetime
import logging
import time
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from roughcal.api.tables import Table, read_curve
from roughcal.calibration.assess import describe, verified
from roughcal.calibration.coordinates import Bounds
from roughcal.calibration.least_squares import SMOOTHING, Options, minimise, one_thread
from roughcal.calibration.result import Calibration
from roughcal.calibration.samples import Posterior
from roughcal.calibration.selection import Selection, Weights, select
from roughcal.market import read_quotes
from roughcal.market.quotes import Quotes
from roughcal.models.curve import ForwardVariance
from roughcal.storage import PathLike
from roughcal.surrogate.files import network_for
from roughcal.surrogate.network import Network

log = logging.getLogger(__name__)


def quotes(
    source: Table, *, date: str | datetime.date | None = None, **reading: Any
) -> pd.DataFrame:
    """An option chain, from a file or a data frame in any known layout, as one tidy table.

    `attrs` holds the `layout`, the quote `date`, `notes`, and the rows `dropped`, by reason.
    `reading` takes the options of `roughcal quotes` that settle an ambiguous file.
    """
    read = read_quotes(source, date=date, **reading)
    read.report()
    table = read.table.copy()
    table.attrs = {
        "layout": read.layout,
        "date": read.date and read.date.isoformat(),
        "notes": list(read.notes),
        "dropped": dict(read.dropped),
    }
    return table


def calibrate(
    source: Table | Quotes,
    model: str,
    *,
    date: str | datetime.date | None = None,
    network: Network | PathLike | None = None,
    forward_variance: Table | None = None,
    weights: Weights = "equal",
    max_spread: float = 0.05,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    smoothing: float = SMOOTHING,
    starts: int = 4,
    seed: int = 0,
    verify: bool = False,
    threads: int | None = None,
) -> Calibration:
    """Fit a model to an option chain.

    Args:
        source: A file or data frame that `quotes` can read.
        model: "rbergomi" or "heston".
        date: The quote date, if the file cannot tell.
        network: A network or its file, in place of the shipped one.
        forward_variance: "fit", "flat", or a table of `maturity` and `forward_variance`. By
            default "fit" if the network takes a curve and `v0` is neither fixed nor bounded.
        weights: "equal"; "spread", the paper's mid / (ask - mid); "column", for the quotes' own
            `weight` column; or one number for each row of `quotes(source)`.
        max_spread: Quotes with (ask - bid) / mid of this or more are left out.
        fixed: Parameters to hold, by name.
        bounds: Narrower (low, high) than the network's domain, by name.
        smoothing: The cost, in decimal vol, of a jump by a factor of e in a fitted curve.
        starts: How many descents look for the best minimum.
        seed: Seeds the starting points and `verify`.
        verify: Reprice the result with the reference engine.
        threads: For `verify`; by default one a core.
    """
    net = network_for(model, network)
    fixed, bounds = fixed or {}, bounds or {}
    if forward_variance is None:
        takes_curve = net.encoding.shape_terms and net.model.curve_level not in {*fixed, *bounds}
        forward_variance = "fit" if takes_curve else "flat"
    options = Options(fixed, bounds, _curve(forward_variance), smoothing, starts, seed)
    selection = _select(source, date, net, weights, max_spread, options)
    net.perceptron(np.float32)
    with one_thread():
        started = time.perf_counter()
        optimum = minimise(net, selection, options)
        result = describe(optimum, list(fixed), time.perf_counter() - started)
    _report(result)
    if not result.converged:
        log.warning("the fit has not converged: %s", result.stop_reason)
    if verify:
        result = verified(result, seed, threads)
        if result.network_error and (unpriced := result.network_error["unpriced"]):
            log.warning(
                "the reference engine could not price %d quotes; its RMSE omits them", unpriced
            )
    return result


def posterior(
    source: Table | Quotes,
    model: str,
    *,
    date: str | datetime.date | None = None,
    network: Network | PathLike | None = None,
    forward_variance: Table = "flat",
    weights: Weights = "equal",
    max_spread: float = 0.05,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    prior: str = "flat",
    noise: float | None = None,
    spread_fraction: float | None = None,
    walkers: int = 24,
    effective_samples: int = 1000,
    max_steps: int = 10_000,
    seed: int = 0,
    progress: bool = False,
) -> Posterior:
    """Sample the posterior over a model's parameters, until the chain has converged.

    The first arguments are `calibrate`'s. A curve, fitted or given, is held fixed while sampling.

    Args:
        prior: "flat" over the network's domain, or the "paper"'s Table 1.
        noise: The standard deviation of a quote of mean weight, in decimal vol. By default it is
            inferred, and so includes the model's misfit.
        spread_fraction: Instead of `noise` and `weights`: noise as a fraction of each spread.
        walkers: The ensemble's size.
        effective_samples: How many the chain must hold to count as converged.
        max_steps: Stop here, converged or not.
        progress: Show progress on standard error.
    """
    from roughcal.calibration.bayes import Sampling, sample

    net = network_for(model, network)
    sampling = Sampling(
        prior, noise, spread_fraction, walkers, effective_samples, max_steps, progress
    )
    options = Options(fixed or {}, bounds or {}, _curve(forward_variance), seed=seed)
    selection = _select(source, date, net, weights, max_spread, options)
    with one_thread():
        result = sample(net, selection, options, sampling)
    _report(result)
    if not result.converged:
        log.warning("the chain has not converged: %s", "; ".join(result.diagnostics["problems"]))
    if share := result.diagnostics["outside_domain"]:
        log.warning("%.2g%% of the sampled vols lie outside the network's domain", 100 * share)
    return result


def _curve(choice: Table) -> str | ForwardVariance:
    return choice if isinstance(choice, str) and choice in ("fit", "flat") else read_curve(choice)


def _select(
    source: Table | Quotes,
    date: str | datetime.date | None,
    network: Network,
    weights: Weights,
    max_spread: float,
    options: Options,
) -> Selection:
    # The reader sorts and drops rows, so weights that match a frame must travel with it.
    if isinstance(source, pd.DataFrame) and np.shape(weights) == (len(source),):
        source, weights = source.assign(weight=np.asarray(weights)), "column"
    read = source if isinstance(source, Quotes) else read_quotes(source, date=date)
    given = options.curve if isinstance(options.curve, ForwardVariance) else None
    return select(read, network, weights, max_spread, given)


def _report(result: Calibration | Posterior) -> None:
    for note in result.notes:
        log.info("%s", note)
    for reason, count in result.dropped.items():
        log.warning("left out %d quotes: %s", count, reason)
