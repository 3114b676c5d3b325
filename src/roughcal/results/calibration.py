"""A calibration's result, and its JSON file."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import TYPE_CHECKING, Any

import pandas as pd

from roughcal.errors import FormatError
from roughcal.models import MODELS
from roughcal.models.curve import ForwardVariance
from roughcal.models.jumps import law
from roughcal.results import stored
from roughcal.support.destinations import check_destinations
from roughcal.support.storage import PathLike, check_stamp, read_json, stamp, write_json
from roughcal.surface import packing
from roughcal.surface.surface import Surface
from roughcal.version import __version__

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_QUOTED = "maturity log_moneyness bid_iv ask_iv mid_iv"
_COLUMNS = {
    "quotes": f"{_QUOTED} model_iv",
    "vix_quotes": f"{_QUOTED} model_iv future",
    "surface_quotes": f"{_QUOTED} surface_iv",
}


@dataclass(frozen=True, eq=False, repr=False)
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
    #: The share of the fitted vols that lie between bid and ask; None if no quote has a spread.
    inside_spread: float | None
    #: The parameters that ended on a bound, and those that were held.
    on_bound: list[str]
    fixed: list[str]
    #: `expiry`, `maturity`, `n_quotes` and `rmse` of the three expiries that fit worst.
    worst_expiries: list[dict[str, Any]]
    #: The quotes left out, by reason.
    dropped: dict[str, int]
    #: What was assumed.
    notes: list[str]
    #: `maturity` and `forward_variance`, each level holding up to its maturity; None if flat.
    forward_variance: pd.DataFrame | None = None
    #: The quotes used, with `mid_iv`, `weight`, `model_iv` and, once verified, `reference_iv`.
    quotes: pd.DataFrame | None = None
    #: The RMSE with the reference engine's vols in place of the network's.
    reference_rmse: float | None = None
    #: `rms` and `max` of network minus reference, and how many quotes the engine left `unpriced`.
    network_error: dict[str, float | None] | None = None
    roughcal_version: str = __version__
    #: Whether `parameters` ends with those of the jumps.
    jumps: bool = False
    #: Over the quotes within their own vol times sqrt(T) of the forward, if there are any.
    atm_rmse: float | None = None
    #: Free parameters that could take quite other values and fit as well.
    undetermined: list[str] = field(default_factory=list)
    #: Each a `code` and a `message`.
    warnings: list[dict[str, str]] = field(default_factory=list)
    #: The chain's `date`, `symbol`, `spot` and `clock`, each None if unknown; its `exercise`; and
    #: `expiries`: lists of `expiry`, `maturity` and any `forward`, `discount` and `settlement`.
    #: If the quotes have them, also their `dividends`, and `futures`.
    market: dict[str, Any] | None = None
    #: Of a joint fit: `rmse`, `futures_rmse`, `n_quotes` and `inside_spread` on the vol index;
    #: and `expiries`, with the next 30 days' forward variance as a vol, `by_vix` and `by_index`.
    vix: dict[str, Any] | None = None
    #: Its quotes, with `model_iv` and `model_future`.
    vix_quotes: pd.DataFrame | None = None
    #: The model, corrected to lie inside the spreads. If there is one, prices come from it.
    surface: Surface | None = None
    #: Every quote that was read, with `mid_iv`, `surface_iv` and whether that is `inside`.
    surface_quotes: pd.DataFrame | None = None

    def __repr__(self) -> str:
        from roughcal.results import text

        return "\n".join([*text.of_fit(self), *text.of_warnings(self.warnings)])

    def curve(self) -> ForwardVariance | None:
        frame = self.forward_variance
        return None if frame is None else ForwardVariance.from_frame(frame)

    def model_values(self) -> dict[str, Any]:
        """The `parameters`, and the `levels` of any curve."""
        curve = self.curve()
        return {"parameters": dict(self.parameters), "levels": curve and curve.level.tolist()}

    def plot(self, path: PathLike | None = None) -> "Figure":
        """The figure of `--plot`. A notebook shows it; with a `path` it is saved too."""
        # Found by name: a fit must not depend on how it is drawn, or a new style would refit.
        return import_module("roughcal.figures.plotting").plot(self, path)

    def to_dict(self, quotes: bool = False) -> dict[str, Any]:
        """Plain values, as `--json` prints them; with `quotes`, as `save` writes them."""
        tables = () if quotes else ("quotes", "vix_quotes", "surface_quotes")
        if self.surface is not None:
            return stamp("calibration", 3) | stored.plain(self, tables) | packing.pack(self.surface)
        values = stored.plain(self, (*tables, "surface", "surface_quotes"))
        return stamp("calibration", 2 if self.jumps or self.vix else 1) | values

    def save(self, path: PathLike) -> None:
        check_destinations([], path, kind="calibration")
        write_json(path, self.to_dict(quotes=True))


def load_calibration(path: PathLike) -> Calibration:
    """Read what `Calibration.save`, `--output` or `--json` wrote.

    Example:
        >>> roughcal.calibrate(roughcal.example(), "heston").save("fit.json")
        >>> roughcal.load_calibration("fit.json").model
        'heston'
    """
    return from_dict(read_json(path), path)


def from_dict(values: Any, path: PathLike) -> Calibration:
    check_stamp(values, "calibration", path)
    try:
        surface = packing.unpack(values) if values.get("surface") is not None else None
    except ValueError as error:
        raise FormatError(f"{path} is damaged ({error}); calibrate again") from None
    fit: Calibration = stored.restore(Calibration, values, path, "calibrate again", surface=surface)
    for name, columns in _COLUMNS.items():
        table = getattr(fit, name)
        numbers = () if table is None else table.select_dtypes("number").columns
        if table is not None and (lost := [c for c in columns.split() if c not in numbers]):
            raise FormatError(
                f"{path} is damaged (its {name} lack {', '.join(lost)}); calibrate again"
            )
    if fit.model in MODELS:
        names = (*MODELS[fit.model].parameters, *(law.NAMES if fit.jumps else ()))
        if set(names) != set(fit.parameters):
            raise FormatError(
                f"{path} is damaged (its parameters should be {', '.join(names)}); calibrate again"
            )
    return fit
