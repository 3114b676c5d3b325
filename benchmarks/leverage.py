"""What a leverage costs, beside QuantLib's. Run as a module, it writes docs/paths.md's table."""

import logging
import os
import tempfile
import time
import tracemalloc
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import QuantLib as ql

import roughcal
from benchmarks import days
from benchmarks.pages import write
from benchmarks.timing import best
from roughcal import black
from roughcal.market import Quotes
from roughcal.valuation.paths.particles import JUDGED
from tools.update_docs import ROOT

TODAY, DAY_COUNT = ql.Date(1, 1, 2020), ql.Actual365Fixed()
OTHER_MODELS, THEIR_DAY = ("rbergomi", "heston", "rheston"), "2023-02-15"


def misses(fit: roughcal.Calibration, maturity: np.ndarray, paths: int) -> np.ndarray:
    """The vols of plain mean payoffs less the surface's, in vol points: [maturity, strike]."""
    k = np.outer(fit.surface.iv(maturity, 0) * np.sqrt(maturity), JUDGED)
    total = np.zeros(k.shape)
    for batch in roughcal.simulate(fit, times=maturity, paths=paths, batch=2048):
        spot = (batch.spot / batch.forward)[:, 1:, None]
        total += np.maximum(np.where(k < 0, -1, 1) * (spot - np.exp(k)), 0).sum(axis=0)
    found = black.implied_vol(np.log(total / paths), k, maturity[:, None])
    return 100 * (found - fit.surface.iv(maturity[:, None], k))


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def quantlib_slv(fit: roughcal.Calibration, last: int, paths: int = 2**15):
    """Its Heston model and leverage for our local vols, to the day `last`, on a forward of one."""
    ql.Settings.instance().evaluationDate = TODAY
    rates = ql.YieldTermStructureHandle(ql.FlatForward(TODAY, 0.0, DAY_COUNT))
    named = (fit.parameters[name] for name in ("v0", "kappa", "theta", "eta", "rho"))
    model = ql.HestonModel(ql.HestonProcess(rates, rates, ql.makeQuoteHandle(1.0), *named))
    times, k = (np.arange(last) + 0.5) / 365, 0.02 * np.sinh(np.linspace(-4.6, 3.9, 240))
    vols = np.minimum(fit.surface.local_vol(times, k[:, None]), 3)
    local = ql.FixedLocalVolSurface(
        TODAY, times.tolist(), np.exp(k).tolist(), ql.Matrix(vols.tolist()), DAY_COUNT
    )
    local.enableExtrapolation()
    draws = ql.MTBrownianGeneratorFactory(1)
    slv = ql.HestonSLVMCModel(local, model, draws, TODAY + last, 730, 201, paths)
    return model, slv.leverageFunction()


def _quantlib_misses(fit, model, leverage, ends: np.ndarray) -> list[float]:
    engine = ql.FdHestonVanillaEngine(
        model, 100, 200, 50, 0, ql.FdmSchemeDesc.Hundsdorfer(), leverage
    )
    found = []
    for day in ends.tolist():
        for k in JUDGED * fit.surface.iv(day / 365, 0) * np.sqrt(day / 365):
            payoff = ql.PlainVanillaPayoff(ql.Option.Put if k < 0 else ql.Option.Call, np.exp(k))
            option = ql.VanillaOption(payoff, ql.EuropeanExercise(TODAY + day))
            option.setPricingEngine(engine)
            iv = black.implied_vol(np.log(option.NPV()), k, day / 365)
            found.append(100 * (iv - fit.surface.iv(day / 365, k)))
    return found


def _draw(fit: roughcal.Calibration, paths: int) -> None:
    for _ in roughcal.simulate(fit, maturity=1, steps=252, paths=paths, batch=4096, threads=1):
        pass


def _peak(fit: roughcal.Calibration, paths: int) -> float:
    tracemalloc.start()
    _draw(fit, paths)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main(quotes: Quotes) -> None:
    fit = roughcal.calibrate(quotes, "mbergomi", jumps=True, surface=True)
    heston, plain = roughcal.calibrate(quotes, "heston", surface=True), replace(fit, surface=None)
    print("Leverage: 100,000 paths of 252 steps of mixed Bergomi with jumps, on one core")
    with tempfile.TemporaryDirectory() as empty, patch.dict(os.environ, XDG_CACHE_HOME=empty):
        _draw(plain, 1)
        finding, ours = (best(lambda f=f: _draw(f, 1), 1) for f in (fit, heston))
    pairs = [[best(lambda f=f: _draw(f, 100_000), 1) for f in (plain, fit)] for _ in range(3)]
    without, levered = np.min(pairs, axis=0)
    print(f"  {without:.1f} s without, and {levered / without:.2f} times that with it")
    print(f"  finding it: {finding:.1f} s, {finding / without:.1f} times those paths")
    print(
        f"  memory: {_peak(fit, 10_000):.0f} MB for 10,000, {_peak(fit, 100_000):.0f} for 100,000"
    )
    ends, start = np.array([7, 30, 91, 365]), time.process_time()
    theirs = quantlib_slv(heston, 365)
    seconds, missed = time.process_time() - start, _quantlib_misses(heston, *theirs, ends)
    print(f"Heston on that chain; the RMSE at {', '.join(map(str, ends))} days, in vol points")
    print(
        f"  ours, to the last expiry: {ours:.1f} s, {rms(misses(heston, ends / 365, 400_000)):.2f}"
    )
    print(f"  HestonSLVMCModel, to one year: {seconds:.1f} s, {rms(missed):.2f}")


def row(name: str, quotes: Quotes, model: str) -> dict[str, str]:
    fit = roughcal.calibrate(quotes, model, jumps=True, surface=True)
    expiries = fit.surface.expiries[fit.surface.expiries <= 1]
    missed = misses(fit, expiries, 1_000_000)
    reported = roughcal.simulate(fit, times=expiries, paths=1).repricing["rmse"]
    cells = rms(missed), max(map(rms, missed)), 100 * reported
    named = zip(("RMSE", "The worst expiry's", "Reported by the run"), cells, strict=True)
    print(found := {"Day": name, "Model": model} | {n: f"{v:.3f}" for n, v in named}, flush=True)
    return found


if __name__ == "__main__":
    logging.disable(logging.WARNING)
    rows = [row(day, days.read(day), "mbergomi") for day in days.SPX]
    rows += [row(THEIR_DAY, days.read(THEIR_DAY), model) for model in OTHER_MODELS]
    rows.append(row("SPY 2023-09-14", days.read("SPY 2023-09-14"), "mbergomi"))
    earnings = roughcal.market.read_quotes(ROOT / "tests/data/cases/earnings.csv")
    rows.append(row("A made-up day before earnings", earnings, "mbergomi"))
    write("paths.md", repricing=rows)
