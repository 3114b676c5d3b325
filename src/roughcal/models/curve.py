"""Forward variance curves, and the few numbers through which a network sees one.

An option depends on the curve only through its mean up to expiry and its shape s(u), the curve on
[0, T] rescaled to [0, 1] and divided by that mean. The shape is summarised by the coefficients
m_n of sqrt(s) in orthonormal Legendre polynomials: `shape_0` is 1 - m_0 and `shape_n` is m_n, so a
flat curve has only zeros. As the squares of all m_n sum to one, `shape_0` also accounts for the
wiggles that the truncated series misses.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from roughcal.arrays import Array
from roughcal.errors import InputError


def shape_names(terms: int) -> tuple[str, ...]:
    return tuple(f"shape_{n}" for n in range(terms))


def _cell_integrals(edges: Array, terms: int) -> Array:
    """Integrals of the first polynomials on [0, 1] between `edges`, on a new leading axis."""
    series = legendre.legint(np.diag(np.sqrt(2 * np.arange(terms) + 1.0))) / 2
    return np.diff(legendre.legval(2 * edges - 1, series), axis=-1)


def describe_shapes(shapes: Array, terms: int) -> Array:
    """Descriptors, [rows, terms], of unit-mean shapes given on equal cells, [rows, cells]."""
    moments = np.sqrt(shapes) @ _cell_integrals(np.linspace(0, 1, shapes.shape[1] + 1), terms).T
    moments[:, 0] = 1 - moments[:, 0]
    return moments


class CurveView:
    """How options of given maturities see any curve that has given knots."""

    def __init__(self, knots: Array, maturity: Array, terms: int) -> None:
        edges = np.minimum(np.r_[0.0, knots] / maturity[:, None], 1.0)
        self._shares = np.diff(edges, axis=1)
        self._integrals = _cell_integrals(edges, max(terms, 1))[:terms].transpose(1, 0, 2)
        self._is_first = np.arange(terms) == 0

    def __call__(self, levels: Array) -> tuple[Array, Array]:
        """Mean level and descriptors, [maturities, 1 + terms], and their Jacobian in log levels."""
        parts = self._shares * levels
        mean = parts.sum(axis=1, keepdims=True)
        pieces = self._integrals * np.sqrt(levels / mean)[:, None, :]
        pieces[:, self._is_first] *= -1
        moments = pieces.sum(axis=2)
        slopes = 0.5 * (pieces - moments[:, :, None] * (parts / mean)[:, None, :])
        return np.hstack([mean, moments + self._is_first]), np.hstack([parts[:, None, :], slopes])


@dataclass(frozen=True, eq=False)
class ForwardVariance:
    """A step curve: `level[j]` holds from `maturity[j - 1]`, or from zero, up to `maturity[j]`."""

    maturity: Array
    level: Array

    def __post_init__(self) -> None:
        if not len(self.maturity) or not np.all(np.isfinite(self.level) & (self.level > 0)):
            raise InputError("a forward variance curve needs a positive number in every row")
        if not np.all(np.isfinite(self.maturity) & (np.diff(self.maturity, prepend=0.0) > 0)):
            raise InputError("a forward variance curve needs distinct positive maturities in years")

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> "ForwardVariance":
        table = table.sort_values("maturity")
        return cls(table["maturity"].to_numpy(float), table["forward_variance"].to_numpy(float))

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"maturity": self.maturity, "forward_variance": self.level})

    def ends_before(self, maturity: Array) -> Array:
        """Where `maturity` is past the last knot by more than rounding (about five minutes)."""
        return maturity > self.maturity[-1] + 1e-5

    def view(self, maturity: Array, terms: int) -> CurveView:
        return CurveView(np.r_[self.maturity[:-1], np.inf], maturity, terms)

    def shape(self, maturity: float, cells: int = 1024) -> Array:
        """Exact averages over equal cells of [0, maturity], divided by their mean."""
        knots = np.r_[0.0, self.maturity[:-1], max(maturity, self.maturity[-1])]
        integral = np.r_[0.0, np.cumsum(np.diff(knots) * self.level)]
        pieces = np.diff(np.interp(np.linspace(0, maturity, cells + 1), knots, integral))
        return pieces / pieces.mean()
