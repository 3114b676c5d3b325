"""What every script shares. Importing it puts this checkout's library on the path.

That makes the library importable in any rule's environment without installing it there, and makes
the code that runs the code that was hashed.
"""

import gc
import hashlib
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "src"))

from roughcal.errors import RoughcalError

gc.set_threshold(1_000_000)  # imports and figures make many objects, and free few

#: Snakemake's object with a job's `input`, `output`, `params`, `wildcards` and `log`.
Job = Any


def run(main: Callable[[Job], None], namespace: dict[str, Any]) -> None:
    """Call `main` with all output in the job's log. An error reaches the terminal too."""
    job = namespace["snakemake"]
    os.environ["NUMBA_NUM_THREADS"] = str(job.threads)
    terminal = os.dup(2)
    with Path(job.log[0]).open("w") as log:
        os.dup2(log.fileno(), 1)
        os.dup2(log.fileno(), 2)
    logging.basicConfig(format="%(asctime)s %(message)s", datefmt="%H:%M:%S")
    logging.getLogger("roughcal").setLevel(logging.INFO)
    try:
        main(job)
    except Exception as error:
        os.write(terminal, f"{job.rule}: {error}\n".encode())
        if isinstance(error, RoughcalError):
            sys.exit(str(error))
        raise
    gc.freeze()  # so that leaving does not search TensorFlow's objects for garbage


def checkpoint(job: Job) -> Path:
    """A file that outlives a failed job, unknown to Snakemake; keyed by inputs and params."""
    key = hashlib.sha256(repr(list(job.params)).encode())
    for name in job.input:
        with Path(name).open("rb") as file:
            key.update(hashlib.file_digest(file, "sha256").digest())
    output = Path(job.output[0])
    return output.with_name(f".{output.stem}.{key.hexdigest()[:16]}.checkpoint")
