"""The paper's checks of a network at Table 2's parameters: surface, skew and speed."""

import timeit
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from roughcal.models.base import Model
from roughcal.surrogate.network import Network
from roughcal.surrogate.pricing import by_network, by_reference

#: The power law is a statement about short maturities; it is fitted up to this one.
SHORT = 0.1

#: The reference engine's settings; None for its own.
Engine: TypeAlias = Mapping[str, Any] | None


def _compare(network: Network, options: pd.DataFrame, seed: int, engine: Engine) -> pd.DataFrame:
    """`options` with `network_iv` and `reference_iv`; NaN, with a `reason`, where one refuses."""
    points = options.assign(**network.model.reference)
    ours, reference = (
        by_network(network, points),
        by_reference(network.model, points, seed=seed, threads=1, options=engine),
    )
    reason = ours["reason"].where(ours["reason"] != "", reference["reason"])
    return options.assign(network_iv=ours["iv"], reference_iv=reference["iv"], reason=reason)


def surface(network: Network, market: pd.DataFrame, seed: int, engine: Engine) -> pd.DataFrame:
    """A grid over the region that the market quotes, which widens with maturity."""
    reach = market.groupby("maturity")["log_moneyness"].agg(["min", "max"])
    maturity = np.geomspace(reach.index[0], reach.index[-1], 24)
    low = np.interp(maturity, reach.index, reach["min"].cummin())
    high = np.interp(maturity, reach.index, reach["max"].cummax())
    scale = 0.2 * np.sqrt(maturity)
    strikes = scale * np.sinh(np.linspace(np.arcsinh(low / scale), np.arcsinh(high / scale), 41))
    grid = {"maturity": maturity.repeat(41), "log_moneyness": strikes.clip(low, high).T.ravel()}
    table = _compare(network, pd.DataFrame(grid), seed, engine)
    return table.assign(error=(table["network_iv"] / table["reference_iv"] - 1).abs())


def skew(network: Network, seed: int, engine: Engine) -> pd.DataFrame:
    """d iv / dk at the money, three ways. Differences span a tenth of a standard deviation."""
    model = network.model
    maturity = np.geomspace(*network.domain.box["maturity"], 25)
    values = {name: np.array(value) for name, value in model.reference.items()}
    step = 0.05 * np.sqrt(model.total_variance({**values, "maturity": maturity}))
    options = pd.DataFrame({"maturity": np.tile(maturity, 2), "log_moneyness": np.r_[step, -step]})
    vols = _compare(network, options, seed, engine)[["reference_iv", "network_iv"]].to_numpy()
    reference, differences = (vols[: len(step)] - vols[len(step) :]).T / (2 * step)
    variables = np.array(
        [[[model.reference.get(name, 0.0) for name in network.encoding.variables]]]
    )
    automatic = network.surface(maturity, 0 * maturity, float).linearise(variables)[1][0, :, -1]
    return pd.DataFrame(
        {
            "maturity": maturity,
            "reference": reference,
            "network": differences,
            "automatic": automatic,
        }
    )


def power_law(skews: pd.DataFrame) -> dict[str, float]:
    """For each of the three skews, the slope of log |skew| against log maturity, up to SHORT."""
    short = skews[(skews["maturity"] <= SHORT) | (skews.index < 5)].dropna()
    logs = np.log(short.abs().clip(lower=1e-12))
    return {
        name: float(np.polyfit(logs["maturity"], logs[name], 1)[0])
        for name in ("reference", "network", "automatic")
    }


def speed(network: Network, market: pd.DataFrame) -> dict[str, float]:
    """The best of five timings of value plus Jacobian: at one option, and at all the market's."""
    names = network.encoding.variables
    variables = np.array([[[network.model.reference.get(name, 0.0) for name in names]]])

    def seconds(options: pd.DataFrame) -> float:
        fast = network.surface(options["maturity"].to_numpy(), options["log_moneyness"].to_numpy())
        return min(timeit.repeat(lambda: fast.linearise(variables), number=1, repeat=5))

    return {"one_option": seconds(market.head(1)), "all_quotes": seconds(market)}


def synthetic_quotes(
    model: Model, market: pd.DataFrame, noise: float, seed: int, engine: Engine
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The reference engine's surface at the market's options, plus independent normal noise."""
    options = market[["maturity", "log_moneyness"]]
    priced = by_reference(
        model, options.assign(**model.reference), seed=seed, threads=1, options=engine
    )
    iv = priced["iv"] + np.random.default_rng(seed).normal(0, noise, len(options))
    counts = {"quotes": int(iv.notna().sum()), "unpriced": int(iv.isna().sum()), "noise": noise}
    return options.assign(iv=iv).dropna(), counts
