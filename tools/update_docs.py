"""Copy a run's figures and numbers into the docs: update_docs.py results/spx-full"""

import re
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from roughcal.models import MODELS
from roughcal.paper import tables
from roughcal.paper.claims import claims
from roughcal.support.storage import read_json, write_text

ROOT = Path(__file__).resolve().parents[1]
Rows = Iterator[dict[str, Any]]


def data(name: str, ours: dict[str, Any]) -> Rows:
    labels, best = ours["labels"], ours["search"]["best"]
    yield {
        "Quotes": f"{ours['quotes']['quotes']:,}",
        "Liquid": f"{ours['quotes']['liquid']:,}",
        "In the density": f"{ours['liquidity']['points']:,}",
        "Labels": f"{labels['drawn']:,}",
        "Failed": f"{labels['failed']:,} ({labels['failed_share']:.4%})",
        "Learning rate": best["learning_rate"],
        "Batch size": best["batch_size"],
    }


def fits(name: str, ours: dict[str, Any]) -> Rows:
    curves = ours.get("curves", {})
    found = {
        "synthetic surface": ours["fit"]["synthetic"],
        "SPX, weighted by spread": ours["fit"]["market"],
        "SPX, the paper's medians": ours["fit"]["paper"],
        "SPX, shipped network, unweighted": curves.get("flat"),
        "the same, with a fitted curve": curves.get("fit"),
    }
    for label, fit in found.items():
        if fit:
            replaced = MODELS[name].curve_level if fit.get("forward_variance") else None
            yield {
                "Fit": label,
                "Quotes": fit.get("n_quotes", ours["fit"]["market"]["n_quotes"]),
                "Parameters": tables.parameters(fit["parameters"], replaced),
                "On a bound": ", ".join(fit.get("on_bound", [])),
                "RMSE": f"{100 * fit['rmse']:.3f}" if "rmse" in fit else "",
                "Reference RMSE": f"{100 * fit['reference_rmse']:.3f}",
            }


def chains(name: str, ours: dict[str, Any]) -> Rows:
    for experiment, posterior in ours["posterior"].items():
        found, chi = posterior["diagnostics"], posterior["diagnostics"]["reduced_chi_square"]
        yield {
            "Quotes": experiment,
            "Converged": "yes" if posterior["converged"] else "no",
            "Acceptance": f"{found['acceptance']:.2f}",
            "Autocorrelation time": f"{found['autocorrelation_time']:.0f}",
            "Effective samples": f"{found['effective_samples']:,.0f}",
            "Stuck walkers": found["stuck_walkers"],
            "Noise": f"{100 * posterior['noise']['scale']:.2f}",
            "Reduced chi-square": "" if chi is None else f"{chi:.3g}",
        }


def fill(page: Path, blocks: dict[str, str]) -> None:
    """Rewrite what stands between `<!-- NAME -->` and `<!-- end -->`, for the names given."""
    marked = re.compile(r"(<!-- (\w+) -->\n).*?(<!-- end -->)", re.S)
    text = page.read_text(encoding="utf-8")
    write_text(
        page, marked.sub(lambda m: m[1] + blocks[m[2]] + m[3] if m[2] in blocks else m[0], text)
    )


def main(run: Path) -> None:
    summary, record = read_json(run / "summary.json"), read_json(run / "provenance.json")
    if (summary["market"], summary["preset"]) != ("spx", "full"):
        sys.exit(f"{run} is not the full preset on the real data; run `make docs`")
    blocks = {"claims": tables.markdown(claims(summary))}
    for rows in (data, fits, chains):
        models = summary["models"].items()
        table = [{"Model": MODELS[n].title} | row for n, ours in models for row in rows(n, ours)]
        blocks[rows.__name__] = tables.markdown(pd.DataFrame(table))
    blocks["run"] = f"Made by roughcal {record['roughcal']} with seed {record['seed']}.\n"
    fill(ROOT / "docs/results.md", blocks)
    (ROOT / "docs/figures").mkdir(exist_ok=True)
    for figure in (run / "figures").glob("*.png"):
        shutil.copyfile(figure, ROOT / "docs/figures" / figure.name)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
