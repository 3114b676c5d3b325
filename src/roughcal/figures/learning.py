"""The hyperparameter search, and the training run."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from roughcal.figures.style import plain_log_ticks
from roughcal.models.base import Model


def draw_search(search: dict[str, Any], model: Model) -> Figure:
    trials = pd.DataFrame(search["trials"]).astype({"loss": float})
    number, random = trials["number"] + 1, trials["number"] < search["random_calls"]
    figure = Figure(figsize=(7, 3.1))
    progress, space = figure.subplots(1, 2)
    progress.step(
        number, trials["loss"].fillna(np.inf).cummin(), "0.5", where="post", label="best so far"
    )
    progress.plot(number[random], trials["loss"][random], "o", label="random")
    progress.plot(number[~random], trials["loss"][~random], "s", label="Gaussian process")
    progress.set(xlabel="Trial", ylabel="Validation loss", yscale="log")
    progress.xaxis.set_major_locator(MaxNLocator(integer=True))

    dots = space.scatter(
        trials["learning_rate"], trials["batch_size"], c=trials["loss"], norm=LogNorm()
    )
    diverged, best = trials[trials["loss"].isna()], search["best"]
    if len(diverged):
        space.plot(diverged["learning_rate"], diverged["batch_size"], "kx", label="diverged")
    space.plot(
        best["learning_rate"], best["batch_size"], "o", c="C1", ms=11, mfc="none", label="chosen"
    )
    space.set(xlabel="Learning rate", ylabel="Batch size", xscale="log")
    space.set_yscale("log", base=2)
    space.yaxis.set_major_formatter("{x:g}")
    plain_log_ticks(progress.yaxis, (1, 2, 5))
    plain_log_ticks(space.xaxis)
    space.margins(0.15, 0.25)
    figure.legend(loc="outside lower center", ncols=5)
    plain_log_ticks(figure.colorbar(dots, label="Validation loss").ax.yaxis, (1, 2, 5))
    figure.suptitle(f"{model.title}: hyperparameter search")
    return figure


def draw_training(history: pd.DataFrame, model: Model) -> Figure:
    figure = Figure()
    axes = figure.subplots()
    axes.plot(history["epoch"], history["train_loss"], label="training")
    axes.plot(history["epoch"], history["validation_loss"], label="validation")
    kept = history.iloc[int(history["validation_loss"].argmin())]
    axes.plot(
        kept["epoch"], kept["validation_loss"], "ko", label=f"kept: epoch {kept['epoch']:.0f}"
    )
    axes.set(xlabel="Epoch", ylabel="Loss, on the standardised target", yscale="log")
    axes.set_title(f"{model.title}: training")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    plain_log_ticks(axes.yaxis)
    axes.legend()
    return figure
