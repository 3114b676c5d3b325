"""The points to label: the paper's distribution, optionally mixed with a broad one."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
import pandas as pd

from roughcal.errors import InputError
from roughcal.models.base import Columns, Model
from roughcal.support.arrays import Array
from roughcal.support.seeds import derive
from roughcal.surrogate.domain import disordered, first_reason
from roughcal.training.parts import assign_parts
from roughcal.training.shapes import steepest_shapes

_REDRAWS = 300


class Density(Protocol):
    """Where a market lists its options."""

    def sample_maturity(self, rng: np.random.Generator, count: int, /) -> Array: ...

    def sample_log_moneyness(self, rng: np.random.Generator, maturity: Array, /) -> Array: ...


class _Law(Protocol):
    def parameter(self, rng: np.random.Generator, name: str, count: int) -> Array: ...

    def maturity(self, rng: np.random.Generator, count: int) -> Array: ...

    def log_moneyness(self, rng: np.random.Generator, columns: Columns) -> Array: ...


class _Paper:
    """Table 1's priors times the liquidity density."""

    def __init__(self, model: Model, density: Density) -> None:
        self._model, self._density = model, density

    def parameter(self, rng: np.random.Generator, name: str, count: int) -> Array:
        return self._model.prior[name].quantile(rng.random(count))

    def maturity(self, rng: np.random.Generator, count: int) -> Array:
        return self._density.sample_maturity(rng, count)

    def log_moneyness(self, rng: np.random.Generator, columns: Columns) -> Array:
        return self._density.sample_log_moneyness(rng, columns["maturity"])


class _Broad:
    """Covers a whole box, with a share of the draws exactly on each face, where fits often end.

    `lowest_share` puts more on a lower face, such as one where the model becomes a simpler one.
    """

    def __init__(self, model: Model, settings: Mapping[str, Any]) -> None:
        self._model, self._settings = model, settings

    def parameter(self, rng: np.random.Generator, name: str, count: int) -> Array:
        low, high = self._settings["box"][name]
        lowest = self._settings.get("lowest_share", {}).get(name, 0)
        share = np.clip(rng.uniform(-0.01 - 1.02 * lowest / (1 - lowest), 1.01, count), 0, 1)
        offset = self._settings.get("log_offset", {}).get(name)
        if offset is None:
            return low + share * (high - low)
        value = (low + offset) * ((high + offset) / (low + offset)) ** share - offset
        return np.clip(value, low, high)

    def maturity(self, rng: np.random.Generator, count: int) -> Array:
        return self.parameter(rng, "maturity", count)

    def log_moneyness(self, rng: np.random.Generator, columns: Columns) -> Array:
        """In asinh of the standardised moneyness: half uniform, half where strikes are listed."""
        box = self._settings["box"]
        scale = np.sqrt(np.maximum(self._model.total_variance(columns), 1e-300))
        low = np.arcsinh(np.maximum(box["std_moneyness"][0], box["log_moneyness"][0] / scale))
        high = np.arcsinh(np.minimum(box["std_moneyness"][1], box["log_moneyness"][1] / scale))
        near = rng.normal(-0.5, 1.2, len(scale))
        keep = (rng.random(len(scale)) < 0.5) & (near > low) & (near < high)
        strikes = scale * np.sinh(np.where(keep, near, rng.uniform(low, high)))
        return np.clip(strikes, *box["log_moneyness"])


def _draw(
    law: _Law, model: Model, rng: np.random.Generator, sets: int, set_size: int, smile_size: int
) -> dict[str, Array]:
    """Nested draws: rows share some values, yet each row has the law's distribution."""
    rows = sets * set_size
    sizes = dict.fromkeys(model.parameters, 1)
    sizes |= dict.fromkeys((*model.per_smile, "maturity"), smile_size)
    sizes |= dict.fromkeys(model.per_path_set, set_size)
    columns = {
        name: (
            law.maturity(rng, rows // n)
            if name == "maturity"
            else law.parameter(rng, name, rows // n)
        ).repeat(n)
        for name, n in sizes.items()
    }
    _redraw_parameters(law, model, rng, columns, sizes)
    columns["log_moneyness"] = law.log_moneyness(rng, columns)
    return columns


def _redraw_parameters(
    law: _Law,
    model: Model,
    rng: np.random.Generator,
    columns: dict[str, Array],
    sizes: Mapping[str, int],
) -> None:
    """Condition the law on `at_most`, and on smiles that the pricer takes at the money.

    What a whole path set shares stays as it is. Rows that stay refused are counted as failures.
    """
    ordered = {name for pair in model.at_most.items() for name in pair}
    names = [name for name in model.parameters if name in {*model.per_smile, *ordered}]
    names = [name for name in names if name not in model.per_path_set]
    at_the_money = {**columns, "log_moneyness": np.zeros_like(columns["maturity"])}
    for _ in range(_REDRAWS):
        masks = model.unsupported(at_the_money) | disordered(model, columns)
        refused = np.any(list(masks.values()), axis=0)
        if not refused.any():
            return
        for name in names:
            blocks = columns[name].reshape(-1, sizes[name])
            again = refused.reshape(blocks.shape).all(axis=1)
            blocks[again] = law.parameter(rng, name, again.sum())[:, None]


def _redraw_unsupported(
    law: _Law, model: Model, rng: np.random.Generator, columns: dict[str, Array]
) -> None:
    """Move strikes that the pricer refuses; those that stay refused are counted as failures."""
    for _ in range(5):
        refused = first_reason(model.unsupported(columns), columns["maturity"].shape) != ""
        subset = {name: values[refused] for name, values in columns.items()}
        columns["log_moneyness"][refused] = law.log_moneyness(rng, subset)


def sample_shard(
    model: Model, density: Density, settings: Mapping[str, Any], shard: int, seed: int
) -> pd.DataFrame:
    """One shard of points, with `path_set`, `part`, `source` and, for curves, `shape`.

    `settings` holds `shard_size`, `path_set_size`, `smile_size`, `split` and `broad`, as in the
    config. The result depends on nothing else, the number of shards included.
    """
    rng = np.random.default_rng(derive(seed, model.name, "sample", shard))
    sizes, broad = (settings["path_set_size"], settings["smile_size"]), settings.get("broad")
    if settings["shard_size"] % sizes[0] or sizes[0] % sizes[1]:
        raise InputError("smile_size must divide path_set_size, and that must divide shard_size")
    sets = settings["shard_size"] // sizes[0]
    reached = [c for c in _corners(broad) if shard * settings["shard_size"] >= c["after"]]
    if broad and reached:
        broad = _narrowed(broad, max(reached, key=lambda corner: corner["after"]))
    broad_sets = round(sets * broad["share"]) if broad else 0
    tables = []
    if broad_sets < sets:
        columns = _draw(_Paper(model, density), model, rng, sets - broad_sets, *sizes)
        tables.append(pd.DataFrame(columns).assign(source="paper"))
    if broad and broad_sets:
        law = _Broad(model, broad)
        columns = _draw(law, model, rng, broad_sets, *sizes)
        _redraw_unsupported(law, model, rng, columns)
        tables.append(_add_curves(pd.DataFrame(columns), broad, sizes[1], rng))
    table = pd.concat(tables, ignore_index=True)
    if "shape" in table:
        table["shape"] = table["shape"].where(table["source"] == "curve", None)
    if reached:
        table["source"] = "corner"
    table["path_set"] = shard * sets + rng.permutation(sets).repeat(sizes[0])
    table["part"] = assign_parts(table["path_set"].to_numpy(), settings["split"])
    return table.sort_values("path_set", kind="stable", ignore_index=True)


def _corners(broad: Mapping[str, Any] | None) -> list[Mapping[str, Any]]:
    """The config gives one corner, or a list of them."""
    given = (broad or {}).get("corner", [])
    return [given] if isinstance(given, Mapping) else list(given)


def _narrowed(broad: Mapping[str, Any], corner: Mapping[str, Any]) -> dict[str, Any]:
    """The broad law with a corner's settings laid over it: more labels where errors are largest."""
    tables = {key: {**broad.get(key, {}), **corner.get(key, {})} for key in ("box", "log_offset")}
    return {**broad, **corner, **tables, "share": 1}


def _add_curves(
    table: pd.DataFrame, broad: Mapping[str, Any], smile_size: int, rng: np.random.Generator
) -> pd.DataFrame:
    share = broad.get("curve_share", 0)
    curved = rng.random(len(table) // smile_size) < share
    table["source"] = np.where(curved, "curve", "broad").repeat(smile_size)
    if share:
        shapes = np.full(len(curved), None, dtype=object)
        drawn = steepest_shapes(rng, curved.sum(), broad.get("curve_draws", 1))
        for smile, shape in zip(np.flatnonzero(curved), drawn, strict=True):
            shapes[smile] = shape
        table["shape"] = shapes.repeat(smile_size)
    return table
