"""What a fit is asked for, and what it finds."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np

from roughcal.calibration.selection import Selection
from roughcal.calibration.solver.coordinates import Bounds
from roughcal.calibration.solver.joint import VixQuotes
from roughcal.calibration.solver.levenberg import SMALL_GAIN, SMALL_STEP
from roughcal.calibration.solver.problem import Problem
from roughcal.calibration.solver.pull import Pull
from roughcal.models.curve import ForwardVariance
from roughcal.support.arrays import Array

SMOOTHING = 1e-3
_EXACT = 1e-5  # in vol: far below any network's error, so further steps mean nothing

#: The free parameters' coordinates, and any curve.
Start: TypeAlias = tuple[Array, ForwardVariance | None]


@dataclass(frozen=True)
class Options:
    fixed: Mapping[str, float] = field(default_factory=dict)
    bounds: Bounds = field(default_factory=dict)
    #: "flat", "fit", or a curve to hold fixed.
    curve: str | ForwardVariance = "flat"
    smoothing: float = SMOOTHING
    starts: int = 4
    seed: int = 0
    jumps: bool = False
    vix: VixQuotes | None = None
    pull: Pull | None = None
    #: A descent takes no step that promises less than this share of the RMSE.
    enough: float = 0.0


@dataclass(frozen=True)
class Optimum:
    problem: Problem
    selection: Selection
    u: Array
    curve: ForwardVariance | None
    #: R, its norm, J, J'R and J'J.
    residual: Array
    norm: float
    jacobian: Array
    gradient: Array
    curvature: Array
    iterations: int
    stop: str
    #: The network's vol at each quote and, by reason, the quotes at which it is weak.
    iv: Array = field(default_factory=lambda: np.empty(0))
    doubtful: dict[str, Array] = field(default_factory=dict)

    @property
    def converged(self) -> bool:
        return self.stop in (SMALL_GAIN, SMALL_STEP) or self.norm < _EXACT

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean((self.iv - self.selection.column("mid_iv")) ** 2)))

    @property
    def start(self) -> Start:
        return self.u[: self.problem.free], self.curve
