"""A calibration's result, and its JSON file."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from roughcal.errors import FormatError
from roughcal.storage import PathLike, check_stamp, read_json, stamp, write_json
from roughcal.version import __version__


@dataclass(frozen=True, eq=False)
class Calibration:
    """The best fit of a model to quotes. Errors are in decimal vol."""

    model: str
    #: With a forward variance curve, the parameter that it replaces holds the curve's first level.
    parameters: dict[str, float]
    rmse: float
    weighted_rmse: float
    n_quotes: int
    converged: bool
    stop_reason: str
    iterations: int
    #: The fit alone, without reading the quotes or loading the network.
    seconds: float
    #: The share of the fitted vols that lie between bid and ask.
    inside_spread: float
    on_bound: list[str]
    fixed: list[str]
    #: `expiry`, `maturity`, `n_quotes` and `rmse` of the three expiries that fit worst.
    worst_expiries: list[dict[str, Any]] = field(repr=False)
    dropped: dict[str, int] = field(repr=False)
    notes: list[str] = field(repr=False)
    #: `maturity` and `forward_variance`, each level holding up to its maturity; None if flat.
    forward_variance: pd.DataFrame | None = field(default=None, repr=False)
    #: The quotes used, with `mid_iv`, `weight`, `model_iv` and, once verified, `reference_iv`.
    quotes: pd.DataFrame | None = field(default=None, repr=False)
    #: The RMSE with the reference engine's vols in place of the network's.
    reference_rmse: float | None = None
    #: `rms` and `max` of network minus reference, and how many quotes the engine left `unpriced`.
    network_error: dict[str, float] | None = field(default=None, repr=False)
    roughcal_version: str = field(default=__version__, repr=False)

    def to_dict(self, quotes: bool = False) -> dict[str, Any]:
        """Plain values, as `--json` prints them; with `quotes`, as `save` writes them."""
        values = stamp("calibration")
        for name in (f.name for f in fields(self) if quotes or f.name != "quotes"):
            value = getattr(self, name)
            values[name] = value.to_dict("list") if isinstance(value, pd.DataFrame) else value
        return values

    def save(self, path: PathLike) -> None:
        write_json(path, self.to_dict(quotes=True))


def load_calibration(path: PathLike) -> Calibration:
    """Read what `Calibration.save`, `--output` or `--json` wrote."""
    stored = read_json(path)
    check_stamp(stored, "calibration", path)
    values = {f.name: stored[f.name] for f in fields(Calibration) if f.name in stored}
    try:
        for name in ("forward_variance", "quotes"):
            if values.get(name) is not None:
                values[name] = pd.DataFrame(values[name])
        return Calibration(**values)
    except (TypeError, ValueError) as error:
        raise FormatError(f"{path} is incomplete ({error}); calibrate again") from None
