"""A stored split as standardised arrays, and the network that a fit to them makes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from roughcal.errors import InputError
from roughcal.models.base import Model
from roughcal.support.arrays import Array
from roughcal.support.storage import PathLike, read_json, read_parquet
from roughcal.surrogate.domain import Domain
from roughcal.surrogate.encoding import Encoding
from roughcal.surrogate.network import Network, Scaling
from roughcal.training.accuracy import measure
from roughcal.training.fit import Fit
from roughcal.training.split import encode, standardise


@dataclass(frozen=True)
class Dataset:
    encoding: Encoding
    scaling: Scaling
    domain: Domain
    train: Array
    validation: Array

    @classmethod
    def read(
        cls,
        model: Model,
        training: Mapping[str, Any],
        train: PathLike,
        validation: PathLike,
        scaling: PathLike,
    ) -> "Dataset":
        encoding, stored = Encoding.from_config(model, training), read_json(scaling)
        scale = Scaling(np.array(stored["mean"]), np.array(stored["deviation"]))
        rows = [
            standardise(encode(encoding, read_parquet(path)), scale) for path in (train, validation)
        ]
        return cls(encoding, scale, Domain(model, stored["box"]), *rows)

    def network(
        self, fit: Fit, activation: str, test: pd.DataFrame, provenance: Mapping[str, Any]
    ) -> Network:
        """The fitted network, which knows its errors on `test`."""
        if not math.isfinite(fit.loss):
            raise InputError("training diverged at once; lower search.log10_learning_rate")
        network = Network(self.encoding, activation, fit.layers, self.scaling, self.domain)
        return replace(network, errors=measure(network, test), provenance=provenance)
