"""The whole DAG on the smoke preset, and what happens to a finished or interrupted run."""

import json
import os
import re
import signal
import subprocess
import time

import numpy as np
import pandas as pd
import pytest
from checkout import ROOT

import roughcal
from roughcal.support.provenance import checksum
from roughcal.support.storage import read_json, read_parquet
from roughcal.training.split import encode


def figures(smoke):
    return {path.stem for path in (smoke.run / "figures").glob("*.png")}


def test_every_documented_figure_is_made_in_both_formats(smoke):
    page = (ROOT / "docs/workflow.md").read_text().split("## Figures")[1].split("\n## ")[0]
    documented = set()
    for name in re.findall(r"`(\w+)`", page[page.index("|") :]):
        documented |= {name.replace("MODEL", model) for model in ("heston", "rbergomi")}
    assert figures(smoke) == documented
    assert {path.stem for path in (smoke.run / "figures").glob("*.pdf")} == documented


def test_even_the_smoke_run_learns_and_calibrates(smoke):
    for model, numbers in read_json(smoke.run / "summary.json")["models"].items():
        labels = numbers["labels"]
        assert sum(labels[part] for part in ("train", "validation", "test", "failed")) == 10_000
        assert numbers["evaluation"]["test_errors"]["paper"]["median"] < 0.01
        assert numbers["fit"]["synthetic"]["reference_rmse"] < 0.015, model
        for chain in numbers["posterior"].values():
            assert chain["diagnostics"]["steps"] <= 200
            assert chain["converged"] != ("not_converged" in str(chain["warnings"]))
    claims = pd.read_csv(smoke.run / "tables/claims.csv").set_index("Claim")["Verdict"]
    assert claims["Short-time skew is a power law"] == "holds"
    assert claims["SPX H"] == "not tested"
    steps = pd.read_csv(smoke.run / "tables/jumps.csv")
    assert steps["Jumps"].tolist() == ["no", "no", "yes"]
    assert steps["RMSE"].is_monotonic_decreasing
    assert len(pd.read_csv(smoke.run / "tables/comparison.csv")) == 8
    chains = pd.read_csv(smoke.run / "tables/chains.csv")
    assert chains["model"].tolist() == ["heston", "rbergomi"]
    np.testing.assert_allclose(chains["rmse"], chains["reference_rmse"], atol=5e-4)


def test_scaling_comes_from_the_training_set_alone(smoke):
    network = roughcal.load_network(smoke.run / "rbergomi/network.npz")
    train, test = (
        read_parquet(smoke.run / f"rbergomi/split/{p}.parquet") for p in ("train", "test")
    )
    np.testing.assert_allclose(network.scaling.mean, encode(network.encoding, train).mean(axis=0))
    assert not set(train["H"]) & set(test["H"])


def test_a_run_records_what_made_it(smoke):
    record = read_json(smoke.run / "provenance.json")
    assert record["config"]["labels"]["count"] == 10_000
    assert record["packages"]["numpy"] == np.__version__
    raw = "results/sample-smoke/heston/quotes/raw.csv"
    assert record["sha256"][raw] == checksum(smoke.folder / raw)


def test_a_second_run_has_nothing_to_do(smoke):
    assert "Nothing to be done" in smoke.snakemake("--cores", "1")


def test_a_new_style_redraws_the_figures_only(smoke):
    with smoke.edited("src/roughcal/figures/paper.mplstyle"):
        assert smoke.planned() == {f"figures/{name}" for name in figures(smoke)}
        assert smoke.planned("heston_skew") == {"figures/heston_skew"}


@pytest.mark.parametrize(
    ("model", "other", "file"),
    [("heston", "rbergomi", "heston/saddle"), ("rbergomi", "heston", "bergomi/kernels")],
)
def test_a_new_pricer_remakes_its_own_labels_and_what_follows(smoke, model, other, file):
    with smoke.edited(f"src/roughcal/models/{file}.py"):
        planned = smoke.planned()
    assert {f"{model}/labels/0", f"{model}/train", f"figures/{model}_skew", "summary"} <= planned
    assert not [job for job in planned if other in job or "samples" in job or "liquidity" in job]


def test_more_labels_add_shards(smoke):
    planned = smoke.planned(config=["labels={count: 20000}"])
    shards = {job for job in planned if "/labels/" in job}
    assert shards == {"heston/labels/1", "rbergomi/labels/2", "rbergomi/labels/3"}
    assert "rbergomi/train" in planned


def test_the_original_preset_plans_the_papers_experiment(smoke):
    planned = smoke.planned("networks", config=["preset=original", "active_models=[heston]"])
    assert sum("/search/" in job for job in planned) == 100
    assert sum("/labels/" in job for job in planned) == 99


def test_a_misspelt_key_stops_snakemake_itself(smoke):
    output = smoke.snakemake("--cores", "1", config=["markt=spx"], succeeds=False)
    assert "markt: unknown key; did you mean market?" in output


def test_the_report_holds_every_figure(smoke):
    smoke.snakemake("--report", "report.html")
    page = (smoke.folder / "report.html").read_text()
    assert all(f"{name}.png" in page for name in figures(smoke))
    assert "Figure 6b" in page
    assert not re.search(r"<(script|link)[^>]+(src|href)=\"http", page)


def hear_ctrl_c():
    """A shell starts background commands with SIGINT ignored, and children inherit that."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


def test_a_run_killed_at_every_stage_ends_with_the_same_numbers(smoke):
    """It also runs on one core, where the first had two."""
    run = smoke.folder / "results/killed"
    command = ("results/killed/rbergomi/posterior/market.json", "--cores", "1")
    model, logs = run / "rbergomi", run / "logs/rbergomi"
    moments = [
        (lambda: len(list(logs.glob("labels/*.log"))) == 2, signal.SIGINT),
        (lambda: list(model.glob("search/.0.*[0-9a-f].checkpoint")), signal.SIGKILL),
        (lambda: list(model.glob(".network.*[0-9a-f].checkpoint")), signal.SIGKILL),
        (lambda: (logs / "posterior/market.log").exists(), signal.SIGKILL),
    ]
    kept = {}
    for has_come, how in moments:
        options = {"start_new_session": True, "stdout": subprocess.DEVNULL}
        process = smoke.start(*command, config=["run=killed"], preexec_fn=hear_ctrl_c, **options)
        while not has_come():
            assert process.poll() is None, "the run ended before it could be killed"
            time.sleep(0.005)
        os.killpg(process.pid, how)
        process.wait()
        assert not (model / "posterior/market.json").exists()
        kept = {p: p.stat().st_mtime_ns for p in model.glob("labels/[0-9]*")} | kept
    smoke.snakemake(*command, config=["run=killed"])

    assert all(path.stat().st_mtime_ns == stamp for path, stamp in kept.items())
    assert "resuming after 1 trials" in (logs / "search/0.log").read_text()
    assert "resuming after epoch" in (logs / "train.log").read_text()
    assert checksum(model / "network.npz") == checksum(smoke.run / "rbergomi/network.npz")
    first, second = (
        json.loads((r / "rbergomi/posterior/market.json").read_text()) for r in (smoke.run, run)
    )
    assert first | {"seconds": 0} == second | {"seconds": 0}
