"""The shipped networks against everything that they were not trained on, as Markdown tables."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import roughcal
from benchmarks import synthetic
from benchmarks.pages import write
from roughcal.market import read_quotes
from roughcal.models import MODELS
from roughcal.paper import tables
from roughcal.training.split import quantiles

ROOT = Path(__file__).parents[1]


def _row(model: str, against: str, count: int, found: dict[str, float]) -> dict[str, str]:
    row = {"Model": model, "Against": against, "Rows": f"{count:,}"}
    row |= {name: f"{found[name]:.3%}" for name in ("median", "q90", "q99")}
    rates = {kind: found.get(f"{kind}_arbitrage") for kind in ("butterfly", "calendar")}
    return row | {
        kind.title(): "" if rate is None else f"{rate:.2%}" for kind, rate in rates.items()
    }


def accuracy(models: Sequence[str]) -> pd.DataFrame:
    rows = []
    for model in models:
        for name in (model, "jumps")[: 1 + (model == "heston")]:
            points = pd.read_csv(ROOT / f"tests/data/{name}.csv")
            priced = roughcal.price(points, model, jumps=name == "jumps")
            errors = (priced["iv"] / priced["reference_iv"] - 1).abs()
            rows.append(_row(model, f"{name}.csv", errors.count(), quantiles(errors)))
        for source, found in roughcal.load_network(model).errors.items():
            rows.append(_row(model, f"test labels: {source}", found["labels"], found))
    return pd.DataFrame(rows)


def chains(files: list[Path], models: Sequence[str]) -> pd.DataFrame:
    """Each file as `roughcal calibrate FILE --verify` fits it, without and with jumps."""
    rows = []
    for file in files:
        quotes = read_quotes(file)
        fits = [
            roughcal.calibrate(quotes, model, jumps=jumps, verify=True)
            for model in models
            for jumps in (False, True)
        ]
        table = tables.fits(fits).drop(columns="Curve")
        table["Warnings"] = [" ".join(w["code"] for w in fit.warnings) for fit in fits]
        rows.append(table.assign(Day=quotes.date, ms=[round(1000 * fit.seconds) for fit in fits]))
    return pd.concat(rows).sort_values(["Model", "Jumps", "Day"])


def main() -> None:
    known = accuracy, synthetic.cold_starts, synthetic.jumps, synthetic.coverage, synthetic.misfit
    checks = {check.__name__: check for check in known}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=checks, default=checks)
    parser.add_argument("--models", nargs="+", choices=MODELS, default=list(MODELS))
    parser.add_argument("--chains", nargs="+", type=Path, help="calibrate these files instead")
    args = parser.parse_args()
    logging.disable(logging.WARNING)  # the tables count what these would say
    if args.chains:
        print(tables.markdown(chains(args.chains, args.models)))
        return
    for name in args.only:
        table = checks[name](args.models)
        if name == "accuracy" and args.models == list(MODELS):
            write("networks.md", accuracy=table)
        else:
            print(tables.markdown(table), flush=True)


if __name__ == "__main__":
    main()
