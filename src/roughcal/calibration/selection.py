"""Which quotes a fit uses, and with what weights."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from roughcal.arrays import Array
from roughcal.errors import DomainError, InputError
from roughcal.market import liquid
from roughcal.market.quotes import Quotes
from roughcal.models.curve import ForwardVariance
from roughcal.surrogate.domain import first_reason
from roughcal.surrogate.network import Network

Weights: TypeAlias = str | ArrayLike
WEIGHTS = ("equal", "spread", "column")


@dataclass(frozen=True)
class Selection:
    """Quotes with `mid_iv` and `weight`, and a count by reason of those left out."""

    table: pd.DataFrame
    dropped: dict[str, int]
    notes: list[str]

    def without(self, reasons: Array) -> "Selection":
        """Leave out the rows that have a reason."""
        dropped = dict(self.dropped)
        for reason, count in zip(
            *np.unique(reasons[reasons != ""], return_counts=True), strict=True
        ):
            dropped[reason] = dropped.get(reason, 0) + int(count)
        return replace(
            self, table=self.table[reasons == ""].reset_index(drop=True), dropped=dropped
        )


def select(
    quotes: Quotes,
    network: Network,
    weights: Weights,
    max_spread: float,
    curve: ForwardVariance | None = None,
) -> Selection:
    """The liquid quotes whose maturity and strike the network, and any given curve, covers."""
    if not isinstance(weights, str):
        weights, quotes = "column", _with_own_weights(quotes, np.asarray(weights, float))
    quotes = liquid(quotes, max_spread)
    table = quotes.table.assign(mid_iv=(quotes.table["bid_iv"] + quotes.table["ask_iv"]) / 2)
    notes = list(quotes.notes)
    table["weight"] = _weights(table, weights, notes)
    options = {name: table[name].to_numpy() for name in ("maturity", "log_moneyness")}
    masks = {"weight of zero": table["weight"].to_numpy() == 0} | network.domain.outside_box(
        options
    )
    if curve is not None:
        masks["expires after the curve's end"] = curve.ends_before(options["maturity"])
    reasons = first_reason(masks, (len(table),))
    if (reasons != "").all():
        raise DomainError(f"no quote can be used ({reasons[0]}); check the file's units and date")
    return Selection(table, dict(quotes.dropped), notes).without(reasons)


def _with_own_weights(quotes: Quotes, weights: Array) -> Quotes:
    if weights.shape != (len(quotes.table),):
        raise InputError(
            f"got {weights.size} weights for {len(quotes.table)} quotes; give one for each row of "
            "roughcal.quotes(...)"
        )
    return replace(quotes, table=quotes.table.assign(weight=weights))


def _weights(table: pd.DataFrame, kind: str, notes: list[str]) -> Array:
    if kind == "equal":
        return np.ones(len(table))
    if kind == "spread":
        return table["mid_iv"].to_numpy() / half_spreads(table, notes)
    if kind != "column":
        raise InputError(f"unknown weights {kind!r}; choose from {', '.join(WEIGHTS)}")
    if "weight" not in table:
        raise InputError("the quotes have no `weight` column; add one, or choose other weights")
    weights = table["weight"].to_numpy(float)
    if not np.all(np.isfinite(weights) & (weights >= 0)):
        raise InputError("a weight is missing or negative; give every quote a weight of 0 or more")
    return weights


def half_spreads(table: pd.DataFrame, notes: list[str]) -> Array:
    """Ask minus mid. A locked quote would get an infinite weight, so it gets the least spread."""
    half = (table["ask_iv"] - table["bid_iv"]).to_numpy() / 2
    locked = half <= 0
    if locked.all():
        raise InputError("these quotes have no bid-ask spreads to weight by; use equal weights")
    if locked.any():
        notes.append(
            f"{locked.sum()} quotes with bid equal to ask count as having the least spread"
        )
    return np.maximum(half, half[~locked].min())
