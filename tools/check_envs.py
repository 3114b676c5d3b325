"""Run the smoke preset with each rule in a virtual environment built from its conda file.

Each environment holds that file's packages and Snakemake, and not the library. Snakemake runs from
the environment itself, because a script can also import from the Snakemake that started it.
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import yaml
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, ResourceSettings

ROOT = Path(__file__).resolve().parents[1]
CONFIG = {"preset": "smoke", "run": "smoke-envs", "chains": ["examples/chain.csv"]}


def rules_by_environment() -> dict[Path, list[str]]:
    with SnakemakeApi() as api:
        workflow = api.workflow(
            ResourceSettings(cores=1), ConfigSettings(config=CONFIG), snakefile=ROOT / "Snakefile"
        )
        found = defaultdict(list)
        for rule in workflow._workflow.rules:
            if rule.conda_env:
                found[ROOT / "envs" / Path(rule.conda_env).name].append(rule.name)
    return found


def build(file: Path, folder: Path) -> None:
    packages = yaml.safe_load(file.read_text())["dependencies"][-1]["pip"]
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", folder], check=True)
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin/python", "install", "--quiet"]
    pins = ["--no-compile", "--constraint", ROOT / "requirements.txt"]
    subprocess.run([*pip, *pins, "snakemake", *packages], check=True)


def snakemake(folder: Path, *arguments: str) -> None:
    environment = {**os.environ, "PATH": f"{folder / 'bin'}:/usr/bin:/bin", "PYTHONPATH": ""}
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    config = [
        f"{key}={json.dumps(value) if key == 'chains' else value}" for key, value in CONFIG.items()
    ]
    command = [folder / "bin/snakemake", *arguments, "--cores", "all", "--quiet", "all", "--config"]
    subprocess.run([*command, *config], check=True, env=environment, cwd=ROOT)


def stamps(folder: Path) -> dict[Path, int]:
    return {log: log.stat().st_mtime_ns for log in folder.rglob("*.log")}


def main() -> None:
    run, rules = ROOT / "results" / str(CONFIG["run"]), rules_by_environment()
    shutil.rmtree(run, ignore_errors=True)
    snakemake(Path(sys.prefix))
    waiting = set(stamps(run))
    for file, names in rules.items():
        before = stamps(run)
        with tempfile.TemporaryDirectory() as folder:
            build(file, Path(folder))
            for name in names:
                snakemake(Path(folder), "--forcerun", name, "--allowed-rules", name, "all")
        ran = {log for log, time in stamps(run).items() if time != before[log]}
        waiting -= ran
        print(f"{file.name}: {len(ran)} jobs of {len(names)} rules ran", flush=True)
    if waiting:
        sys.exit(f"not rerun in their environments: {', '.join(map(str, sorted(waiting)))}")


if __name__ == "__main__":
    main()
