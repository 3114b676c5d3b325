"""Refuse a misspelt key or an impossible value, by name, before any job starts."""

import difflib
import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator, ValidationError
from snakemake.exceptions import WorkflowError

from helpers.settings import ROOT, Config, chain_files, chains, local_file, section


def validate(config: Config) -> None:
    schema = yaml.safe_load((ROOT / "workflow/schemas/config.schema.yaml").read_text())
    problems = [_explain(error) for error in Draft202012Validator(schema).iter_errors(config)]
    problems = problems or [*_numbers(config, ""), *_names(config)]
    if not problems:
        problems = [
            *_whole(config),
            *(p for m in config["active_models"] for p in _model(config, m)),
        ]
    if problems:
        raise WorkflowError("\n".join(f"config {problem}" for problem in dict.fromkeys(problems)))


def _explain(error: ValidationError) -> str:
    path = [str(part) for part in error.absolute_path]
    if error.validator != "additionalProperties":
        return f"{'.'.join(path)}: {error.message}"
    schema: Any = error.schema
    instance: Any = error.instance
    known = list(schema["properties"])
    key = next(str(key) for key in instance if key not in known)
    near = difflib.get_close_matches(key, known, 1)
    hint = f"did you mean {near[0]}?" if near else f"the keys here are {', '.join(known)}"
    return f"{'.'.join([*path, key])}: unknown key; {hint}"


def _numbers(value: Any, path: str) -> Iterator[str]:
    """Outside `convergence`, every list of two numbers is a range."""
    if isinstance(value, dict):
        for key, item in value.items():
            yield from _numbers(item, f"{path}.{key}".lstrip("."))
    elif isinstance(value, float) and not math.isfinite(value):
        yield f"{path}: must be finite"
    elif isinstance(value, list) and not path.startswith("convergence"):
        is_range = len(value) == 2 and all(isinstance(item, int | float) for item in value)
        if is_range and not -math.inf < value[0] < value[1] < math.inf:
            yield f"{path}: a range needs a finite lower end below its upper end"


def _names(config: Config) -> Iterator[str]:
    for model in config["active_models"]:
        if model not in config["models"]:
            yield f"active_models: {model!r} is not one of {', '.join(config['models'])}"
    for market, sources in config["markets"].items():
        for model in set(sources) - set(config["models"]):
            yield f"markets.{market}.{model}: not one of {', '.join(config['models'])}"
    if config["market"] not in config["markets"]:
        yield f"market: {config['market']!r} is not one of {', '.join(config['markets'])}"


def _whole(config: Config) -> Iterator[str]:
    market = config["posterior"]["market"]
    stated = [key for key in ("noise", "spread_fraction") if market[key] is not None]
    if len(stated) > 1:
        yield "posterior.market: give noise or spread_fraction, not both"
    if stated and market["noise_model"] == "correlated":
        yield f"posterior.market: correlated noise is inferred; leave out {stated[0]}"
    sources = config["markets"][config["market"]].values()
    if config["data_dir"] and not any("url" in source for source in sources):
        yield f"data_dir: market {config['market']!r} would ignore it; add market=spx"
    for chain in chains(config):
        if not Path(chain["file"]).exists():
            yield f"chains: there is no file {chain['file']}"
        elif not chain_files(chain):
            yield f"chains: the folder {chain['file']} holds no files"


def _model(config: Config, model: str) -> Iterator[str]:
    source = config["markets"][config["market"]].get(model, {})
    if len({"sample", "url", "file"} & set(source)) != 1:
        yield f"markets.{config['market']}.{model}: give exactly one of sample, url and file"
    elif (path := local_file(config, model)) and not Path(path).is_file():
        key = "data_dir" if "url" in source else f"markets.{config['market']}.{model}.file"
        yield f"{key}: there is no file {path}"
    search, training = section(config, model, "search"), section(config, model, "training")
    if search["random_calls"] > search["calls"]:
        yield "search.random_calls: must not exceed search.calls"
    if (
        section(config, model, "calibration")["forward_variance"] == "fit"
        and not training["shape_terms"]
    ):
        yield f"calibration.forward_variance: `fit` needs training.shape_terms for {model}"
    yield from _labels(section(config, model, "labels"), model, training["shape_terms"])


def _labels(labels: Config, model: str, shape_terms: int) -> Iterator[str]:
    if missing := {"path_set_size", "smile_size", "split"} - set(labels):
        yield f"models.{model}.labels: lacks {', '.join(sorted(missing))}"
        return
    size, broad = labels["path_set_size"], labels.get("broad") or {}
    if size % labels["smile_size"]:
        yield f"labels.smile_size: must divide {model}'s path_set_size, {size}"
    if labels["shard_size"] % size:
        yield f"labels.shard_size: must be a multiple of {model}'s path_set_size, {size}"
    if labels["count"] < (least := size * sum(labels["split"].values())):
        yield f"labels.count: {model} needs at least {least} to fill its split"
    if bool(shape_terms) != bool(broad.get("curve_share")):
        yield f"training.shape_terms: set it and {model}'s labels.broad.curve_share, or neither"
    corners = broad.get("corner", [])
    boxes = [one.get("box", {}) for one in (corners if isinstance(corners, list) else [corners])]
    for name, (low, high) in (entry for box in boxes for entry in box.items()):
        if name not in broad["box"] or low < broad["box"][name][0] or high > broad["box"][name][1]:
            yield f"labels.broad.corner.box.{name}: must lie within {model}'s box"
    for name in set(broad.get("lowest_share", {})) - set(broad.get("box", {})):
        yield f"labels.broad.lowest_share.{name}: not in {model}'s box"
    for name, offset in broad.get("log_offset", {}).items():
        if name not in broad["box"] or broad["box"][name][0] + offset <= 0:
            yield f"labels.broad.log_offset.{name}: must make that range of the box positive"
