"""The one style, the labels that figures share, and saving."""

from collections.abc import Callable, Iterable
from pathlib import Path

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from roughcal.storage import PathLike, atomic

MATURITY = "Maturity $T$, years"
MONEYNESS = "Log-moneyness $k$"
VOL = "Implied vol, %"


def render(draw: Callable[[], Figure], paths: Iterable[PathLike], mark: str = "") -> None:
    """Draw in the project's style and save to each path, with `mark` above the top right corner."""
    with matplotlib.style.context(["default", Path(__file__).with_name("paper.mplstyle")]):
        figure = draw()
        if mark:
            figure.text(0.995, 1, mark, ha="right", va="bottom", color="C1", style="italic")
        for path in paths:
            undated = {"metadata": {"CreationDate": None}} if Path(path).suffix == ".pdf" else {}
            with atomic(path) as scratch:
                figure.savefig(scratch, bbox_inches="tight", pad_inches=0.08, **undated)  # type: ignore[arg-type]


def plain_log_ticks(axis: Axis, subs: tuple[float, ...] = (1, 3)) -> None:
    """Label a logarithmic axis 0.01, 0.03, 0.1 instead of with powers of ten."""
    axis.set_major_locator(LogLocator(subs=subs))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def literal(text: object) -> str:
    """Text that came from a file, shortened and safe from being read as mathtext."""
    return str(text)[:40].replace("$", r"\$")
