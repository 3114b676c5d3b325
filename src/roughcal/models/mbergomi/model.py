"""Mixed Bergomi: rough Bergomi with mean reversion and a second lognormal.

v = xi0(t) ((1 - mix) E(eta X) + mix E(eta2 X)), where E(x) = exp(x - Var x / 2) and X is the
process of `bergomi.gaussian`. The mixture is Bergomi's ("Smile dynamics III", 2008).
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from roughcal.models.base import Columns, Model
from roughcal.models.bergomi.gaussian import rough_deviation
from roughcal.models.bergomi.limits import doubtful
from roughcal.models.bergomi.vix import given_factor
from roughcal.models.mbergomi.limits import COLUMNS, range_used, unsupported
from roughcal.models.priors import Squared, TruncatedNormal, Uniform
from roughcal.support.arrays import Array


def total_variance(columns: Columns) -> Array:
    return columns["v0"] * columns["maturity"]


def features(columns: Columns) -> dict[str, Array]:
    """By self-similarity, the maturity enters only through kappa T, eta T^H and eta2 T^H.

    No feature depends on eta2 where mix is 0. The edges resolve where a smile changes quickly: the
    calls as rho nears -1 or mix 0, and the puts as mix nears 1.
    """
    hurst, mix, kappa, maturity = (columns[name] for name in ("H", "mix", "kappa", "maturity"))
    deviation = rough_deviation(hurst, kappa, maturity)
    first, gap = columns["eta"] * deviation, (columns["eta"] - columns["eta2"]) * deviation
    return {
        "root_hurst": np.sqrt(hurst),
        "reversion": np.log(1 + kappa * maturity),
        "vol_of_vol": first,
        "mean_vol_of_vol": np.log(0.5 + first - mix * gap),
        "least_vol_of_vol": np.log(0.5 + first - mix / (mix + 0.01) * gap),
        "mix_edge": np.log(mix + 0.005),
        "first_weight": np.log(1.02 - mix),
        "rho": columns["rho"],
        "rho_edge": np.log(1.02 + columns["rho"]),
    }


def price(
    points: pd.DataFrame,
    *,
    seed: int = 0,
    threads: int = 1,
    tolerance: float | None = None,
    options: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    from roughcal.models.bergomi import engine

    settings = engine.settings(options, tolerance)
    return engine.price(points, COLUMNS, unsupported, seed=seed, threads=threads, **settings)


MBERGOMI = Model(
    name="mbergomi",
    title="Mixed Bergomi",
    symbols={
        "H": "H",
        "eta": r"\eta",
        "eta2": r"\eta_2",
        "mix": r"\gamma",
        "kappa": r"\kappa",
        "rho": r"\rho",
        "v0": "v_0",
    },
    # The paper has no such model. These span fits to SPX, alone and with VIX.
    prior={
        "H": Uniform(0.03, 0.5),
        "eta": TruncatedNormal(1, 10, 4, 2),
        "eta2": TruncatedNormal(0, 6, 1.5, 1.5),
        "mix": Uniform(0, 0.9),
        "kappa": TruncatedNormal(0, 8, 1, 2.5),
        "rho": TruncatedNormal(-1, -0.4, -0.9, 0.25),
        "v0": Squared(TruncatedNormal(0.05, 1, 0.2, 0.1)),
    },
    reference={
        "H": 0.25,
        "eta": 4.5,
        "eta2": 1.5,
        "mix": 0.5,
        "kappa": 1.5,
        "rho": -0.85,
        "v0": 0.03,
    },
    variances=("v0",),
    total_variance=total_variance,
    features=features,
    unsupported=unsupported,
    doubtful=partial(doubtful, mixed=True),
    price=price,
    stepper="roughcal.models.bergomi.stepper",
    per_path_set=("H", "kappa", "maturity"),
    per_smile=("eta", "eta2", "mix"),
    curve_level="v0",
    vix=given_factor,
    range_used=range_used,
    at_most={"eta2": "eta"},
)
