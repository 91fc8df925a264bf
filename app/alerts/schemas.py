from typing import Annotated, Literal

from fastapi import Path
from pydantic import BaseModel, Field

from app.http.paging import Page
from app.predictions.schemas import Style
from pairgp.model.interface.alerts import Alert
from pairgp.model.interface.questions import BOUND
from pairgp.store.teams import NAME_PATTERN

RuleName = Annotated[str, Path(pattern=NAME_PATTERN, description="Like a model's name.")]


class AlertPage(Page[Alert]):
    etags: dict[str, str] = Field(description="Each rule's `ETag`, by its name.")


class RecordQuery(BaseModel):
    target: list[str] = Field([], description="Repeatable. Default: all.")
    start: str | None = Field(None, alias="from", description=f"The first `x`. {BOUND}")
    end: str | None = Field(None, alias="to", description=f"The last `x`. {BOUND}")


class HistoryQuery(RecordQuery):
    origin: str | None = Field(None, description=f"Only each target's last forecast that was made by then. {BOUND}")
    step: int | None = Field(None, ge=1, le=10**9, description="Only what was forecast so many steps ahead.")
    format: Literal["json", "csv", "full"] = "json"
    style: Style = "iso"
