"""The real days that the docs measure, within the folder that ROUGHCAL_DATA names."""

import os
import sys
from pathlib import Path

from roughcal.market import Quotes, read_quotes

SPX = {
    "2011-01-24": "chains/cboeold_2011-01-24.csv",
    "2017-05-19": "paper/jim_spxVols20170519.csv",
    "2018-02-15": "paper/spx_20180215.csv",
    "2019-05-13": "chains/cboe2019_2019-05-13.dat",
    "2019-06-26": "chains/datashop_2019-06-26.csv",
    "2022-06-10": "chains/cboe_2022-06-11.csv",
    "2022-09-13": "chains/cboe-excel_2022-09-13.csv",
    "2023-02-15": "chains/gatheral_2023-02-15.csv",
    "2023-12-08": "chains/cboe-ru_2023-12-09.csv",
    "2026-01-30": "chains/yfinance_2026-01-30.csv",
}
OTHERS = {
    "SPY 2023-09-14": "other/cboe-spy_2023-09-14.csv",
    "RUT 2023-09-20": "other/cboe-rut_2023-09-20.json",
}


def find(name: str) -> Path:
    if not (folder := os.environ.get("ROUGHCAL_DATA")):
        sys.exit("this needs real quotes; name their folder in ROUGHCAL_DATA")
    return Path(folder, name)


def read(day: str) -> Quotes:
    return read_quotes(find((SPX | OTHERS)[day]))
