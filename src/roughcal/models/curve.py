"""Forward variance curves, and the few numbers through which a network sees one.

An option depends on the curve only through its mean up to expiry and its shape s(u), the curve on
[0, T] rescaled to [0, 1] and divided by that mean. With d = sqrt(s) - 1, `shape_0` is the mean of
d^2 / 2, and the other descriptors are coefficients in orthonormal Legendre polynomials of degree 1
and up. A flat curve has only zeros. There are two bases:

- `legendre`: the coefficients of d, as a function of u.
- `graded`: in turn those of d and of d^2 / 2, as functions of about sqrt(u). The second kind tells
  when the curve is far from flat. The root resolves the start, which decides most prices once the
  vol of vol is large.

Stored networks rely on a basis by name: add bases, never redefine one.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd
from numpy.polynomial import legendre

from roughcal.errors import InputError
from roughcal.support.arrays import Array

BASES = ("legendre", "graded")

_SHORTEST = 1 / 256  # of the maturity: the graded basis resolves nothing briefer
_IN_PERCENT = 9.0  # a vol of 300%: a curve that lies mostly above it is in the wrong unit


def shape_names(terms: int) -> tuple[str, ...]:
    return tuple(f"shape_{n}" for n in range(terms))


def _cell_integrals(edges: Array, terms: int) -> Array:
    """Integrals of the first polynomials on [0, 1] between `edges`, on a new leading axis."""
    values = legendre.legvander(2 * edges.ravel() - 1, terms)
    return np.diff((_antiderivatives(terms) @ values.T).reshape(terms, *edges.shape), axis=-1)


@cache
def _antiderivatives(terms: int) -> Array:
    return legendre.legint(np.diag(np.sqrt(2 * np.arange(terms) + 1.0))).T / 2


def _weights(edges: Array, terms: int, basis: str) -> tuple[Array, Array]:
    """Each descriptor's weights on sqrt(s) - 1 and on s - 1 in each cell, as [terms, ..., cell]."""
    on_root, on_level = np.zeros((2, terms + 1, *edges.shape[:-1], edges.shape[-1] - 1))
    if basis == "legendre":
        on_root[:] = _cell_integrals(edges, terms + 1)
    else:
        first, last = np.sqrt([_SHORTEST, 1 + _SHORTEST])
        graded = (np.sqrt(edges + _SHORTEST) - first) / (last - first)
        on_root[:] = _cell_integrals(graded, terms // 2 + 2)[np.arange(1, terms + 2) // 2]
        on_level[2::2] = on_root[2::2] / 2  # d^2 / 2 = (s - 1) / 2 - d
        on_root[2::2] *= -1
    on_root[0] = -np.diff(edges)
    return on_root[:terms], on_level[:terms]


def describe_shapes(shapes: Array, terms: int, basis: str = "legendre") -> Array:
    """Descriptors, [rows, terms], of unit-mean shapes given on equal cells, [rows, cells]."""
    on_root, on_level = _weights(np.linspace(0, 1, shapes.shape[1] + 1), terms, basis)
    return (np.sqrt(shapes) - 1) @ on_root.T + (shapes - 1) @ on_level.T


class CurveView:
    """How options of given maturities see any curve that has given knots."""

    def __init__(self, knots: Array, maturity: Array, terms: int, basis: str) -> None:
        edges = np.minimum(np.append(0.0, knots) / maturity[:, None], 1.0)
        self._shares = np.diff(edges, axis=1)
        on_root, on_level = _weights(edges, terms, basis)
        self._flat = (on_root + on_level).sum(axis=2)
        self._half_on_root, self._on_level = on_root / 2, on_level[2::2].copy()

    def __call__(self, levels: Array) -> tuple[Array, Array]:
        """What is `seen`, and its `jacobian`."""
        return self.seen(levels), self.jacobian(levels)

    def seen(self, levels: Array) -> Array:
        """Mean level and descriptors, [maturities, 1 + terms]."""
        mean, of_root, scaling = self._sums(levels)
        return np.vstack([mean, scaling + of_root - self._flat]).T

    def jacobian(self, levels: Array) -> Array:
        """Of what is `seen`, in the log levels."""
        mean, of_root, scaling = self._sums(levels)
        shape = levels / mean[:, None]
        slopes = np.empty((1 + len(of_root), *shape.shape))
        np.multiply(self._shares, levels, out=slopes[0])
        np.multiply(self._half_on_root, np.sqrt(shape), out=slopes[1:])
        slopes[3::2] += self._on_level * shape
        slopes[1:] -= scaling[..., None] * (self._shares * shape)
        return slopes.swapaxes(0, 1)

    def _sums(self, levels: Array) -> tuple[Array, Array, Array]:
        mean = self._shares @ levels
        of_root = self._half_on_root @ np.sqrt(levels) / np.sqrt(mean)
        scaling = of_root.copy()  # the descriptors' slopes in log(1 / mean)
        scaling[2::2] += self._on_level @ levels / mean
        return mean, of_root, scaling


@dataclass(frozen=True, eq=False)
class ForwardVariance:
    """A step curve: `level[j]` holds from `maturity[j - 1]`, or from zero, up to `maturity[j]`."""

    maturity: Array
    level: Array

    def __post_init__(self) -> None:
        positive = np.concatenate([self.maturity[:1], np.diff(self.maturity), self.level])
        if not (len(self.maturity) and positive.min() > 0 and positive.max() < np.inf):
            _check_rows(self.maturity, self.level)
            raise InputError("a forward variance curve needs its maturities in rising order")

    @classmethod
    def from_frame(cls, table: pd.DataFrame) -> "ForwardVariance":
        """From a user's table, in any order. Errors count its rows from 1, below the header."""
        maturity, level = (table[name].to_numpy(float) for name in ("maturity", "forward_variance"))
        _check_rows(maturity, level)
        _refuse_row(
            (level > _IN_PERCENT) & (np.median(level) > _IN_PERCENT),
            level,
            "has the forward_variance {:g}, a vol above 300%; give variances as decimals, "
            "so 0.04 for a vol of 20%",
        )
        order = np.argsort(maturity)
        return cls(maturity[order], level[order])

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame({"maturity": self.maturity, "forward_variance": self.level})

    def ends_before(self, maturity: Array) -> Array:
        """Where `maturity` is past the last knot by more than rounding (about five minutes)."""
        return maturity > self.maturity[-1] + 1e-5

    def view(self, maturity: Array, terms: int, basis: str = "legendre") -> CurveView:
        return CurveView(np.append(self.maturity[:-1], np.inf), maturity, terms, basis)

    def integral(self, times: Array) -> Array:
        """From 0 to each time. The last level holds as far as needed."""
        knots = np.r_[0.0, self.maturity[:-1], max(self.maturity[-1], times.max(initial=0))]
        return np.interp(times, knots, np.r_[0.0, np.cumsum(np.diff(knots) * self.level)])

    def shape(self, maturity: float, cells: int = 1024) -> Array:
        """Exact averages over equal cells of [0, maturity], divided by their mean."""
        pieces = np.diff(self.integral(np.linspace(0, maturity, cells + 1)))
        return pieces / pieces.mean()


def _check_rows(maturity: Array, level: Array) -> None:
    if not len(maturity):
        raise InputError("the forward variance curve has no rows; give at least one")
    _refuse_row(
        ~(np.isfinite(maturity) & (maturity > 0)),
        maturity,
        "has the maturity {:g}; each level holds up to its maturity, from the one before or from "
        "today, so give a positive number of years",
    )
    _refuse_row(
        pd.Index(maturity).duplicated(), maturity, "repeats the maturity {:g}; give each one level"
    )
    _refuse_row(
        ~(np.isfinite(level) & (level > 0)),
        level,
        "has the forward_variance {:g}; give a positive variance, so 0.04 for a vol of 20%",
    )


def _refuse_row(bad: Array, values: Array, complaint: str) -> None:
    if bad.any():
        row = int(bad.argmax())
        raise InputError(
            f"row {row + 1} of the forward variance curve {complaint.format(values[row])}"
        )
