"""`roughcal.history`."""

import logging
import os
import sys
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import pandas as pd
from tqdm import tqdm

from roughcal.api.arguments import Table, fit_options, frame_or_path
from roughcal.api.checking import checked
from roughcal.calibration.recipe import Recipe
from roughcal.calibration.selection import WEIGHTS
from roughcal.calibration.solver.coordinates import Bounds
from roughcal.calibration.solver.least_squares import coordinates_for, prepare
from roughcal.calibration.solver.optimum import SMOOTHING
from roughcal.errors import InputError, StrictError
from roughcal.market import as_csv
from roughcal.market.reader import Source, settings_of
from roughcal.series import fits as saved
from roughcal.series import journal
from roughcal.series.days import Fitter
from roughcal.series.run import Run
from roughcal.series.steady import SteadyRun
from roughcal.series.table import as_table, report
from roughcal.support.destinations import check_destinations
from roughcal.support.storage import PathLike, write_text
from roughcal.surrogate.files import network_for
from roughcal.surrogate.network import Network

log = logging.getLogger(__name__)


@checked
def history(
    sources: Table | Iterable[Table],
    model: str,
    *,
    network: Network | PathLike | None = None,
    forward_variance: Table | None = None,
    weights: str = "equal",
    max_spread: float = 0.05,
    fixed: Mapping[str, float] | None = None,
    bounds: Bounds | None = None,
    smoothing: float = SMOOTHING,
    starts: int = 4,
    seed: int = 0,
    verify: bool = False,
    jumps: bool = False,
    strict: bool = False,
    workers: int | None = None,
    progress: bool = False,
    output: PathLike | None = None,
    plot: PathLike | None = None,
    surface: bool = False,
    steady: bool = False,
    fits: PathLike | None = None,
    **reading: Any,
) -> pd.DataFrame:
    """Fit a model to each day of some chains: a row a day, oldest first.

    Each row is that day's own `calibrate`, whose arguments these are: `date`, the parameters,
    `rmse`, `n_quotes`, `atm_rmse`, `inside_spread`, `converged`, `on_bound`, `undetermined`, the
    codes of any `warnings`, how many quotes were `left_out`, the `spot` and the `file`. A day or a
    file that cannot be fitted has its reason in `error`. After a kill, the same call resumes.

    Args:
        sources: Files or data frames, or just one. Each may hold many days.
        strict: Raise a StrictError at the end if any day has a warning or an error.
        workers: Processes; by default one a core. They need no `if __name__ == "__main__"`, and
            the result does not depend on their number.
        progress: Show progress on standard error.
        output: Also write the table to this CSV file.
        plot: Draw the parameters and the RMSE over time in this .png, .pdf or .svg file.
        surface: Add each day's `surface_rmse`, `surface_inside_spread` and `surface_n_quotes`.
        steady: Pull each day's parameters towards those of the day before, so that they move only
            as far as the quotes ask. The days are then fitted in turn, on one core.
        fits: Save each day's fit in this folder, named by its date; the column `fit` has the paths.

    Example:
        >>> roughcal.history([roughcal.example()], "rbergomi")["date"].tolist()
        ['2017-05-19']
    """
    listed, net = _listed(sources), network_for(model, network)
    search = {"smoothing": smoothing, "starts": starts, "seed": seed, "jumps": jumps}
    options = fit_options(net, forward_variance, fixed, bounds, **search)
    parameters = coordinates_for(net, options).names
    if (dividends := settings_of(reading).dividends) is not None:
        reading["dividends"] = dividends  # read once, and part of what a resumed run must share
    _check(weights, max_spread, workers)
    check_destinations([*listed, network, forward_variance], output, plot)
    folder = None if fits is None else saved.prepare(fits)
    recipe = Recipe(net, options, weights, max_spread, verify, surface=surface)
    fitter = Fitter(recipe, reading, folder)
    prepare(net, jumps)

    names = ["" if isinstance(source, pd.DataFrame) else str(source) for source in listed]
    key = journal.key_of(fitter) + " steady" * steady
    with closing(journal.Journal(journal.place(output, key, names), key, folder)) as kept:
        if kept.is_taken and output is not None:
            raise InputError(
                f"another run is writing {output}; wait for it, or name another output"
            )
        with _bar(len(listed), progress) as bar:
            run = (SteadyRun if steady else Run)(fitter, kept, bar)
            found = run(listed, workers)
        if run.resumed:
            log.info("resumed: %d days come from a run that did not finish", run.resumed)
        records = [
            day | {"file": name} for name, days in zip(names, found, strict=True) for day in days
        ]
        report(records)
        if folder:
            saved.name_all(records, folder)
        table = as_table(records, parameters, verify, surface)
        if output is not None:
            write_text(output, as_csv(table))
        if plot is not None:
            _plot(table, model, plot)
        kept.remove()
    if strict and (count := ((table["warnings"] != "") | (table["error"] != "")).sum()):
        raise StrictError(f"{count} days have warnings or errors; mend them, or drop strict", table)
    return table


def _listed(sources: Table | Iterable[Table]) -> list[Source]:
    is_one = isinstance(sources, str | os.PathLike | pd.DataFrame | Mapping)
    given: Any = [sources] if is_one or not isinstance(sources, Iterable) else sources
    listed = [s if isinstance(s, pd.DataFrame) else os.fspath(s) for s in map(frame_or_path, given)]
    if not listed:
        raise InputError("there are no chains to fit; give at least one file")
    return listed


def _check(weights: object, max_spread: float, workers: int | None) -> None:
    """A mistake that would fail every day is one error, not a row for each."""
    if not isinstance(weights, str) or weights not in WEIGHTS:
        raise InputError(f"a history's weights are one of {', '.join(WEIGHTS)}")
    if not max_spread > 0:
        raise InputError(f"the largest spread is {max_spread}; give a positive one, such as 0.05")
    if workers is not None and not (isinstance(workers, int) and workers >= 1):
        raise InputError(f"workers is {workers!r}; give a whole number, 1 or more")


def _bar(total: int, progress: bool) -> tqdm:
    """In a log file each refresh stays, so there are fewer."""
    pause = 0.2 if progress and sys.stderr.isatty() else 2
    return tqdm(
        desc="fitting",
        total=total,
        unit=" days",
        disable=not progress,
        mininterval=pause,
        miniters=1,
    )


def _plot(table: pd.DataFrame, model: str, path: PathLike) -> None:
    from roughcal.figures import history, style

    if undated := (table["date"] == "").sum():
        log.warning("%d rows have no date, and are not drawn", undated)
    style.render(lambda: history.draw(table, model), [path])
