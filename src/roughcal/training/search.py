"""Gaussian-process search over the learning rate and the batch size."""

import logging
import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from roughcal.seeds import derive
from roughcal.storage import read_json, write_json
from roughcal.training.trials import Trial

log = logging.getLogger(__name__)


def propose(number: int, earlier: Sequence[Trial], settings: Mapping[str, Any], seed: int) -> Trial:
    """The trial to run next: random at first, then the minimum of the lower confidence bound.

    The process has a Matern 5/2 kernel and models log10 of the loss. It is rebuilt from the
    earlier trials each time, so a search can stop and resume anywhere.
    """
    seed = derive(seed, "trial", number)
    rates, sizes = settings["log10_learning_rate"], settings["log2_batch_size"]
    losses = [trial["loss"] for trial in earlier if trial["loss"] is not None]
    if number < settings["random_calls"] or not losses:
        rng = np.random.default_rng(seed)
        point = [rng.uniform(*rates), rng.integers(sizes[0], sizes[1] + 1)]
    else:
        from skopt import Optimizer
        from skopt.space import Integer, Real

        space = [Real(*map(float, rates)), Integer(*sizes)]
        optimiser = Optimizer(space, "GP", n_initial_points=1, acq_func="LCB", random_state=seed)
        tried = [
            [
                float(np.clip(math.log10(t["learning_rate"]), *rates)),
                t["batch_size"].bit_length() - 1,
            ]
            for t in earlier
        ]
        with warnings.catch_warnings(action="ignore"):  # a repeated point is allowed
            optimiser.tell(tried, [math.log10(t["loss"] or 10 * max(losses)) for t in earlier])
            point = optimiser.ask()
    # Three digits: the search cannot resolve more, and the rest would depend on the processor.
    rate = float(f"{10 ** point[0]:.3g}")
    return {"number": number, "learning_rate": rate, "batch_size": 2 ** int(point[1])}


def run_trials(
    numbers: Iterable[int],
    earlier: Sequence[Trial],
    objective: Callable[[Trial], float],
    settings: Mapping[str, Any],
    seed: int,
    checkpoint: Path,
) -> list[Trial]:
    """One batch of trials. Those already in `checkpoint` are not run again."""
    trials: list[Trial] = read_json(checkpoint) if checkpoint.exists() else []
    if trials:
        log.info("resuming after %d trials", len(trials))
    for number in list(numbers)[len(trials) :]:
        trial = propose(number, [*earlier, *trials], settings, seed)
        loss = objective(trial)
        trials.append({**trial, "loss": loss if math.isfinite(loss) else None})
        write_json(checkpoint, trials)
        log.info("trial %s", trials[-1])
    return trials
