"""A scratch copy of the project, for tests that run Snakemake or edit source files."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

ROOT = Path(__file__).parents[1]
CACHE = "__pycache__"
SMOKE = ("preset=smoke", "chains=[examples/chain.csv]")


class Checkout:
    def __init__(self, folder):
        self.folder, self.run = folder, folder / "results" / "sample-smoke"
        for name in ("config", "envs", "examples", "profiles", "src", "workflow"):
            shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns(CACHE))
        for package in (ROOT / "src").rglob("__init__.py"):  # so that kernels are compiled once
            package.with_name(CACHE).mkdir(exist_ok=True)
            (folder / package.relative_to(ROOT)).with_name(CACHE).symlink_to(
                package.with_name(CACHE)
            )
        for name in ("Snakefile", "config.yaml"):
            shutil.copy(ROOT / name, folder)
        self._environment = {**os.environ, "XDG_CACHE_HOME": str(folder / "cache")}
        self._environment.pop("PYTHONDONTWRITEBYTECODE", None)

    def start(self, *arguments, config=(), **options):
        command = [sys.executable, "-m", "snakemake", *arguments, "--config", *SMOKE, *config]
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, **options}
        return subprocess.Popen(
            command, cwd=self.folder, env=self._environment, text=True, **options
        )

    def snakemake(self, *arguments, config=(), succeeds=True):
        process = self.start(*arguments, config=config)
        output = process.communicate()[0]
        assert (process.returncode == 0) == succeeds, output[-5000:]
        return output

    def planned(self, *arguments, config=()):
        """The log of each job that would run, as in "heston/labels/0"."""
        output = self.snakemake("--dry-run", *arguments, config=config)
        return set(re.findall(r"^ +log: results/[^/]+/logs/(\S+)\.log", output, re.M))

    @contextmanager
    def edited(self, name):
        path = self.folder / name
        text, stat = path.read_text(), path.stat()
        path.write_text(text + "\n# edited\n")
        try:
            yield
        finally:
            path.write_text(text)
            os.utime(path, ns=(stat.st_atime_ns, stat.st_mtime_ns))
