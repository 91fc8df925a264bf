"""Refusals that name the limit and its setting."""

from typing import Literal

from pairgp.errors import LimitExceeded
from pairgp.settings import Settings

LimitName = Literal[
    "max_outputs",
    "max_points",
    "max_dimensions",
    "max_pairs",
    "max_prediction_points",
    "max_samples",
    "max_sample_points",
    "max_reply_values",
]


def check_limit(settings: Settings, name: LimitName, count: int, things: str) -> None:
    limit: int = getattr(settings, name)
    if count > limit:
        raise LimitExceeded(
            f"The request has {count:,} {things}; the limit is {limit:,}. Use fewer, or raise PAIRGP_{name.upper()}."
        )
