"""Implied vols for sampled points."""

import logging
from collections.abc import Mapping
from typing import Any

import pandas as pd

from roughcal.models.base import Model

log = logging.getLogger(__name__)


def label(
    model: Model,
    points: pd.DataFrame,
    engine: Mapping[str, Any],
    test_engine: Mapping[str, Any],
    seed: int,
) -> pd.DataFrame:
    """`points` plus `iv`, `reason` and any standard error. A failed row stays, with its reason.

    `test_engine` is laid over `engine` for the test part: errors measured against labels as noisy
    as the training set's would mostly measure that noise.
    """
    priced = [
        model.price(rows, seed=seed, options={**engine, **(test_engine if is_test else {})})
        for is_test, rows in points.groupby(points["part"] == "test")
    ]
    labels = points.join(pd.concat(priced))
    log.info("%d labels; failed: %s", len(labels), count_reasons(labels) or "none")
    return labels


def count_reasons(labels: pd.DataFrame) -> dict[str, int]:
    reasons = labels["reason"]
    return {str(reason): int(n) for reason, n in reasons[reasons != ""].value_counts().items()}
