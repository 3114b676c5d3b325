"""A fit with a curve against the same fit in an earlier release, and on ten times the chain."""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import roughcal
from roughcal.market import Quotes

ROOT = Path(__file__).parents[1]
#: The last release.
BASELINE = "feb6174"
RECOMMENDED = "--model mbergomi --jumps"


class Timing(NamedTuple):
    seconds: float
    rmse: float
    quotes: int
    megabytes: float

    def __str__(self) -> str:
        return f"{1000 * self.seconds:.0f} ms, RMSE {100 * self.rmse:.4f}"


class Worker:
    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process = process

    def fit(self, path: Path, **options: object) -> Timing:
        print(json.dumps([str(path), options]), file=self._process.stdin, flush=True)
        return Timing(*json.loads(self._process.stdout.readline()))


@contextmanager
def worker(source: Path) -> Iterator[Worker]:
    command = [sys.executable, str(ROOT / "benchmarks/worker.py")]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        command, env=os.environ | {"PYTHONPATH": str(source)}, **pipes
    ) as process:
        yield Worker(process)


def more_strikes(table: pd.DataFrame) -> pd.DataFrame:
    def denser(smile: pd.DataFrame) -> pd.DataFrame:
        places = np.linspace(0, len(smile) - 1, 10 * len(smile))
        return pd.DataFrame({c: np.interp(places, range(len(smile)), smile[c]) for c in smile})

    return pd.concat(denser(smile) for _, smile in table.groupby("maturity"))


def more_expiries(table: pd.DataFrame) -> pd.DataFrame:
    """Each smile again nine times, in steps of 2.3 hours."""
    return pd.concat(table.assign(maturity=table["maturity"] + i * 2.3 / 8760) for i in range(10))


def _command(source: Path, words: str, folder: Path) -> float:
    """The wall time of a whole process."""
    program = "import sys; from roughcal.cli import main; sys.exit(main())"
    start, env = time.perf_counter(), os.environ | {"PYTHONPATH": str(source)}
    command = [sys.executable, "-c", program, "calibrate", "chain.csv", *words.split()]
    subprocess.run(command, cwd=folder, env=env, check=True, capture_output=True)
    return time.perf_counter() - start


def _against_baseline(folder: Path, chain: Path) -> None:
    archive = folder / "baseline.tar"
    command = ["git", "-C", ROOT, "archive", "--output", archive, BASELINE, "src"]
    if subprocess.run(command, capture_output=True).returncode:
        print(f"  not compared: this checkout's history lacks commit {BASELINE}")
        return
    with tarfile.open(archive) as tar:
        tar.extractall(folder, filter="data")
    table, moved, start = pd.read_csv(chain), folder / "moved.csv", folder / "start.json"
    table[["bid_iv", "ask_iv"]] *= 1.01
    table.to_csv(moved, index=False)
    with worker(folder / "src") as old, worker(ROOT / "src") as new:
        for model, jumps in product(("rbergomi", "mbergomi"), (False, True)):
            options = {"model": model, "jumps": jumps}
            roughcal.calibrate(moved, **options).save(start)
            cases = (old, {}), (new, {}), (new, {"start": str(start)})
            rounds = [
                [one.fit(chain, **options, **more) for one, more in cases]
                for _ in range(4 if jumps else 12)
            ]
            before, *ours = map(min, zip(*rounds, strict=True))
            print(f"  {model}{' with jumps' * jumps}, at {BASELINE}: {before}")
            for name, found in zip(("cold", "warm"), ours, strict=True):
                print(f"    {name}: {found}; {before.seconds / found.seconds:.1f} times faster")
    for plot in "", " --plot fit.png":
        cases = (
            (folder / "src", RECOMMENDED + plot),
            (ROOT / "src", f"{RECOMMENDED} --surface{plot}"),
        )
        rounds = [[_command(*case, folder) for case in cases] for _ in range(3)]
        before, now = np.min(rounds, axis=0)
        print(
            f"  {cases[1][1]}: {now:.1f} s, {now / before:.2f} times {BASELINE} without a surface"
        )


def _at_scale(chain: Path, larger: Path) -> None:
    for jumps in (False, True):
        with worker(ROOT / "src") as new:
            rounds = [(new.fit(chain, jumps=jumps), new.fit(larger, jumps=jumps)) for _ in range(3)]
        small, large = map(min, zip(*rounds, strict=True))
        print(
            f"  {larger.stem}{', with jumps' if jumps else ''}: {large.quotes:,} quotes, {large}; "
            f"{large.seconds / small.seconds:.1f} times the time, {rounds[-1][1].megabytes:.0f} MB"
        )


def main(quotes: Quotes) -> None:
    table = quotes.table[["maturity", "log_moneyness", "bid_iv", "ask_iv"]]
    print(f"Fits with a curve, on {len(table):,} quotes; whole calls to calibrate")
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table.to_csv(chain := folder / "chain.csv", index=False)
        _against_baseline(folder, chain)
        for what, enlarge in (("strikes", more_strikes), ("expiries", more_expiries)):
            enlarge(table).to_csv(larger := folder / f"ten times the {what}.csv", index=False)
            _at_scale(chain, larger)
