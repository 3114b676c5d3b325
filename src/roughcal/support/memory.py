"""Refusing at once what cannot fit. A system may grant it, and end the process later."""

import math
import os
from contextlib import suppress
from pathlib import Path

from roughcal.errors import InputError

_GROUPS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_LITTLE = 3e7  # bytes that are not worth the time of asking


def available() -> float:
    """Bytes: the least of the machine's memory, its container's, and what `ulimit` leaves."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, ImportError):  # Windows refuses a request itself
        import resource

        page, used = os.sysconf("SC_PAGE_SIZE"), 0
        limits.append(page * os.sysconf("SC_PHYS_PAGES"))
        with suppress(OSError):
            used = page * int(Path("/proc/self/statm").read_text().split()[0])
        if (most := resource.getrlimit(resource.RLIMIT_AS)[0]) > 0:
            limits.append(max(most - used, 1))
    for name in _GROUPS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(name).read_text()))
    return min(limit for limit in limits if limit > 0)


def require(needed: float, what: str, remedy: str) -> None:
    if needed > _LITTLE and needed > (most := available()):
        raise InputError(
            f"{what} need {needed / 1e9:,.1f} GB, and this process can have {most / 1e9:,.1f}; "
            f"use {remedy}"
        )
