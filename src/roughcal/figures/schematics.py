"""The paper's two network diagrams."""

from collections.abc import Mapping
from itertools import pairwise, product
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle

_Point = tuple[float, float]
_ACTIVATIONS = {"relu": "ReLU", "silu": "SiLU"}


def draw_dense() -> Figure:
    """Two inputs, one hidden layer of three nodes, three outputs."""
    figure, axes = _canvas((4.4, 2.9), (-0.9, 5.7), (-1.7, 2.2))
    layers = [
        [(2.4 * i, 1.15 * ((n - 1) / 2 - j)) for j in range(n)] for i, n in enumerate((2, 3, 3))
    ]
    for left, right in pairwise(layers):
        for start, end in product(left, right):
            _arrow(axes, start, end, 17.5)
    captions = (
        ("Input", "x", "#cfe3f0"),
        ("Hidden layer", "h", "#f7dcc8"),
        ("Output", "y", "#c9ebe0"),
    )
    for nodes, (caption, symbol, colour) in zip(layers, captions, strict=True):
        axes.text(nodes[0][0], 1.85, caption, ha="center")
        for j, node in enumerate(nodes, 1):
            _shape(axes, Circle(node, 0.36), node, f"${symbol}_{j}$", colour, 10)
    return figure


def draw_network(training: Mapping[str, Any]) -> Figure:
    """The configured network as tensors (rectangles) and operations (circles), for n options."""
    depth, width = training["depth"], training["width"]
    activation = _ACTIVATIONS.get(training["activation"], training["activation"])
    figure, axes = _canvas((6.4, 0.95 * (depth + 1) + 0.3), (-2.4, 9.2), (-1.7 * depth - 0.6, 1.3))
    for layer in range(depth + 1):
        y, last = -1.7 * layer, layer == depth
        before, after = "$d$" if layer == 0 else width, 1 if last else width
        axes.text(-2.3, y, "Output" if last else f"Hidden {layer + 1}", va="center")
        _tensor(axes, (0, y), f"$n$ $\\times$ {before}", "#cfe3f0")
        for x, name in ((2.2, "MatMul"), (4.2, "Add"), (6.2, activation))[: 2 if last else 3]:
            _shape(axes, Circle((x, y), 0.42), (x, y), name, "#f7dcc8", 7)
            _arrow(axes, (x - (1.45 if name == "MatMul" else 1.58), y), (x - 0.42, y))
        for x, text in ((2.2, f"$W$: {before} $\\times$ {after}"), (4.2, f"$b$: {after}")):
            _tensor(axes, (x, y + 0.85), text, "0.93", 1.8)
            _arrow(axes, (x, y + 0.66), (x, y + 0.42))
        _arrow(axes, (4.62 if last else 6.62, y), (7.55, y))
        _tensor(axes, (8.3, y), f"$n$ $\\times$ {after}", "#c9ebe0" if last else "#cfe3f0")
        if not last:
            axes.plot([8.3, 8.3, 0], [y - 0.19, y - 0.54, y - 0.54], c="0.3", lw=0.7)
            _arrow(axes, (0, y - 0.54), (0, y - 1.51))
    return figure


def _canvas(size: _Point, x: _Point, y: _Point) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size)
    axes = figure.subplots()
    axes.set(xlim=x, ylim=y, aspect="equal")
    axes.set_axis_off()
    return figure, axes


def _shape(axes: Axes, patch: Any, centre: _Point, text: str, colour: str, size: float) -> None:
    patch.set(facecolor=colour, edgecolor="0.2", linewidth=0.7)
    axes.add_patch(patch)
    axes.text(*centre, text, ha="center", va="center", fontsize=size)


def _tensor(axes: Axes, centre: _Point, text: str, colour: str, width: float = 1.5) -> None:
    corner = (centre[0] - width / 2, centre[1] - 0.19)
    _shape(axes, Rectangle(corner, width, 0.38), centre, text, colour, 8)


def _arrow(axes: Axes, start: _Point, end: _Point, gap: float = 0) -> None:
    look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 7, "color": "0.3", "lw": 0.7}
    axes.add_patch(FancyArrowPatch(start, end, shrinkA=gap, shrinkB=gap, **look))
