"""The parameters and replies of the routes for records and alerts."""

from typing import Annotated, Literal

from fastapi import Path
from pydantic import BaseModel, Field

from app.http.paging import Page
from app.predictions.schemas import CsvStyle
from pairgp.model.interface.alerts import Alert
from pairgp.model.interface.questions import BOUND_DESCRIPTION
from pairgp.store.teams import NAME_PATTERN

RuleName = Annotated[str, Path(pattern=NAME_PATTERN, description="The rule's name has the same form as a model's.")]


class AlertPage(Page[Alert]):
    """Lists all of a model's rules."""

    etags: dict[str, str] = Field(description="Gives each rule's `ETag`, by the rule's name.")


class RecordQuery(BaseModel):
    target: list[str] = Field([], description="Selects a target, and may be repeated. The default is all.")
    start: str | None = Field(None, alias="from", description=f"Sets the first `x`. {BOUND_DESCRIPTION}")
    end: str | None = Field(None, alias="to", description=f"Sets the last `x`. {BOUND_DESCRIPTION}")


class HistoryQuery(RecordQuery):
    origin: str | None = Field(
        None, description=f"Keeps only each target's last forecast that was made by then. {BOUND_DESCRIPTION}"
    )
    step: int | None = Field(None, ge=1, le=10**9, description="Keeps only what was forecast this many steps ahead.")
    format: Literal["json", "csv", "full"] = "json"
    style: CsvStyle = "iso"
