"""What prices reveal about the time at which they were quoted."""

from datetime import datetime

import numpy as np
import pandas as pd

from roughcal.market import exchange
from roughcal.market.parity import pairs

_OVERNIGHT_MOVE = 0.005  # more than the index's future usually moves just after the close


def moved_since_close(options: pd.DataFrame, close: datetime) -> bool:
    """Whether the nearest live expiry's forward is too far from the index's last close."""
    live = options[(options["settles"] > close) & (options["bid"] > 0)]
    both = pairs(live[live["settles"] == live["settles"].min()])
    if not both.strike.size:
        return False
    nearest = np.argsort(np.abs(both.gap))[:5]
    forward = np.median((both.strike + both.gap)[nearest])
    return bool(abs(forward / options["spot"].median() - 1) > _OVERNIGHT_MOVE)


def quote_time(options: pd.DataFrame) -> tuple[datetime, str] | None:
    """The time of a file that states none, with the evidence for it; None if there is none."""
    days = [rows for _, rows in options.groupby("expiry")]
    if len(days) > 1 and _has_expired(days[0]) and not _has_expired(days[1]):
        day = days[0]["expiry"].iloc[0].date()
        return exchange.close(day), "its first expiry, which is listed but has just expired"
    return None


def _has_expired(rows: pd.DataFrame) -> bool:
    """With no time value left, at most one strike has a bid for both its call and its put."""
    return rows["call"].nunique() == 2 and pairs(rows[rows["bid"] > 0]).strike.size <= 1
