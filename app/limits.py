"""Checks requests against the service's limits. A refusal names the limit and its setting."""

from collections.abc import Collection
from typing import Literal

from pairgp.errors import LimitExceeded
from pairgp.settings import Settings

LimitName = Literal[
    "max_outputs",
    "max_points",
    "max_dimensions",
    "max_coordinates",
    "max_pairs",
    "max_prediction_points",
    "max_samples",
    "max_sample_points",
    "max_reply_values",
]


def check_dataset(settings: Settings, counts: Collection[int], dimensions: int, remark: str = "") -> None:
    """Raise LimitExceeded if a dataset is too large. `counts` has the number of points of each output."""
    check_limit(settings, "max_outputs", len(counts), f"outputs{remark}")
    check_limit(settings, "max_points", sum(counts), f"points{remark}")
    check_limit(settings, "max_dimensions", dimensions, "input dimensions")
    check_limit(settings, "max_coordinates", sum(counts) * dimensions, f"input coordinates{remark}")


def check_limit(settings: Settings, name: LimitName, count: int, things: str, remedy: str = "Use fewer") -> None:
    """Raise LimitExceeded if `count` is over the setting `name`. `things` says what was counted."""
    limit: int = getattr(settings, name)
    if count > limit:
        raise LimitExceeded(
            f"The request has {count:,} {things}; the limit is {limit:,}. {remedy}, or raise PAIRGP_{name.upper()}."
        )
