"""How the things that a caller holds are named in a request."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any, Literal
from urllib.parse import quote

from pairgp.client.replies import Backtest, Dataset, Fit, StandingModel, TableBacktest
from pairgp.encoding import as_list
from pairgp.model.inputs.options import ModelOptions

Options = ModelOptions | Mapping[str, Any] | None
Bound = float | str | date
Stored = Dataset | Fit | Backtest | TableBacktest | StandingModel | str
Answering = Fit | StandingModel | str
Version = Literal["fitted", "latest"] | None
"""By default a fit answers on its own data, and a standing model on the latest."""


def id_of(stored: Stored) -> str:
    return stored if isinstance(stored, str) else stored.name if isinstance(stored, StandingModel) else stored.id


def path_to(route: str, stored: Stored) -> str:
    return f"{route}/{quote(id_of(stored), safe='')}"


def path_to_answers(fit: Answering) -> str:
    return path_to("models" if isinstance(fit, StandingModel) else "fits", fit)


def names_of(names: Sequence[str] | None) -> list[str] | None:
    return None if names is None else [str(name) for name in as_list(names)]
