"""Processor time, which other programs on the machine disturb less than the clock's."""

import time
import timeit
from collections.abc import Callable


def best(function: Callable[[], object], repeat: int) -> float:
    return min(timeit.repeat(function, timer=time.process_time, number=1, repeat=repeat))
