"""Reads the file of jobs. No error quotes a value from it, as that could be an address or a password."""

import os
import re
import tomllib
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, SecretStr, ValidationError, model_validator

from pairgp.errors import InvalidInput
from pairgp.model.axis.durations import seconds_in
from pairgp.model.interface.alerts import Recording
from pairgp.settings import SecretSettings
from pairgp.store.teams import NAME_PATTERN

_VARIABLE = re.compile(r"(\$?)\$(\{([A-Za-z_]\w*)\})")


def _duration(text: str) -> str:
    seconds_in(text)
    return text


Duration = Annotated[str, AfterValidator(_duration)]


class SyncSettings(SecretSettings):
    """The environment's settings for `pairgp sync`: the service's key."""

    key: SecretStr = SecretStr("")


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)


class Source(_Section):
    """Where a job's data comes from: a SQL query, or a Prometheus range query."""

    query: str
    sql: SecretStr | None = None
    prometheus: SecretStr | None = None
    token: SecretStr | None = None
    step: Duration = "PT5M"
    history: Duration = "P28D"

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if (self.sql is None) == (self.prometheus is None):
            raise ValueError("Give one address, as `sql` or as `prometheus`")
        if self.sql and self.model_fields_set & {"token", "step", "history"}:
            raise ValueError("`token`, `step` and `history` are for Prometheus. Leave them out")
        return self


class Question(_Section):
    """The arguments of `Client.forecasts`."""

    horizon: int = Field(ge=1)
    step: float | str | None = None
    level: float = 0.95
    origin: str = "own"
    quantiles: list[float] = []
    by: list[list[str]] | None = None
    every: float | str | None = None
    combine: Literal["sum", "mean"] = "sum"


class Sink(_Section):
    """The SQL table that a job's forecasts are written to."""

    sql: SecretStr
    table: str = Field(min_length=1)
    in_schema: str | None = Field(None, alias="schema")


class Job(_Section):
    """A job that keeps one standing model up to date. The model's settings that it leaves out stay as they are."""

    source: Source
    table: dict[str, Any] = {}
    forecast: Question | None = None
    sink: Sink | None = None
    targets: list[str] | None = None
    sources: list[str] | None = None
    model: dict[str, Any] | None = None
    record: Recording | None = None
    refit_every: float | str | None = None

    @model_validator(mode="after")
    def _check_sink(self) -> Self:
        if self.sink and not self.forecast:
            raise ValueError("A sink needs forecasts. Add one such as: forecast = { horizon = 28 }")
        return self


def read_jobs(path: Path) -> tuple[str, dict[str, Any]]:
    """Return the service's address, and each model's section unparsed, so that a faulty one fails only its own job."""
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InvalidInput(f"Cannot read {str(path)!r}: {error.strerror}. Check the path.") from None
    except ValueError as error:
        raise InvalidInput(f"{path} is not TOML in UTF-8: {error}.") from None
    service = document.pop("service", "http://127.0.0.1:8000")
    sections = document.pop("models", None)
    if document or not isinstance(service, str) or not sections or not isinstance(sections, dict):
        raise InvalidInput(f'{path} must hold service = "ADDRESS", a section [models.NAME] for each job, and no more.')
    sinks = [
        str(sorted(section["sink"].items()))
        for section in sections.values()
        if isinstance(section, dict) and isinstance(section.get("sink"), dict)
    ]
    if len(set(sinks)) < len(sinks):
        raise InvalidInput("Two jobs have the same sink, and would replace each other's rows. Give each its own table.")
    return _expanded(service), sections


def parse_job(name: str, section: Any) -> Job:
    if not re.fullmatch(NAME_PATTERN, name):
        raise InvalidInput("A model's name has up to 100 letters, digits, dots, dashes and underscores. Rename it.")
    try:
        return Job.model_validate(_expanded(section))
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        cause = fault["msg"].removeprefix("Value error, ")
        raise InvalidInput(f"{place}: {cause}.".removeprefix(": ")) from None


def _expanded(value: Any) -> Any:
    """Return the value with each ${NAME} replaced from the environment. $${NAME} stands for that text itself."""

    def substitute(match: re.Match[str]) -> str:
        if not match[1] and match[3] not in os.environ:
            raise InvalidInput(f"The environment has no variable {match[3]}. Set it.")
        return f"${match[2]}" if match[1] else os.environ[match[3]]

    if isinstance(value, dict):
        return {name: _expanded(inner) for name, inner in value.items()}
    if isinstance(value, list):
        return list(map(_expanded, value))
    return _VARIABLE.sub(substitute, value) if isinstance(value, str) else value
