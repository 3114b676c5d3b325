import numpy as np
import pytest
from builders import TRUTH, surface
from scipy.optimize import least_squares

import roughcal
from roughcal.calibration.solver import levenberg
from roughcal.calibration.solver.levenberg import Settings, levenberg_marquardt

WIDE = np.full(2, 10.0)


def rosenbrock(x):
    residuals = np.column_stack([10 * (x[:, 1] - x[:, 0] ** 2), 1 - x[:, 0]])
    return residuals, np.array([[[-20 * a, 10], [-1, 0]] for a in x[:, 0]])


@pytest.mark.parametrize("factor", [2, 5])
def test_every_start_finds_rosenbrocks_minimum(factor):
    starts = np.random.default_rng(0).uniform(-3, 3, (20, 2))
    found = levenberg_marquardt(rosenbrock, starts, -WIDE, WIDE, Settings(factor=factor))
    np.testing.assert_allclose(found.x, 1, atol=1e-4)


@pytest.mark.parametrize("seed", range(10))
def test_bounded_problems_agree_with_scipy(seed):
    rng = np.random.default_rng(seed)
    a, b, bound = rng.normal(size=(30, 5)), rng.normal(size=30), np.full(5, 0.15)

    def linearise(x):
        return np.sinh(x @ a.T) - b, np.cosh(x @ a.T)[..., None] * a

    ours = levenberg_marquardt(
        linearise, np.zeros((1, 5)), -bound, bound, Settings(gain_tolerance=1e-13)
    )
    theirs = least_squares(
        lambda x: linearise(x)[0], np.zeros(5), bounds=(-bound, bound), ftol=1e-14
    )
    np.testing.assert_allclose(ours.x[0], theirs.x, atol=1e-4)


def test_it_says_why_it_stopped():
    starts = np.array([[-1.2, 1.0], [np.nan, 0.0], [1.0, 1.0]])
    found = levenberg_marquardt(rosenbrock, starts, -WIDE, WIDE, Settings(max_iterations=2))
    assert list(found.stop) == [
        levenberg.ITERATION_LIMIT,
        levenberg.NOT_FINITE,
        levenberg.SMALL_STEP,
    ]


@pytest.mark.parametrize("model", TRUTH)
def test_a_weighted_bounded_calibration_agrees_with_scipy(model):
    quotes, network = surface(model, noise=0.004), roughcal.load_network(model)
    weights = np.random.default_rng(1).uniform(0.1, 5, len(quotes))
    ours = roughcal.calibrate(
        quotes, model, weights=weights, bounds={"rho": (-0.6, 0)}, forward_variance="flat"
    )

    def residuals(x):
        iv = network.iv(
            dict(zip(TRUTH[model], x, strict=True)), quotes["maturity"], quotes["log_moneyness"]
        )
        return np.sqrt(weights) * (iv - (quotes["bid_iv"] + quotes["ask_iv"]) / 2)

    box = network.domain.box | {"rho": (-0.6, 0)}
    start = list((TRUTH[model] | {"rho": -0.5}).values())
    theirs = least_squares(
        residuals, start, bounds=np.array([box[name] for name in TRUTH[model]]).T
    )
    np.testing.assert_allclose(list(ours.parameters.values()), theirs.x, rtol=5e-3)
    assert ours.on_bound == ["rho"]


def test_a_trusted_last_step_saves_a_call_and_no_accuracy():
    times = np.linspace(0, 2, 30)
    data = 2 * np.exp(-1.3 * times) + np.random.default_rng(0).normal(0, 0.02, len(times))

    def solve(**settings):
        def linearise(x):
            decay = np.exp(-x[:, 1:] * times)
            return x[:, :1] * decay - data, np.dstack([decay, -x[:, :1] * times * decay])

        bounds = np.zeros(2), np.full(2, 9.0)
        return levenberg_marquardt(linearise, np.ones((1, 2)), *bounds, Settings(**settings))

    exact, saved = solve(gain_tolerance=1e-14), 0
    for tolerance in np.geomspace(1e-4, 1e-10, 7):
        checked, trusted = (solve(gain_tolerance=tolerance, trusted_step=s) for s in (0, 0.1))
        saved += checked.iterations[0] - trusted.iterations[0]
        np.testing.assert_allclose(trusted.x, exact.x, rtol=0.1 * tolerance**0.5)
        np.testing.assert_allclose(trusted.norm, exact.norm, rtol=1e-5 + tolerance)
    assert saved > 1
