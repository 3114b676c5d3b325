"""How good an optimum is: by the network's own vols, and by the reference engine's."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from roughcal.arrays import Array
from roughcal.calibration.least_squares import Optimum
from roughcal.calibration.result import Calibration
from roughcal.models import get_model
from roughcal.models.curve import ForwardVariance
from roughcal.surrogate.pricing import by_reference


def rms(values: Array | pd.Series) -> float:
    return float(np.sqrt(np.mean(np.square(values))))


def describe(optimum: Optimum, fixed: list[str], seconds: float) -> Calibration:
    problem, u, coordinates = optimum.problem, optimum.u, optimum.problem.coordinates
    fitted = problem.surface(problem.variables(u[None]))[0]
    table, errors = optimum.selection.table.assign(model_iv=fitted), fitted - problem.market
    free, curve = u[: len(coordinates.free)], problem.curve(u)
    parameters = dict(zip(coordinates.names, coordinates.parameters(free).tolist(), strict=True))
    on_bound = coordinates.on_bound(free)
    if curve is not None:
        parameters[problem.network.curve_level()] = float(curve.level[0])
        if ((u <= problem.lower) | (u >= problem.upper))[len(free) :].any():
            on_bound.append("forward_variance")
    return Calibration(
        model=problem.network.model.name,
        parameters=parameters,
        rmse=rms(errors),
        weighted_rmse=float(np.linalg.norm(errors * problem.root_weight)),
        n_quotes=len(table),
        converged=optimum.converged,
        stop_reason=optimum.stop,
        iterations=optimum.iterations,
        seconds=seconds,
        inside_spread=float(np.mean((fitted >= table["bid_iv"]) & (fitted <= table["ask_iv"]))),
        on_bound=on_bound,
        fixed=fixed,
        worst_expiries=_worst_expiries(table, errors),
        dropped=optimum.selection.dropped,
        notes=optimum.selection.notes,
        forward_variance=None if curve is None else curve.to_frame(),
        quotes=table,
    )


def _worst_expiries(table: pd.DataFrame, errors: Array) -> list[dict[str, Any]]:
    maturities, first, index, counts = np.unique(table["maturity"].to_numpy(), True, True, True)
    rmse = np.sqrt(np.bincount(index, errors**2) / counts)
    return [
        {
            "expiry": str(table["expiry"].iloc[first[i]]),
            "maturity": float(maturities[i]),
            "n_quotes": int(counts[i]),
            "rmse": float(rmse[i]),
        }
        for i in np.argsort(-rmse)[:3]
    ]


def verified(result: Calibration, seed: int = 0, threads: int | None = 1) -> Calibration:
    """Reprice the fitted quotes with the reference engine."""
    assert result.quotes is not None
    table, frame = result.quotes, result.forward_variance
    points = table[["maturity", "log_moneyness"]].assign(**result.parameters)
    curve = None if frame is None else ForwardVariance.from_frame(frame)
    iv = by_reference(get_model(result.model), points, curve, seed=seed, threads=threads)["iv"]
    gap = table["model_iv"] - iv
    return replace(
        result,
        quotes=table.assign(reference_iv=iv),
        reference_rmse=rms((iv - table["mid_iv"]).dropna()),
        network_error={
            "rms": rms(gap.dropna()),
            "max": float(gap.abs().max()),
            "unpriced": int(iv.isna().sum()),
        },
    )
