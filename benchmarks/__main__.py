"""Every speed comparison, each as a ratio of two timings from this one run."""

import argparse
import io
import logging
import os
import tempfile
from contextlib import nullcontext, redirect_stdout
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import roughcal
from benchmarks.pages import write
from roughcal.market import Quotes, liquid, read_quotes
from roughcal.models import MODELS
from roughcal.paper.sample import write_sample

PARTS = (
    "labels",
    "scaling",
    "inference",
    "calibration",
    "release",
    "surface",
    "joint",
    "rough_heston",
    "paths",
    "leverage",
    "values",
)
#: Within ROUGHCAL_DATA: the paper's day, and a chain of today's size.
PAPER, LARGE = "paper/jim_spxVols20170519.csv", "chains/yfinance_2026-01-30.csv"
VIX = "vix/gatheral_2017-05-19.csv"


def find(name: str, given: Path | None, scratch: Path) -> Path:
    """The user's chain, or the real one, or else a synthetic one."""
    if given:
        return given
    if (folder := os.environ.get("ROUGHCAL_DATA")) and Path(folder, name).exists():
        return Path(folder, name)
    write_sample("gatheral", scratch / "a synthetic sample", 0)
    return scratch / "a synthetic sample"


def american(large: Path) -> Path:
    """SPY beside the real chain, or else a small made-up one."""
    real = large.parents[1] / "other/cboe-spy_2023-09-14.csv"
    return real if real.exists() else Path(__file__).parents[1] / "tests/data/cases/dividend.csv"


def read(path: Path) -> Quotes:
    quotes = liquid(read_quotes(path))
    print(f"Quotes: {len(quotes.table):,} from {path.name}")
    return quotes


def vix_for(stocks: Path, given: Path | None) -> Quotes:
    """The user's VIX options, or the real ones beside the real chain, or else the model's own."""
    if given or ((given := stocks.parents[1] / VIX).exists() and stocks.match(PAPER)):
        return read_quotes(given)
    print("VIX quotes: synthetic")
    grid = pd.MultiIndex.from_product([np.arange(1, 9) / 16, np.linspace(-0.1, 1, 20)])
    grid = grid.to_frame(False, ["maturity", "log_moneyness"])
    priced = roughcal.price(
        grid.assign(**MODELS["mbergomi"].reference), "mbergomi", underlying="vix"
    )
    strikes = {"forward": 100 * priced["future"], "iv": priced["iv"]}
    strikes["strike"] = strikes["forward"] * np.exp(grid.pop("log_moneyness"))
    return read_quotes(grid.assign(**strikes))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--quotes", type=Path, help="a chain to use in place of the usual ones")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--vix", type=Path, help="VIX options of the day of --quotes")
    parser.add_argument("--write", action="store_true", help="into docs/benchmarks.md")
    args = parser.parse_args()
    logging.disable(logging.WARNING)  # each timed fit would repeat what the spread filter drops
    with tempfile.TemporaryDirectory() as folder:
        paper, large = (find(name, args.quotes, Path(folder)) for name in (PAPER, LARGE))
        inputs = {
            "labels": lambda: [],
            "paths": lambda: [],
            "scaling": lambda: [paper],
            "inference": lambda: [read(paper).table],
            "joint": lambda: [read(paper), vix_for(paper, args.vix)],
            "release": lambda: [read(large)],
            "surface": lambda: [read_quotes(large)],
            "values": lambda: [large, american(large)],
            "leverage": lambda: [read_quotes(large)],
        }
        for name in args.only:
            with redirect_stdout(io.StringIO()) if args.write else nullcontext() as printed:
                arguments = inputs.get(name, lambda: [read(paper)])()
                import_module(f"benchmarks.{name}").main(*arguments)
            if args.write:
                write("benchmarks.md", **{name: f"```text\n{printed.getvalue().strip()}\n```\n"})
            print(flush=True)


main()
