"""The one style, the labels that figures share, and saving."""

import io
import textwrap
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
from matplotlib.transforms import Bbox

from roughcal.figures import layout
from roughcal.models.base import Model
from roughcal.models.jumps import law
from roughcal.support.replacing import atomic
from roughcal.support.storage import PathLike

MATURITY = "Maturity $T$, years"
MONEYNESS = "Log-moneyness $k$"
VOL = "Implied vol, %"

_STYLE: Any = ["default", Path(__file__).with_name("paper.mplstyle")]
_SAVING: dict[str, dict[str, Any]] = {
    ".pdf": {"metadata": {"CreationDate": None}},
    ".png": {"pil_kwargs": {"compress_level": 3}},  # higher ones take far longer for little
}


class _Shown(Figure):
    """Shows itself in a notebook, whether or not pyplot has been loaded."""

    def _repr_png_(self) -> bytes:
        with matplotlib.style.context(_STYLE), io.BytesIO() as picture:
            self.savefig(picture, format="png", dpi=110, bbox_inches=_box(self))
            return picture.getvalue()


def _box(figure: Figure) -> Bbox:
    """What to save. The layout is settled here, once for all formats."""
    if figure.subfigs and not figure.get_layout_engine():
        return layout.box(figure)
    figure.draw_without_rendering()
    layout.freeze(figure)
    return figure.get_tightbbox().padded(0.08)


def render(draw: Callable[[], Figure], paths: Iterable[PathLike], mark: str = "") -> Figure:
    """Draw in the project's style and save to each path, with `mark` above the top right corner."""
    with matplotlib.style.context(_STYLE):
        figure = draw()
        if mark:
            figure.text(0.995, 1, mark, ha="right", va="bottom", color="C1", style="italic")
        paths = list(paths)
        box = _box(figure) if paths else None
        for path in paths:
            with atomic(path) as scratch:
                figure.savefig(scratch, bbox_inches=box, **_SAVING.get(Path(path).suffix, {}))
    figure.__class__ = _Shown
    return figure


def add_warnings(figure: Figure, warnings: Iterable[Mapping[str, str]]) -> None:
    """Below the figure, which grows to hold them when it is saved."""
    width = int(18 * figure.get_figwidth())
    lines = [textwrap.fill(f"Warning: {warning['message']}.", width) for warning in warnings]
    if lines:
        text = "\n".join(lines).replace("$", r"\$")
        figure.text(0.01, -0.004, text, va="top", color="#b2182b", fontsize=7.5, linespacing=1.35)


def symbols(model: Model) -> dict[str, str]:
    """Mathtext for the model's parameters and the jumps'."""
    return {**model.symbols, **law.SYMBOLS}


def plain_log_ticks(axis: Axis, subs: tuple[float, ...] = (1, 3)) -> None:
    """Label a logarithmic axis 0.01, 0.03, 0.1 instead of with powers of ten."""
    axis.set_major_locator(LogLocator(subs=subs))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def literal(text: object) -> str:
    """Text that came from a file, shortened and safe from being read as mathtext."""
    return str(text)[:40].replace("$", r"\$")
