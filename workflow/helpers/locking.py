"""One Snakemake process a run. Unlike Snakemake's own lock, this one dies with its process."""

import fcntl
import os
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger


def lock(folder: str) -> None:
    Path(folder).mkdir(parents=True, exist_ok=True)
    descriptor = os.open(Path(folder) / ".lock", os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise WorkflowError(f"another Snakemake process is writing {folder}; wait for it") from None
    except OSError as error:
        logger.warning(f"cannot lock {folder} ({error.strerror}); do not start this run twice")
