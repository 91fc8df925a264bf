"""Turns a client's arguments, such as a dataset or its id, into the paths and names of a request."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal
from urllib.parse import quote

from pairgp.client.replies import Backtest, Dataset, Fit, StandingModel, TableBacktest
from pairgp.encoding import as_list
from pairgp.model.inputs.options import ModelOptions

OptionsLike = ModelOptions | Mapping[str, Any] | None
InputBound = float | str | date
Stored = Dataset | Fit | Backtest | TableBacktest | StandingModel | str
FitOrModel = Fit | StandingModel | str
DataChoice = Literal["fitted", "latest"] | None
"""The data to answer on. By default a fit takes what it was fitted to, and a standing model the latest."""


def id_of(stored: Stored) -> str:
    return stored if isinstance(stored, str) else stored.name if isinstance(stored, StandingModel) else stored.id


def path_to(route: str, stored: Stored) -> str:
    return f"{route}/{quote(id_of(stored), safe='')}"


def path_to_answers(fit: FitOrModel) -> str:
    """Return the path under which a fit or a standing model takes questions. A string is a fit's id."""
    return path_to("models" if isinstance(fit, StandingModel) else "fits", fit)


def names_of(names: Sequence[str] | None) -> list[str] | None:
    """Return one name or several as a list of strings, and None as it is."""
    return None if names is None else [str(name) for name in as_list(names)]
