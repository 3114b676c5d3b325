"""Jumps on top of any pricer of the diffusion, with a bound on what its reach costs."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from roughcal.models.jumps import law
from roughcal.models.jumps.convolution import FINE, Convolution, place_nodes
from roughcal.support.arrays import Array

#: Rows of the diffusion in; `iv`, `reason`, `doubt` and errors out. A refused row may keep a guess.
Diffusion = Callable[[pd.DataFrame], pd.DataFrame]
#: From smiles' standard deviations, and their lowest and highest strikes, to how far to price them.
Reach = Callable[[Array, Array, Array], tuple[Array, Array]]

_BLOCK = 20_000  # rows at once
_WRONG_GUESS = 0.1  # of a vol that the pricer refused
_WRONG_TAIL = 0.3  # of the slope with which the log price is continued
_DOUBTED, _REFUSED = 0.005, 0.03  # of the vol
_CONTINUED = (
    "with these jumps the vol may be off by 0.5 to 3% of itself, since it rests on the diffusion's "
    "smile continued past the strikes that its pricer covers"
)
_BEYOND = "with these jumps the price rests on strikes that the diffusion's pricer does not cover"


def with_jumps(
    diffusion: Diffusion, points: pd.DataFrame, keys: Sequence[str], deviation: Array, reach: Reach
) -> pd.DataFrame:
    """`iv`, `reason`, `doubt` and any errors of the diffusion's, for rows with valid jumps.

    Rows that agree in `keys` share a smile, whose standard deviation is `deviation`. What a vol
    owes to strikes that the pricer refuses, or that lie beyond its reach, is bounded and judged.
    """
    smile = points.groupby([*keys, *law.NAMES], sort=False).ngroup().to_numpy()
    order = np.argsort(smile, kind="stable")
    cost = np.arange(len(order)) + 2 * FINE * smile[order]
    blocks = np.split(order, np.flatnonzero(np.diff(cost // _BLOCK)) + 1)
    priced = [
        _block(diffusion, points.iloc[rows], smile[rows], deviation[rows], reach) for rows in blocks
    ]
    return pd.concat(priced).iloc[np.argsort(order)]


def _block(
    diffusion: Diffusion, points: pd.DataFrame, smile: Array, deviation: Array, reach: Reach
) -> pd.DataFrame:
    _, first, index = np.unique(smile, return_index=True, return_inverse=True)
    k, smiles = points["log_moneyness"].to_numpy(float), points.iloc[first]
    ends = reach(deviation[first], np.minimum.reduceat(k, first), np.maximum.reduceat(k, first))
    nodes = place_nodes(deviation[first], *ends, FINE)
    rows = smiles.iloc[np.arange(len(first)).repeat(nodes.shape[1])].reset_index(drop=True)
    priced = diffusion(rows.assign(log_moneyness=nodes.ravel()))
    of_nodes = {name: values.to_numpy().reshape(nodes.shape) for name, values in priced.items()}
    convolution = Convolution(nodes, smiles["maturity"].to_numpy(float), index, k)
    jumps = smiles[list(law.NAMES)].to_numpy(float)
    return pd.DataFrame(judged(convolution, of_nodes, jumps), points.index)


def judged(
    convolution: Convolution, of_nodes: Mapping[Any, Array], jumps: Array
) -> dict[str, Array]:
    """From the diffusion's columns, as [smiles, nodes], to those of the options with jumps."""
    index, reasons, doubts = convolution.index, of_nodes["reason"], of_nodes["doubt"]
    vols, refused = _filled(of_nodes["iv"].astype(float)), reasons != ""
    with np.errstate(all="ignore"):
        found = convolution.linearise(vols[None], jumps[None])
    iv, weights = found.iv[0], np.abs(found.by_vols[0])

    def owed(amounts: Array) -> Array:
        return np.einsum("ij,ij->i", weights, amounts[index])

    guesses = _WRONG_GUESS * vols * refused
    edge = owed(guesses) + _WRONG_TAIL * found.by_tails[0]
    reason, doubt = np.full((2, len(iv)), "", object)
    reason[~(edge <= _REFUSED * iv)] = _BEYOND
    reason[~np.isfinite(iv)] = "the price with jumps is too small to hold"
    reason[refused[index, FINE]] = reasons[index[refused[index, FINE]], FINE]
    for row in np.flatnonzero(reason == _BEYOND):
        if (parts := weights[row] * guesses[index[row]]).sum() > edge[row] / 2:
            reason[row] = f"{_BEYOND} ({reasons[index[row], parts.argmax()]})"
    columns = {"iv": iv}
    for name in sorted({"iv_stderr", "iv_error"} & set(of_nodes), reverse=True):
        columns[name] = owed(np.nan_to_num(of_nodes[name]))  # nodes share paths, so errors add up
    if "iv_error" in columns:
        columns["iv_error"] = np.hypot(columns["iv_error"], edge)
    doubt[edge > _DOUBTED * iv] = _CONTINUED
    for phrase in sorted(set(doubts.ravel()) - {""}):
        doubt[owed(vols * (doubts == phrase)) > 0.5 * iv] = phrase
    failed = reason != ""
    doubt[failed] = ""
    columns = {name: np.where(failed, np.nan, values) for name, values in columns.items()}
    return columns | {"reason": reason, "doubt": doubt}


def _filled(vols: Array) -> Array:
    """Missing vols from their neighbours, and flat beyond the last."""
    vols, places = np.where(vols > 0, vols, np.nan), np.arange(vols.shape[1])
    for smile in np.flatnonzero(np.isnan(vols).any(axis=1) & ~np.isnan(vols).all(axis=1)):
        known = ~np.isnan(vols[smile])
        vols[smile] = np.interp(places, places[known], vols[smile, known])
    return vols
