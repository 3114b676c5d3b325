"""Training with TensorFlow: He initialisation, early stopping, and exact resumption."""

import logging
import math
import threading
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from roughcal.support.arrays import Array
from roughcal.support.seeds import derive
from roughcal.support.storage import read_arrays, write_arrays
from roughcal.surrogate.perceptron import Layer
from roughcal.training.backend import keras, tf
from roughcal.training.optimisers import OPTIMISERS

log = logging.getLogger(__name__)

#: Steps in one compiled call, and between two refreshes of the optimiser.
_STEPS_A_CALL = 50
#: The settings that compiled code depends on.
_DESIGN = ("depth", "width", "activation", "loss", "huber_delta", "optimiser", "schedule")
_IN_USE = threading.Lock()  # of the one trainer


@dataclass(frozen=True)
class Fit:
    """The weights of the epoch with the least validation loss, and every epoch's losses."""

    layers: tuple[Layer, ...]
    history: pd.DataFrame

    @property
    def loss(self) -> float:
        """The least validation loss; infinite if training diverged in its first epoch."""
        return float(self.history["validation_loss"].fillna(math.inf).min())


def use_threads(count: int) -> None:
    """Fix TensorFlow's threads, and so the order of its sums. Call before any other use of it."""
    tf.config.threading.set_intra_op_parallelism_threads(count)
    tf.config.threading.set_inter_op_parallelism_threads(1)


def build(inputs: int, settings: Mapping[str, Any], seed: int) -> keras.Model:
    """Dense layers with weights drawn from N(0, 2 / fan-in) and zero biases (He et al., 2015)."""

    def dense(i: int, width: int, activation: str | None) -> keras.layers.Dense:
        he = keras.initializers.VarianceScaling(
            2.0, "fan_in", "untruncated_normal", derive(seed, i)
        )
        return keras.layers.Dense(width, activation, kernel_initializer=he)

    depth = settings["depth"]
    hidden = [dense(i, settings["width"], settings["activation"]) for i in range(depth)]
    return keras.Sequential([keras.Input((inputs,)), *hidden, dense(depth, 1, None)])


class _Trainer:
    """A network and its optimiser. Rows hold standardised inputs, then the target.

    Compiling takes as long as a search trial, so one trainer serves all runs of its `design`.
    """

    def __init__(self, inputs: int, design: Mapping[str, Any]) -> None:
        self._settings, self.network = design, build(inputs, design, 0)
        self._rates = [tf.Variable(1.0) for _ in range(4)]
        optimiser = OPTIMISERS[design["optimiser"]]
        self._optimiser = optimiser(self.network.trainable_variables, self._schedule())
        self._fresh = [variable.numpy() for variable in self._optimiser.variables]
        self.variables = [*self.network.trainable_variables, *self._optimiser.variables]
        self._descend = tf.function(self._steps_over, jit_compile=True)
        self._loss = tf.function(
            self._mean_loss, input_signature=[tf.TensorSpec([None, inputs + 1])]
        )

    def begin(self, train: Array, settings: Mapping[str, Any], seed: int) -> None:
        self._seed = seed
        self._batch = min(settings["batch_size"], len(train))
        self._steps = len(train) // self._batch
        rate, steps = settings["learning_rate"], self._steps * settings["epochs"]
        warm = max(steps // 50, 1)
        weights = build(train.shape[1] - 1, settings, seed).get_weights()
        values = [rate, rate / 100, warm, max(steps - warm, 1), *weights, *self._fresh]
        for variable, value in zip([*self._rates, *self.variables], values, strict=True):
            variable.assign(value)

    def _schedule(self) -> Any:
        rate, first, warm, decay = self._rates
        if self._settings["schedule"] == "constant":
            return keras.optimizers.schedules.ExponentialDecay(rate, 1, 1.0)
        return keras.optimizers.schedules.CosineDecay(
            first, decay, alpha=1e-3, warmup_target=rate, warmup_steps=warm
        )

    def _mean_loss(self, rows: Any) -> Any:
        error = tf.abs(self.network(rows[:, :-1])[:, 0] - rows[:, -1])
        if self._settings["loss"] == "mse":
            return tf.reduce_mean(error**2)
        # Huber's loss over its threshold, so that it reads as an absolute error.
        delta = self._settings["huber_delta"]
        return tf.reduce_mean(tf.where(error < delta, error**2 / (2 * delta), error - delta / 2))

    def _steps_over(self, batches: Any, count: Any) -> Any:
        total, i = tf.constant(0.0), tf.constant(0)
        while i < count:  # tf.range would be compiled anew for each count
            with tf.GradientTape() as tape:
                loss = self._mean_loss(batches[i])
            self._optimiser.apply(tape.gradient(loss, self.network.trainable_variables))
            total, i = total + loss, i + 1
        return total

    def epoch(self, train: Array, number: int) -> float:
        """One pass in an order that depends on the seed and `number` alone; its mean loss."""
        order = np.random.default_rng(derive(self._seed, "epoch", number)).permutation(len(train))
        batches = order[: self._steps * self._batch].reshape(self._steps, self._batch)
        total = 0.0
        for start in range(0, self._steps, _STEPS_A_CALL):
            block = batches[start : start + _STEPS_A_CALL]
            # The last block is padded, since another shape would be compiled anew.
            padded = np.resize(block, (_STEPS_A_CALL, self._batch))
            total += float(self._descend(train[padded], np.array(len(block), "i4")))
            if not math.isfinite(total):
                break
            self._optimiser.refresh()
        return total / self._steps

    def loss(self, rows: Array) -> float:
        blocks = np.split(rows, range(8192, len(rows), 8192))
        return sum(float(self._loss(block)) * len(block) for block in blocks) / len(rows)


@lru_cache(maxsize=1)
def _trainer(inputs: int, *design: Any) -> _Trainer:
    return _Trainer(inputs, dict(zip(_DESIGN, design, strict=True)))


def fit(
    train: Array,
    validation: Array,
    settings: Mapping[str, Any],
    seed: int,
    checkpoint: Path | None = None,
) -> Fit:
    """Train as the config's `training` section says, given `learning_rate` and `batch_size`.

    With a `checkpoint`, the state is saved after each epoch, and a later call carries on from it
    to the same result, bit for bit.
    """
    with _IN_USE:
        trainer = _trainer(train.shape[1] - 1, *map(settings.get, _DESIGN))
        return _fit(trainer, train, validation, settings, seed, checkpoint)


def _fit(
    trainer: _Trainer,
    train: Array,
    validation: Array,
    settings: Mapping[str, Any],
    seed: int,
    checkpoint: Path | None,
) -> Fit:
    trainer.begin(train, settings, seed)
    history: list[tuple[float, float]] = []
    best = trainer.network.get_weights()
    if checkpoint and checkpoint.exists():
        history, best = _restore(checkpoint, trainer.variables, len(best))
        log.info("resuming after epoch %d", len(history))
    while not _finished(history, settings):
        losses = trainer.epoch(train, len(history)), trainer.loss(validation)
        if all(losses[1] < earlier for _, earlier in history):
            best = trainer.network.get_weights()
        history.append(losses)
        if checkpoint:
            _save(checkpoint, trainer.variables, history, best)
        log.info("epoch %d: training loss %.4g, validation loss %.4g", len(history), *losses)
    if history[-1][1] > 10 * min(loss for _, loss in history):
        log.warning("training collapsed after its best epoch; lower search.log10_learning_rate")
    table = pd.DataFrame(history, columns=["train_loss", "validation_loss"])
    table.insert(0, "epoch", table.index + 1)
    return Fit(tuple(zip(best[::2], best[1::2], strict=True)), table)


def _finished(history: list[tuple[float, float]], settings: Mapping[str, Any]) -> bool:
    losses = [validation for _, validation in history]
    if not losses:
        return False
    if not math.isfinite(losses[-1]):
        log.warning("training diverged in epoch %d", len(losses))
        return True
    since_best = len(losses) - 1 - int(np.argmin(losses))
    return len(losses) >= settings["epochs"] or since_best >= settings["patience"]


def _save(
    path: Path, variables: list[Any], history: list[tuple[float, float]], best: list[Array]
) -> None:
    arrays = {f"state_{i}": np.asarray(variable.numpy()) for i, variable in enumerate(variables)}
    arrays |= {f"best_{i}": weights for i, weights in enumerate(best)}
    write_arrays(path, "checkpoint", {}, {**arrays, "history": np.array(history)})


def _restore(
    path: Path, variables: list[Any], count: int
) -> tuple[list[tuple[float, float]], list[Array]]:
    _, arrays = read_arrays(path, "checkpoint")
    for i, variable in enumerate(variables):
        variable.assign(arrays[f"state_{i}"])
    history = [(train, validation) for train, validation in arrays["history"].tolist()]
    return history, [arrays[f"best_{i}"] for i in range(count)]
