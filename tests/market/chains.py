"""One small invented chain with known forwards and vols, written in every layout."""

from datetime import datetime

import numpy as np
import pandas as pd
from scipy.special import ndtr

QUOTED = datetime(2024, 3, 1, 16)
SPOT, RATE, CARRY = 5000.0, 0.05, 0.035
SERIES = [
    ("SPXW", datetime(2024, 3, 8, 16)),
    ("SPX", datetime(2024, 4, 19, 9, 30)),
    ("SPXW", datetime(2024, 4, 19, 16)),
    ("SPX", datetime(2024, 12, 20, 9, 30)),
]


def vol(k, maturity):
    z = k / np.sqrt(maturity) / 0.18
    return 0.18 * np.sqrt((1 - 0.7 * z + np.sqrt((z - 0.7) ** 2 + 0.51)) / 2)


def options(quoted=QUOTED, series=SERIES):
    rows = []
    for root, settles in series:
        t = (settles - quoted).total_seconds() / 86400 / 365
        forward = SPOT * np.exp(CARRY * t)
        for strike in (SPOT * np.exp(np.linspace(-0.8, 0.15, 12) * t**0.5) / 5).round() * 5:
            k = np.log(strike / forward)
            iv = vol(k, t)
            d = -k / (iv * t**0.5) + iv * t**0.5 / 2
            for side, s in (("C", 1), ("P", -1)):
                price = s * (forward * ndtr(s * d) - strike * ndtr(s * (d - iv * t**0.5)))
                price *= np.exp(-RATE * t)
                symbol = f"{root}{settles:%y%m%d}{side}{strike * 1000:08.0f}"
                quote = round(price - 0.05, 4), round(price + 0.05, 4)
                rows.append((root, settles, t, forward, strike, side, symbol, *quote, iv))
    names = "root settles maturity forward strike side symbol bid ask iv"
    return pd.DataFrame(rows, columns=names.split())


def assert_true_to(quotes, truth, tolerance=2e-4):
    truth = truth[(truth.side == "C") == (truth.strike >= truth.forward)]
    truth, table = truth.sort_values(["maturity", "strike"]), quotes.table
    assert list(table.expiry) == list(truth.settles.dt.strftime("%Y-%m-%d"))
    np.testing.assert_allclose(table.strike, truth.strike)
    np.testing.assert_allclose(table.maturity, truth.maturity, rtol=1e-9)
    np.testing.assert_allclose(table.forward, truth.forward, rtol=1e-6)
    np.testing.assert_allclose((table.bid_iv + table.ask_iv) / 2, truth.iv, atol=tolerance)


def _csv(**columns):
    return pd.DataFrame(columns).to_csv(index=False, lineterminator="\n")


def _pairs(o):
    return zip(o[o.side == "C"].itertuples(), o[o.side == "P"].itertuples(), strict=True)


def cboe(o, stamp='"Date: March 2, 2024, 8:47 PM EST",Bid: 4990'):
    def leg(x):
        return f"{x.symbol},0,{x.bid},{x.ask},3,{x.iv:.4f},7"

    names = "Last Sale,Bid,Ask,Volume,IV,Open Interest"
    lines = ["", f"S&P 500 INDEX,Last: {SPOT},Change: 1.5", stamp]
    lines += [f"Expiration Date,Calls,{names},Strike,Puts,{names}"]
    lines += [f"{c.settles:%a %b %d %Y},{leg(c)},{c.strike},{leg(p)}" for c, p in _pairs(o)]
    return "\n".join(lines) + "\n"


def cboe_old(o):
    def leg(x, suffix):
        day = x.settles + pd.Timedelta(days=int(x.root == "SPX"))  # monthlies were dated Saturday
        letter = chr(ord("A" if x.side == "C" else "M") + day.month - 1)
        code = f"{x.root}{day:%y%d}{letter}{x.strike:.0f}{suffix}"
        return f"{day:%y %b} {x.strike:.2f} ({code}),0.0,{x.bid},{x.ask},3,7,"

    names = "Last Sale,Bid,Ask,Vol,Open Int"
    lines = [f"SPX (S&P 500 INDEX),{SPOT},+1.50,", "Mar 01 2024 @ 16:16 ET,"]
    lines += [f"Calls,{names},Puts,{names},"]
    lines += [leg(c, end) + leg(p, end) for c, p in _pairs(o) for end in ("", "-E")]
    return "\n".join(lines) + "\n"


def datashop(o):
    return _csv(
        underlying_symbol="^SPX", quote_datetime="2024-03-01 16:00:00", root=o.root,
        expiration=o.settles.dt.date, strike=o.strike, option_type=o.side, bid=o.bid, ask=o.ask,
    )  # fmt: skip


def yfinance(o):
    traded = ["2024-02-12 15:00:00+00:00"] * (len(o) - 1) + ["2024-03-01 21:10:00+00:00"]
    return _csv(
        contractSymbol=o.symbol, lastTradeDate=traded, strike=o.strike, bid=o.bid, ask=o.ask
    )


def optionmetrics(o):
    o = o.sample(frac=1, random_state=0)
    return _csv(
        date=20240301, exdate=o.settles.dt.strftime("%Y%m%d"), cp_flag=o.side,
        strike_price=(o.strike * 1000).astype(int), best_bid=o.bid, best_offer=o.ask,
        am_set_flag=(o.root == "SPX").astype(int),
    )  # fmt: skip


def gatheral(o):
    o = o[o.side == "C"]
    return _csv(
        Expiry=o.settles.dt.strftime("%m/%d/%y"), Texp=o.maturity.round(12), Strike=o.strike,
        Bid=(o.iv - 0.001).round(6), Ask=(o.iv + 0.001).round(6), Fwd=o.forward.round(4),
    )  # fmt: skip


def plain(o):
    return _csv(
        date="2024-03-01", expiry=o.settles.dt.date, root=o.root, strike=o.strike,
        type=o.side.map({"C": "call", "P": "put"}), price=((o.bid + o.ask) / 2).round(4),
    )  # fmt: skip


LAYOUTS = [cboe, cboe_old, datashop, yfinance, optionmetrics, gatheral, plain]
