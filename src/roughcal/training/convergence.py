"""Do the two rough Bergomi engines meet as their time steps shrink?"""

import time
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from roughcal.arrays import Array
from roughcal.errors import InputError
from roughcal.models.rbergomi import hybrid, pricing
from roughcal.seeds import derive

# The smile of McCrickerd and Pakkanen's Table 2: a put, the money and a call.
_MODEL = {"eta": 1.9, "rho": -0.9, "v0": 0.235**2, "maturity": 0.25}
_STRIKES = (-0.1787, 0.0, 0.1041)


def study(
    hurst: float,
    *,
    steps: Sequence[int],
    hybrid_steps: Sequence[int],
    paths: int,
    hybrid_paths: int,
    seed: int,
) -> pd.DataFrame:
    """One smile by both engines, "averaged" and "hybrid", on each grid: a row for each strike.

    Every run has its own random numbers. `seconds` is the processor time of the run's whole smile.
    """
    if min(len(set(steps)), len(set(hybrid_steps))) < 3:
        raise InputError("a limit needs three grids; list more in steps and hybrid_steps")
    if any(n & (n - 1) for n in (*steps, paths)):
        raise InputError("the main engine works in powers of two; change steps and paths to those")
    smile = pd.DataFrame({"H": hurst, **_MODEL, "log_moneyness": _STRIKES})
    pricing.price(smile, steps=min(steps))  # so that compilation is not timed
    runs = [_run("averaged", pricing.price, smile, n, paths, seed) for n in sorted(set(steps))]
    for n in sorted(set(hybrid_steps)):
        runs.append(_run("hybrid", hybrid.price, smile, n, hybrid_paths, seed))
    return pd.concat(runs, ignore_index=True)


def _run(
    engine: str,
    price: Callable[..., pd.DataFrame],
    smile: pd.DataFrame,
    steps: int,
    paths: int,
    seed: int,
) -> pd.DataFrame:
    start = time.process_time()
    result = price(smile, steps=steps, paths=paths, seed=derive(seed, engine, steps))
    seconds = time.process_time() - start
    if reasons := set(result["reason"]) - {""}:
        raise InputError(f"{engine} engine, {steps} steps: {min(reasons)}; use more paths or steps")
    vols = result[["iv", "iv_stderr"]]
    return smile.assign(engine=engine, steps=steps, paths=paths, seconds=seconds).join(vols)


def limits(table: pd.DataFrame) -> pd.DataFrame:
    """Each engine's vol at infinitely many steps, for each H and strike, from its own runs alone.

    Columns: H, log_moneyness, averaged, averaged_stderr, hybrid, hybrid_stderr, gap (hybrid less
    averaged), gap_stderr and gap_in_stderrs.
    """
    rows = []
    for (hurst, k), runs in table.groupby(["H", "log_moneyness"]):
        row = {"H": hurst, "log_moneyness": k}
        for engine, orders in _bias_orders(hurst).items():
            row[engine], row[f"{engine}_stderr"] = _limit(runs[runs["engine"] == engine], orders)
        rows.append(row)
    result = pd.DataFrame(rows)
    gap = result["hybrid"] - result["averaged"]
    stderr = np.hypot(result["hybrid_stderr"], result["averaged_stderr"])
    return result.assign(gap=gap, gap_stderr=stderr, gap_in_stderrs=gap / stderr)


def _bias_orders(hurst: float) -> dict[str, Array]:
    """Powers of 1 / steps in each engine's bias. The main engine removes the first one itself."""
    rate = hurst + 0.5
    return {"averaged": np.array([1.0]), "hybrid": np.array([rate, 2 * rate])}


def _limit(runs: pd.DataFrame, orders: Array) -> tuple[float, float]:
    """Weighted least squares. Scatter beyond the runs' own errors widens the standard error."""
    steps, iv, stderr = runs[["steps", "iv", "iv_stderr"]].to_numpy(dtype=float).T
    design = (steps[:, None] / steps.min()) ** -np.r_[0.0, orders] / stderr[:, None]
    solver = np.linalg.pinv(design)
    coefficients = solver @ (iv / stderr)
    misfit = np.sum((design @ coefficients - iv / stderr) ** 2)
    freedom = max(len(iv) - len(coefficients), 1)
    return coefficients[0], np.linalg.norm(solver[0]) * np.sqrt(max(misfit / freedom, 1.0))
