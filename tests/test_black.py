import mpmath
import numpy as np
import pytest
from py_lets_be_rational import implied_volatility_from_a_transformed_rational_guess as jaeckel

from roughcal import black


def exact_log_price(k, s):
    with mpmath.workdps(120):
        k, s = mpmath.mpf(k), mpmath.mpf(s)
        sign = 1 if k >= 0 else -1
        d = s / 2 - k / s
        price = sign * (mpmath.ncdf(sign * d) - mpmath.exp(k) * mpmath.ncdf(sign * (d - s)))
        return float(mpmath.log(price))


def draw(size, vols, deviations, seed=0):
    """Log-moneyness and total vol, log-uniform between powers of ten."""
    rng = np.random.default_rng(seed)
    s = 10 ** rng.uniform(*vols, size)
    return rng.choice([-1, 1], size) * s * 10 ** rng.uniform(*deviations, size), s


def test_log_price_and_its_inverse_match_high_precision_arithmetic():
    k, s = draw(400, vols=(-7, 0.7), deviations=(-4, 4))
    exact = np.array([exact_log_price(*row) for row in zip(k, s, strict=True)])
    assert exact.min() < -1e7
    np.testing.assert_allclose(black.log_price(k, s), exact, rtol=1e-12)
    np.testing.assert_allclose(black.implied_vol(exact, k, 4.0), s / 2, rtol=1e-11)


def test_inversion_matches_jaeckel():
    k, s = draw(500, vols=(-2.5, 0.5), deviations=(-3, 1.4))
    price = np.exp(black.log_price(k, s))
    theirs = [
        jaeckel(p, 1.0, np.exp(x), 0.3, 1 if x >= 0 else -1) for p, x in zip(price, k, strict=True)
    ]
    np.testing.assert_allclose(black.implied_vol(np.log(price), k, 0.3), theirs, rtol=1e-11)


@pytest.mark.parametrize("vols", [(-30, -6), (-6, 0), (0, 1.4)])
def test_round_trip_from_the_money_to_absurd_wings(vols):
    k, s = draw(30_000, vols, deviations=(-20, 20))
    k = np.abs(k)
    k[::50] = 0
    np.testing.assert_allclose(black.implied_vol(black.log_price(k, s), k, 1), s, rtol=1e-11)


def test_log_vega_is_the_slope_of_the_price():
    k, s = draw(200, vols=(-2, 0.5), deviations=(-2, 1.5))
    slope = (black.log_price(k, s * (1 + 1e-5)) - black.log_price(k, s * (1 - 1e-5))) / (2e-5 * s)
    ours = np.exp(black.log_vega(k, s) - black.log_price(k, s))
    np.testing.assert_allclose(ours, slope, rtol=1e-6)


@pytest.mark.parametrize(
    ("price", "k", "maturity", "word"),
    [
        (0.0, 0.1, 1.0, "bound"),
        (-0.1, -0.2, 1.0, "bound"),
        (np.inf, 0.0, 1.0, "bound"),
        (-np.inf, 0.1, 1.0, "zero"),
        (np.nan, 0.1, 1.0, "missing"),
        (-3.0, np.inf, 1.0, "log-moneyness"),
        (-3.0, 0.1, 0.0, "maturity"),
        (-3.0, 0.1, np.nan, "maturity"),
        (-1e6, 0.0, 1.0, "too small"),
    ],
)
def test_a_bad_row_gets_a_reason_and_spares_its_neighbour(price, k, maturity, word):
    rows = [price, -3.0], [k, 0.1], [maturity, 1.0]
    assert np.isnan(black.implied_vol(*rows)).tolist() == [True, False]
    bad, good = black.why_no_vol(*rows)
    assert word in bad
    assert good == ""


def test_limits_of_total_vol():
    np.testing.assert_equal(black.log_price(-0.5, [0, np.inf, -1]), [-np.inf, -0.5, np.nan])


def test_arguments_broadcast():
    k, s = np.array([[-0.1], [0.2]]), np.array([0.1, 0.2, 0.3])
    np.testing.assert_allclose(black.implied_vol(black.log_price(k, s), k, 1), [s, s])
    assert black.implied_vol(-3, 0, 1).shape == black.why_no_vol(-3, 0, 1).shape == ()
    assert black.implied_vol([], [], 1).shape == (0,)
