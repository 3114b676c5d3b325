"""Users' tables of points and of forward variances."""

from collections.abc import Iterable
from pathlib import Path
from typing import TypeAlias

import pandas as pd

from roughcal.errors import InputError
from roughcal.market import read_table, to_numbers
from roughcal.models.curve import ForwardVariance
from roughcal.storage import PathLike

Table: TypeAlias = PathLike | pd.DataFrame


def as_frame(source: Table) -> pd.DataFrame:
    return source if isinstance(source, pd.DataFrame) else read_table(Path(source))


def numbers(table: pd.DataFrame, names: Iterable[str], what: str) -> pd.DataFrame:
    """The named columns as floats, whatever their headers' case. Unreadable cells become NaN."""
    headers = [str(header).strip().lower().replace(" ", "_") for header in table.columns]
    columns = {}
    for name in names:
        places = [i for i, header in enumerate(headers) if header == name.lower()]
        if len(places) != 1:
            problem = "more than one column" if places else "no column"
            raise InputError(f"{what} has {problem} named {name}; it needs {', '.join(names)}")
        column = table.iloc[:, places[0]]
        is_numeric = pd.api.types.is_numeric_dtype(column)
        columns[name] = column.astype(float).to_numpy() if is_numeric else to_numbers(column)
    return pd.DataFrame(columns, table.index)


def read_curve(source: Table) -> ForwardVariance:
    names = ("maturity", "forward_variance")
    return ForwardVariance.from_frame(
        numbers(as_frame(source), names, "the forward variance table")
    )
