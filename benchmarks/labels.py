"""Label speed against the usual methods, side by side on one thread."""

import itertools
import math
import time
from typing import NamedTuple

import numpy as np
import pandas as pd
import QuantLib as ql
from py_lets_be_rational import implied_volatility_from_a_transformed_rational_guess as jaeckel
from threadpoolctl import threadpool_limits

from roughcal import black
from roughcal.models.heston import pricing as heston
from roughcal.models.rbergomi import hybrid
from roughcal.models.rbergomi import pricing as averaged

HURSTS = (0.04, 0.07, 0.12)
# eta, rho, vol, maturity: around the centre of the paper's prior
SMILES = (
    (2.5, -0.9, 0.3, 0.05),
    (1.9, -0.9, 0.235, 0.25),
    (2.5, -0.8, 0.2, 0.5),
    (2.0, -0.7, 0.3, 1.0),
)
DEVIATIONS = np.linspace(-3, 1, 10)  # log-moneyness over the root of the total variance

# (steps, paths). The hybrid scheme first runs as published. Then its paths are chosen to make
# its noise about as large as its bias, which is its cheapest way to a given error.
HYBRID_EFFORTS = ((312, 30_000), (512, 5_000), (1024, 12_000), (2048, 30_000))
AVERAGED_EFFORTS = ((16, 1024), (16, 2048), (32, 2048), (32, 4096), (32, 8192))
LIMIT_EFFORT = (256, 2**18)

_run_numbers = itertools.count()


class Run(NamedTuple):
    steps: int
    paths: int
    error: float
    noise: float
    seconds: float  # a smile

    def __str__(self):
        return (
            f"{self.steps:5d} steps {self.paths:6d} paths: error {self.error:.2%} "
            f"(noise {self.noise:.2%}), {1e3 * self.seconds:7.1f} ms a smile"
        )


def timed(function, *args, **kwargs):
    start = time.process_time()
    result = function(*args, **kwargs)
    return result, time.process_time() - start


def rms(values):
    """NaN if any row has no vol."""
    return float(np.sqrt(np.mean(np.square(np.asarray(values)))))


def price_smiles(engine, steps, paths):
    """H moves a little on each call, so that no run reuses another's set-up or random numbers."""
    nudge = 1e-9 * next(_run_numbers)
    rows = [
        (hurst + nudge, eta, rho, vol**2, years, z * vol * math.sqrt(years))
        for hurst, (eta, rho, vol, years), z in itertools.product(HURSTS, SMILES, DEVIATIONS)
    ]
    points = pd.DataFrame(rows, columns=["H", "eta", "rho", "v0", "maturity", "log_moneyness"])
    return timed(engine.price, points, steps=steps, paths=paths)


def measure(engine, steps, paths, limit):
    """Cheap runs are repeated, to measure their error rather than their luck."""
    repeats = int(np.clip(4e7 // (steps * paths), 1, 10))
    results, seconds = zip(
        *(price_smiles(engine, steps, paths) for _ in range(repeats)), strict=True
    )
    error = rms([result["iv"] / limit - 1 for result in results])
    noise = rms([result["iv_stderr"] / limit for result in results])
    return Run(steps, paths, error, noise, np.mean(seconds) / (len(HURSTS) * len(SMILES)))


def rough_bergomi():
    limit, _ = price_smiles(averaged, *LIMIT_EFFORT)
    print(
        f"Rough Bergomi: {len(limit)} options in {len(HURSTS) * len(SMILES)} smiles. Errors are "
        "relative root mean squares, bias included,\nagainst the main engine at "
        f"{LIMIT_EFFORT[0]} steps and {LIMIT_EFFORT[1]} paths "
        f"(noise {rms(limit['iv_stderr'] / limit['iv']):.2%}). Target: 100 times faster."
    )
    ours = [measure(averaged, *effort, limit["iv"]) for effort in AVERAGED_EFFORTS]
    for effort in HYBRID_EFFORTS:
        theirs = measure(hybrid, *effort, limit["iv"])
        print(f"  hybrid {theirs}")
        if matches := [run for run in ours if run.error <= theirs.error]:
            best = min(matches, key=lambda run: run.seconds)
            print(f"    ours {best}: {theirs.seconds / best.seconds:.0f} times faster")
        else:
            print("    no run of ours was as accurate")


def plain_quantlib(points):
    """A model, an engine and an option for each row, then Jaeckel's solver."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    spot = ql.QuoteHandle(ql.SimpleQuote(1.0))
    vols = []
    for row in points.itertuples():
        process = ql.HestonProcess(
            curve, curve, spot, row.v0, row.kappa, row.theta, row.eta, row.rho
        )
        side, strike = 1 if row.log_moneyness >= 0 else -1, math.exp(row.log_moneyness)
        exercise = ql.EuropeanExercise(today + round(365 * row.maturity))
        option = ql.VanillaOption(ql.PlainVanillaPayoff(side, strike), exercise)
        option.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process)))
        value = option.NPV()
        vols.append(jaeckel(value, 1.0, strike, row.maturity, side) if value > 0 else math.nan)
    return np.array(vols)


def heston_labels(size=5_000):
    rng = np.random.default_rng(0)
    box = dict(
        kappa=(0, 10), theta=(0, 1), v0=(0, 1), rho=(-1, 0), eta=(0, 5), log_moneyness=(-0.1, 0.28)
    )
    points = pd.DataFrame({name: rng.uniform(*ends, size) for name, ends in box.items()})
    points["maturity"] = rng.integers(1, 74, size) / 365
    heston.price(points[:10])
    runs = {"plain QuantLib loop": timed(plain_quantlib, points)}
    for engine in ("quantlib", "auto", "saddle"):
        result, seconds = timed(heston.price, points, engine=engine)
        runs[f"ours, {engine}"] = result["iv"].to_numpy(), seconds
    print(f"Heston: {size} labels, uniform on the paper's domain. Errors are against `saddle`.")
    for name, (iv, seconds) in runs.items():
        wrong = np.abs(iv / runs["ours, saddle"][0] - 1) > 1e-5
        print(
            f"  {name:20s}{1e6 * seconds / size:6.1f} us a label, "
            f"speed {runs['plain QuantLib loop'][1] / seconds:4.1f}; "
            f"{np.isnan(iv).sum()} without a vol, {wrong.sum()} more than 1e-5 off"
        )


def inversion(size=1_000_000, sample=20_000):
    rng = np.random.default_rng(0)
    total_vol = 10 ** rng.uniform(-2, 0, size)
    k = total_vol * rng.uniform(-6, 4, size)
    log_price = black.log_price(k, total_vol)
    quotes = np.column_stack([np.exp(log_price), np.exp(k), np.sign(k)])[:sample].tolist()
    ours, our_time = timed(black.implied_vol, log_price, k, 1.0)
    theirs, their_time = timed(lambda: [jaeckel(p, 1.0, x, 1.0, side) for p, x, side in quotes])
    print("Inversion. Target: 50 times faster.")
    for name, vols, seconds in (
        ("py_lets_be_rational", theirs, their_time),
        ("ours", ours, our_time),
    ):
        error = np.abs(vols / total_vol[: len(vols)] - 1).max()
        print(f"  {name:20s}{1e6 * seconds / len(vols):6.2f} us a vol, largest error {error:.0e}")
    print(f"  {their_time / sample / (our_time / size):.0f} times faster")


def main():
    with threadpool_limits(1):
        for benchmark in (rough_bergomi, heston_labels, inversion):
            benchmark()
            print()


if __name__ == "__main__":
    main()
