import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import yaml
from checkout import ROOT

from roughcal.surrogate.perceptron import Perceptron
from roughcal.training import fit, search
from roughcal.training.trials import best_trial

DEFAULT = yaml.safe_load((ROOT / "config.yaml").read_text())["training"]
SMALL = DEFAULT | {"depth": 2, "width": 16, "epochs": 6, "learning_rate": 0.02, "batch_size": 32}


def rows(count, seed):
    x = np.random.default_rng(seed).normal(size=(count, 2))
    return np.column_stack([x, np.sin(x[:, 0]) * x[:, 1]]).astype("f4")


TRAIN, VALIDATION = rows(4000, 0), rows(500, 1)


def test_weights_start_as_he_prescribes():
    _, _, weights, bias, *_ = fit.build(4, DEFAULT | {"width": 400}, 0).get_weights()
    assert weights.var() == pytest.approx(2 / 400, rel=0.02)
    assert not bias.any()


@pytest.mark.parametrize("optimiser", ["adam", "soap"])
def test_an_interrupted_fit_resumes_to_the_same_bits(optimiser, tmp_path, monkeypatch):
    settings, checkpoint = SMALL | {"optimiser": optimiser}, tmp_path / "state"
    whole = fit.fit(TRAIN, VALIDATION, settings, 7)
    assert whole.loss < 0.03
    epoch, ran = fit._Trainer.epoch, []

    def interrupted(self, train, number):
        ran.append(number)
        if len(ran) == 4:
            raise KeyboardInterrupt
        return epoch(self, train, number)

    monkeypatch.setattr(fit._Trainer, "epoch", interrupted)
    with pytest.raises(KeyboardInterrupt):
        fit.fit(TRAIN, VALIDATION, settings, 7, checkpoint)
    resumed = fit.fit(TRAIN, VALIDATION, settings, 7, checkpoint)
    assert ran == [0, 1, 2, 3, 3, 4, 5]
    assert resumed.history.equals(whole.history)
    np.testing.assert_array_equal(resumed.layers[0][0], whole.layers[0][0])


def test_fits_in_two_threads_do_not_disturb_each_other():
    def loss(seed):
        return fit.fit(TRAIN, VALIDATION, SMALL, seed).loss

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(loss, (7, 8))) == [loss(7), loss(8)]


def test_early_stopping_keeps_the_best_epoch():
    settings = SMALL | {"schedule": "constant", "loss": "mse", "epochs": 200, "patience": 2}
    result = fit.fit(TRAIN, VALIDATION, settings, 0)
    assert result.history["validation_loss"].argmin() == len(result.history) - 3
    predicted = Perceptron(result.layers, "silu", float)(VALIDATION[:, :2])
    assert np.mean((predicted - VALIDATION[:, 2]) ** 2) == pytest.approx(result.loss, rel=1e-3)


def test_the_papers_own_network_takes_real_steps():
    original = yaml.safe_load((ROOT / "config/original.yaml").read_text())["training"]
    settings = DEFAULT | original | {"epochs": 3, "learning_rate": 1e-6, "batch_size": 64}
    result = fit.fit(TRAIN[:64], TRAIN[:64], settings, 0)
    assert [w.shape[1] for w, _ in result.layers] == [4096, 4096, 4096, 4096, 1]
    assert result.loss < result.history["train_loss"][0]


def test_the_search_finds_a_bowls_bottom_and_keeps_finished_trials(tmp_path):
    settings = {"random_calls": 6, "log10_learning_rate": [-6, -1], "log2_batch_size": [6, 11]}
    calls = []

    def bowl(trial):
        calls.append(trial["number"])
        rate, size = math.log10(trial["learning_rate"]), math.log2(trial["batch_size"])
        return 10 ** ((rate + 3) ** 2 / 4 + (size - 8) ** 2 / 8)

    search.run_trials(range(8), [], bowl, settings, 0, tmp_path / "trials")
    trials = search.run_trials(range(14), [], bowl, settings, 0, tmp_path / "trials")
    assert calls == list(range(14))
    assert best_trial(trials)["batch_size"] == 256
    assert best_trial(trials)["learning_rate"] == pytest.approx(1e-3, rel=0.3)


def test_an_optimum_in_a_corner_is_tried_only_once(tmp_path):
    settings = {"random_calls": 3, "log10_learning_rate": [-4, -2], "log2_batch_size": [6, 9]}

    def slope(trial):
        return trial["batch_size"] / trial["learning_rate"]

    trials = search.run_trials(range(9), [], slope, settings, 0, tmp_path / "trials")
    points = [(trial["learning_rate"], trial["batch_size"]) for trial in trials]
    assert (0.01, 64) in points
    assert len(set(points)) == len(points)


def test_a_diverged_trial_is_recorded_and_never_chosen(tmp_path):
    settings = {"random_calls": 2, "log10_learning_rate": [-4, -1], "log2_batch_size": [6, 8]}
    losses = iter([math.inf, 0.5, 0.2])
    trials = search.run_trials(
        range(3), [], lambda _: next(losses), settings, 0, tmp_path / "trials"
    )
    assert [trial["loss"] for trial in trials] == [None, 0.5, 0.2]
    assert best_trial(trials)["number"] == 2


def test_a_fit_does_not_depend_on_the_fits_before_it():
    first = fit.fit(TRAIN, VALIDATION, SMALL, 3)
    fit.fit(TRAIN, VALIDATION, SMALL | {"learning_rate": 0.001, "epochs": 2}, 4)
    assert fit.fit(TRAIN, VALIDATION, SMALL, 3).history.equals(first.history)
