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

#: Widths of the bound, in standard deviations. Training is seeded, so a repeated point would teach
#: nothing: the next width is tried instead.
KAPPAS = (1.96, 6, 20, 1000)


def propose(number: int, earlier: Sequence[Trial], settings: Mapping[str, Any], seed: int) -> Trial:
    """The trial to run next: random at first, then the minimum of the lower confidence bound.

    The process has a Matern 5/2 kernel and models log10 of the loss. It is rebuilt from the
    earlier trials each time, so a search can stop and resume anywhere.
    """
    seed = derive(seed, "trial", number)
    rates, sizes = settings["log10_learning_rate"], settings["log2_batch_size"]
    if number >= settings["random_calls"] and any(t["loss"] is not None for t in earlier):
        tried = {(t["learning_rate"], t["batch_size"]) for t in earlier}
        for kappa in KAPPAS:
            trial = _trial(number, *_lowest_bound(earlier, rates, sizes, kappa, seed))
            if (trial["learning_rate"], trial["batch_size"]) not in tried:
                return trial
        log.info("trial %d is random: every bound is lowest at a point already tried", number)
    rng = np.random.default_rng(seed)
    return _trial(number, rng.uniform(*rates), int(rng.integers(sizes[0], sizes[1] + 1)))


def _trial(number: int, log10_rate: float, log2_size: int) -> Trial:
    # Three digits: the search cannot resolve more, and the rest would depend on the processor.
    rate = float(f"{10**log10_rate:.3g}")
    return {"number": number, "learning_rate": rate, "batch_size": 2**log2_size}


def _lowest_bound(
    earlier: Sequence[Trial], rates: Sequence[float], sizes: Sequence[int], kappa: float, seed: int
) -> tuple[float, int]:
    from skopt import Optimizer
    from skopt.space import Integer, Real

    optimiser = Optimizer(
        [Real(*map(float, rates)), Integer(*sizes)],
        "GP",
        n_initial_points=1,
        acq_func="LCB",
        acq_func_kwargs={"kappa": kappa},
        random_state=seed,
    )
    points = [
        [
            min(max(math.log10(t["learning_rate"]), rates[0]), rates[1]),
            t["batch_size"].bit_length() - 1,
        ]
        for t in earlier
    ]
    diverged = 10 * max(t["loss"] for t in earlier if t["loss"] is not None)
    with warnings.catch_warnings(action="ignore"):  # `propose` deals with a repeated point
        optimiser.tell(points, [math.log10(t["loss"] or diverged) for t in earlier])
        rate, size = optimiser.ask()
    return rate, int(size)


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
