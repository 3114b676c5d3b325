"""What a result was made with."""

import hashlib
import platform
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

from roughcal.storage import PathLike
from roughcal.version import __version__

_PACKAGES = (
    "corner emcee keras matplotlib numba numpy pandas pyarrow quantlib scikit-optimize scipy "
    "snakemake tensorflow tensorflow-cpu"
)


def checksum(path: PathLike) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def commit() -> str | None:
    """The checkout's commit, marked if its files differ from it; None outside a checkout."""
    root = Path(__file__).parents[2]
    if not (root / ".git").exists():
        return None
    command = [
        "git",
        "-C",
        str(root),
        "describe",
        "--always",
        "--dirty",
        "--abbrev=40",
        "--exclude=*",
    ]
    try:
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()
    except (OSError, subprocess.CalledProcessError):
        return None


def software() -> dict[str, Any]:
    installed = {d.name.lower().replace("_", "-"): d.version for d in metadata.distributions()}
    return {
        "roughcal": __version__,
        "commit": commit(),
        "python": platform.python_version(),
        "packages": {name: installed[name] for name in _PACKAGES.split() if name in installed},
    }
