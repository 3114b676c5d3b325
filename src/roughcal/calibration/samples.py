"""A posterior's samples and summary, and their file."""

from dataclasses import dataclass, field, fields
from typing import Any

import pandas as pd

from roughcal.errors import FormatError
from roughcal.storage import PathLike, read_arrays, write_arrays
from roughcal.version import __version__


@dataclass(frozen=True, eq=False)
class Posterior:
    """The posterior over a model's free parameters."""

    model: str
    #: For each parameter: `median`, and the 95% interval's `lower` and `upper` ends.
    parameters: dict[str, dict[str, float]]
    converged: bool
    #: Acceptance, autocorrelation time, effective samples, R-hat, stuck walkers, `problems`, ...
    diagnostics: dict[str, Any] = field(repr=False)
    #: The noise's `scale` in decimal vol, and whether it was `inferred`.
    noise: dict[str, Any]
    prior: str
    fixed: dict[str, float]
    #: Unweighted, at the medians.
    rmse: float
    n_quotes: int
    seconds: float
    dropped: dict[str, int] = field(repr=False)
    notes: list[str] = field(repr=False)
    #: The curve on which the posterior is conditional; None if flat.
    forward_variance: pd.DataFrame | None = field(repr=False)
    #: A column for each free parameter; rows run over the walkers, step after step.
    samples: pd.DataFrame = field(repr=False)
    roughcal_version: str = field(default=__version__, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the samples, as `--json` prints it."""
        values = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "samples"}
        if self.forward_variance is not None:
            values["forward_variance"] = self.forward_variance.to_dict("list")
        return values

    def save(self, path: PathLike) -> None:
        """Write an `.npz` archive with an array of samples for each parameter."""
        arrays = {str(name): column.to_numpy() for name, column in self.samples.items()}
        write_arrays(path, "posterior", self.to_dict(), arrays)


def load_posterior(path: PathLike) -> Posterior:
    """Read what `Posterior.save` or `roughcal posterior` wrote."""
    header, arrays = read_arrays(path, "posterior")
    values = {f.name: header[f.name] for f in fields(Posterior) if f.name in header}
    try:
        if values["forward_variance"] is not None:
            values["forward_variance"] = pd.DataFrame(values["forward_variance"])
        return Posterior(**values, samples=pd.DataFrame(arrays))
    except (KeyError, TypeError, ValueError) as error:
        raise FormatError(f"{path} is incomplete ({error}); sample again") from None


def summarise(samples: pd.DataFrame) -> dict[str, dict[str, float]]:
    levels = {"median": 0.5, "lower": 0.025, "upper": 0.975}
    return {
        str(name): dict(zip(levels, column.quantile(list(levels.values())).tolist(), strict=True))
        for name, column in samples.items()
    }
