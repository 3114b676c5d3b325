"""The record of a search trial."""

from collections.abc import Sequence
from typing import Any, TypeAlias

from roughcal.errors import InputError

#: `number`, `learning_rate`, `batch_size` and `loss`, which is None if training diverged.
Trial: TypeAlias = dict[str, Any]


def best_trial(trials: Sequence[Trial]) -> Trial:
    finished = [trial for trial in trials if trial["loss"] is not None]
    if not finished:
        raise InputError("every search trial diverged; lower search.log10_learning_rate")
    return min(finished, key=lambda trial: trial["loss"])
