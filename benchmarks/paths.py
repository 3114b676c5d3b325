"""Paths beside the hybrid scheme's. Run as a module, it writes docs/paths.md's table of errors."""

import argparse
import logging
import time

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import roughcal
from benchmarks.pages import write
from roughcal import black
from roughcal.models import MODELS
from roughcal.models.jumps import law
from roughcal.models.rbergomi import hybrid
from roughcal.surrogate.pricing import mean_levels

DEVIATIONS = np.array([-2, -1, 0, 0.5, 1])  # log-moneyness over the root of the expected variance
PATHS, STEPS = 100_000, 252
HYBRID_PATHS, HYBRID_STEPS = 20_000, (252, 1008, 4032, 16128)

#: Like a curve fitted to SPX: uneven at first, then rising.
CURVE = {
    "maturity": [0.003, 0.014, 0.022, 0.03, 0.041, 0.08, 0.33, 0.6, 0.85, 1.1],
    "forward_variance": [0.033, 0.015, 0.054, 0.023, 0.057, 0.039, 0.037, 0.044, 0.047, 0.085],
}
JUMPS = {"down_rate": 0.15, "down_size": 0.14, "up_rate": 1.5, "up_size": 0.03, "ruin_rate": 0.002}
#: Where fits to SPX end, without jumps and with them. The curve replaces v0 but in Heston.
FITS = (
    ("rbergomi", {"H": 0.052, "eta": 3.65, "rho": -1}),
    ("rbergomi", {"H": 0.05, "eta": 2.4, "rho": -1} | JUMPS),
    ("mbergomi", {"H": 0.08, "eta": 4.5, "eta2": 1.5, "mix": 0.3, "kappa": 1, "rho": -1}),
    ("mbergomi", dict(H=0.31, eta=7.5, eta2=2.1, mix=0.77, kappa=1.5, rho=-0.93) | JUMPS),
    ("heston", {"kappa": 20, "theta": 0.026, "v0": 0.007, "rho": -0.59, "eta": 4.1}),
    ("heston", {"kappa": 2, "theta": 0.037, "v0": 0.0064, "rho": -0.74, "eta": 0.7} | JUMPS),
    ("rheston", {"H": 0.005, "eta": 0.5, "rho": -0.7, "kappa": 0}),
    ("rheston", {"H": 0.14, "eta": 0.6, "rho": -0.7, "kappa": 0.5} | JUMPS),
)


def as_fit(model, parameters, curve=CURVE):
    """A calibration to no quotes, so with a forward of 1."""
    curve = None if "v0" in parameters else pd.DataFrame(curve)
    level = {} if curve is None else {"v0": curve["forward_variance"][0]}
    unfitted = 0.0, 0.0, 0, True, "", 0, 0.0, None, [], [], [], {}, []
    jumps = law.NAMES[0] in parameters
    return roughcal.Calibration(model, parameters | level, *unfitted, curve, jumps=jumps)


def reference(fit, maturity):
    """The options, with the reference engine's `iv` and `iv_error`."""
    columns = {name: np.array([value], float) for name, value in fit.parameters.items()}
    columns["maturity"] = np.array([maturity])
    if curve := fit.curve():
        columns["v0"] = mean_levels(curve, columns["maturity"])
    k = DEVIATIONS * np.sqrt(MODELS[fit.model].total_variance(columns))
    points = {"maturity": maturity, "log_moneyness": k}
    return roughcal.price(points, calibration=fit, engine="reference", threads=1)


def returns(fit, columns, **options):
    """The spot over its forward on some days of daily paths of a year, [day, path]."""
    grid = {"maturity": 1, "steps": STEPS, "batch": 4096, "threads": 1}
    batches = roughcal.simulate(fit, **grid, **options)
    return np.vstack([(batch.spot[:, columns] / batch.forward[columns]) for batch in batches]).T


def errors(spots, options):
    """The vols of plain mean payoffs less the reference's, and their standard errors."""
    k, maturity, iv = options[["log_moneyness", "maturity", "iv"]].to_numpy().T
    payoffs = np.maximum(np.where(k < 0, -1, 1) * (spots[:, None] - np.exp(k)), 0)
    vega = np.exp(black.log_vega(k, iv * np.sqrt(maturity))) * np.sqrt(maturity)
    found = black.implied_vol(np.log(payoffs.mean(axis=0)), k, maturity)
    return found - iv, payoffs.std(axis=0) / np.sqrt(len(spots)) / vega


def rows(fit, paths):
    """For the table: a month and a year, from the same paths."""
    days = [STEPS // 12, STEPS]
    for day, spots in zip(days, returns(fit, days, paths=paths), strict=True):
        options = reference(fit, day / STEPS)
        error, noise = errors(spots, options)
        noise = np.hypot(noise, options["iv_error"]).max()
        score = (spots.mean() - 1) / spots.std() * np.sqrt(paths)
        cells = [str(day), *(f"{100 * e:+.2f}" for e in error), f"{100 * noise:.2f}"]
        yield " | ".join([*cells, f"{score:+.1f}"])


def table(paths):
    strikes = " | ".join(f"z = {z:g}" for z in DEVIATIONS)
    yield f"| Model | Parameters | Days | {strikes} | Noise | Mean spot |\n"
    yield "|---" * (5 + len(DEVIATIONS)) + "|\n"
    for model, parameters in FITS:
        fit = as_fit(model, parameters)
        named = [f"{name} {value:g}" for name, value in parameters.items() if name not in JUMPS]
        labels = [f"{model}{' with jumps' * fit.jumps} | {', '.join(named)}", "|"]
        for label, row in zip(labels, rows(fit, paths), strict=True):
            yield f"| {label} | {row} |\n"


def report(name, start, share, error, noise):
    """Print a run that drew a `share` of the paths; give its error, and its time for them all."""
    seconds = (time.process_time() - start) / share
    error, noise = (100 * np.sqrt(np.mean(np.square(values))) for values in (error, noise))
    print(f"  {name:28s}error {error:5.2f} (noise {noise:.2f}), {seconds:5.1f} s")
    return error, seconds


def compare():
    parameters = FITS[0][1] | {"v0": 0.04}
    fit = as_fit("rbergomi", parameters)
    options = reference(fit, 1.0)
    returns(fit, [STEPS], paths=1)  # compiles
    print(
        f"Paths: {PATHS:,} of {STEPS} steps, rough Bergomi at {parameters}, on one core.\nErrors "
        f"are root mean squares over {len(options)} strikes at one year, in vol points. The hybrid "
        f"scheme draws {HYBRID_PATHS:,} antithetic\npaths and stores none; its time is scaled up."
    )
    ours = []
    for name, effort in (
        ("ours, by default", {}),
        ("ours, no inner steps", {"resolution": 1}),
    ):
        start = time.process_time()
        spots = returns(fit, [STEPS], paths=PATHS, **effort)[0]
        ours.append(report(name, start, 1, *errors(spots, options)))
    for steps in HYBRID_STEPS:
        start = time.process_time()
        found = hybrid.price(options.assign(**parameters), steps=steps, paths=HYBRID_PATHS)
        gaps = (found["iv"] - options["iv"]).to_numpy(), found["iv_stderr"].to_numpy()
        error, seconds = report(f"hybrid, {steps:,} steps", start, HYBRID_PATHS / PATHS, *gaps)
        if matches := [cost for reached, cost in ours if reached <= error]:
            print(f"    {seconds / min(matches):.1f} times our quickest run that is as accurate")
        else:
            print("    no run of ours was as accurate")


def main():
    with threadpool_limits(1):
        compare()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paths", description=__doc__)
    parser.add_argument("--paths", type=int, default=1_000_000)
    logging.disable(logging.WARNING)  # these fits have no forwards
    write("paths.md", errors="".join(table(parser.parse_args().paths)))
