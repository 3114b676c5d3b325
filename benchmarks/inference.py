"""Value plus Jacobian, against the bare matrix products and against the paper's network."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from benchmarks.timing import best
from roughcal import Network, load_network
from roughcal.models import MODELS


def _linearise(network: Network, quotes: pd.DataFrame, repeat: int) -> float:
    surface = network.surface(quotes["maturity"].to_numpy(), quotes["log_moneyness"].to_numpy())
    point = [network.model.reference.get(name, 0.0) for name in network.encoding.variables]
    return best(lambda: surface.linearise(np.array([[point]])), repeat)


def _products(network: Network, rows: int, repeat: int) -> float:
    """A forward pass's products alone: single precision too, into memory that is already there."""
    weights = [w for w, _ in network.layers]
    values = [np.ones((rows, len(w)), "f4") for w in weights] + [np.ones((rows, 1), "f4")]
    steps = list(zip(weights, pairwise(values), strict=True))
    return best(lambda: [np.matmul(x, w, out=y) for w, (x, y) in steps], repeat)


def _paper_sized(network: Network) -> Network:
    rng, sizes = np.random.default_rng(0), [len(network.encoding.names), *[4096] * 4, 1]
    layers = tuple(
        (rng.standard_normal((a, b), "f4") * (2 / a) ** 0.5, np.zeros(b, "f4"))
        for a, b in pairwise(sizes)
    )
    return replace(network, layers=layers, activation="relu")


def main(quotes: pd.DataFrame) -> None:
    print("Value plus Jacobian, in single precision")
    large = _paper_sized(load_network("rbergomi"))
    theirs, their_products = _linearise(large, quotes, 1), _products(large, len(quotes), 1)
    print(f"  4 x 4096 ReLU: {theirs:.2f} s; its forward products alone {their_products:.2f} s")
    for name in MODELS:
        network = load_network(name)
        ours, bare = _linearise(network, quotes, 200), _products(network, len(quotes), 200)
        print(
            f"  {name}: {1000 * ours:.2f} ms, {ours / bare:.1f} times its forward products "
            f"({1000 * bare:.2f} ms), {theirs / ours:.0f} times faster than 4 x 4096"
        )
