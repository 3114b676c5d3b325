"""The reference engine's parts, each against an independent formula."""

import numpy as np
import pytest
from scipy.special import hyp2f1

from roughcal import black
from roughcal.models.rbergomi import kernels
from roughcal.models.rbergomi.grid import make_grid, step_terms, volterra_factor
from roughcal.models.rbergomi.paths import sobol_paths


@pytest.mark.parametrize("hurst", [0.01, 0.07, 0.3, 0.5])
def test_the_factor_has_the_hypergeometric_covariance(hurst):
    steps, g = 16, hurst + 0.5
    c, t = np.sqrt(2 * hurst) / g, np.linspace(0, 1, steps + 1)
    s, u = np.minimum.outer(t, t), np.maximum.outer(t, t)
    yy = c**2 / (g + 1) * s ** (g + 1) * u**g * hyp2f1(-g, 1, g + 2, s / np.maximum(u, 1e-9))
    yw = c / (g + 1) * (t[:, None] ** (g + 1) - (t[:, None] - s) ** (g + 1))
    factor = volterra_factor(hurst, steps)
    assert factor @ factor.T == pytest.approx(np.diff(np.diff(yy), axis=0) * steps**2, abs=1e-8)
    assert factor[:, :steps] == pytest.approx(np.diff(np.diff(yw), axis=0) * steps**1.5, abs=1e-8)


def test_the_controls_have_the_means_that_the_estimator_assumes():
    grid, a, shape = make_grid(0.1, 32), 1.5, np.array([0.4, 1.0, 1.6])
    terms = [step_terms(level, a, shape) for level in (grid.fine, grid.coarse)]
    means = []
    for rng in np.random.default_rng(0).spawn(32):
        z, dw, weight = sobol_paths(grid, 4096, rng)
        i, j, q, gains = kernels.path_sums(z, dw, a, *terms).swapaxes(0, 1)
        means.append((weight * np.vstack([i - 1, j, j * j - q, gains])).mean(axis=1))
    stderr = np.std(means, axis=0) / np.sqrt(32)
    assert stderr.max() < 0.005
    assert (np.abs(np.mean(means, axis=0)) < 4 * stderr).all()


@pytest.mark.parametrize("total_vol", [1e-4, 0.01, 0.3, 3.0])
def test_the_single_precision_black_formula_matches_the_double(total_vol):
    k = np.clip(total_vol * np.array([-40, -6, -1, -0.1, 0.1, 1, 6, 40]), -10, 10)
    rows = np.column_stack([np.zeros(8), np.full(8, total_vol**2), k])
    sums, log_weight = np.ones((4, 8), np.float32), np.zeros(8, np.float32)
    found = kernels.far_log_prices(sums, log_weight, rows, 1)[0] + k
    assert found == pytest.approx(black.log_price(k, total_vol), abs=5e-4)
