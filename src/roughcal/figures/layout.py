"""Places the axes of a crowded figure by what they carry, without measuring any text.

Matplotlib's constrained layout and tight box lay out every tick several times over, which for a
figure of thirty axes takes twice as long as drawing it.
"""

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.gridspec import GridSpecBase
from matplotlib.transforms import Bbox

# In inches.
_EDGE, _LINE, _TICKS_BELOW, _TICKS_BESIDE, _LEGEND, _COLOUR_BAR = 0.05, 0.17, 0.17, 0.36, 0.3, 0.7
_TITLE_LINE = 0.21


def freeze(figure: Figure) -> None:
    """Keep the axes where they are. Any engine, even an idle one, makes saving draw twice."""
    with rc_context({"figure.constrained_layout.use": False}):
        figure.set_layout_engine(None)


def fix(figure: Figure) -> None:
    """Lay out a figure whose subfigures are stacked, each with one grid of axes."""
    freeze(figure)
    width, height = figure.get_size_inches()
    parts = [(part, _grid(part)) for part in figure.subfigs]
    room = 1 - (_heading(figure) + _EDGE) / height
    figure.suptitle(figure.get_suptitle(), y=1 - _EDGE / height)
    for part, grid in parts:
        low, high = part.bbox_relative.intervaly * room
        part.bbox_relative.set_points(np.array([[0, low], [1, high]]))
        part.patch.set_visible(False)
        _place(part, grid, width, (high - low) * height)


def box(figure: Figure) -> Bbox:
    """What to save of a fixed figure: itself, and any text above or below it."""
    texts = (text.get_window_extent() for text in figure.texts)
    inches = figure.dpi_scale_trans.inverted()
    return Bbox.union([figure.bbox, *texts]).transformed(inches).padded(_EDGE)


def _grid(part: SubFigure) -> GridSpecBase:
    grid = part.axes[0].get_gridspec()
    assert grid is not None
    return grid


def _heading(part: Figure | SubFigure) -> float:
    return _TITLE_LINE * len(part.get_suptitle().splitlines())


def _margins(axes: Axes) -> tuple[float, float, float, float]:
    """Left, right, above and below."""
    numbered = axes.xaxis.get_visible()
    return (
        _TICKS_BESIDE + _LINE * bool(axes.get_ylabel()),
        _EDGE + _COLOUR_BAR * bool(axes.child_axes),
        1.5 * _EDGE + _LINE * bool(axes.get_title()),
        _EDGE + _TICKS_BELOW * numbered + _LINE * bool(axes.get_xlabel()),
    )


def _place(part: SubFigure, grid: GridSpecBase, width: float, height: float) -> None:
    across, down = np.zeros((grid.ncols, 2)), np.zeros((grid.nrows, 2))
    cells = [(a, s.rowspan[0], s.colspan[0]) for a in part.axes if (s := a.get_subplotspec())]
    for axes, row, column in cells:
        margins = _margins(axes)
        across[column] = np.maximum(across[column], margins[:2])
        down[row] = np.maximum(down[row], margins[2:])
    down[0, 0] += _heading(part)
    down[-1, 1] += _LEGEND * bool(part.legends)
    lefts, widths = _share(width, across, grid.get_width_ratios())
    tops, heights = _share(height, down, grid.get_height_ratios())
    for axes, row, column in cells:
        axes.set_position(
            (lefts[column], 1 - tops[row] - heights[row], widths[column], heights[row])
        )
        axes.xaxis.set_label_coords(0.5, -(_TICKS_BELOW + _EDGE) / (heights[row] * height))
        axes.yaxis.set_label_coords(-_TICKS_BESIDE / (widths[column] * width), 0.5)


def _share(length: float, margins: np.ndarray, ratios: object) -> tuple[np.ndarray, np.ndarray]:
    """Starts and sizes along one direction, as shares of its length."""
    weights = np.asarray(ratios, float)
    sizes = (length - margins.sum()) * weights / weights.sum()
    ends = np.cumsum(margins.sum(axis=1) + sizes) - margins[:, 1]
    return (ends - sizes) / length, sizes / length
