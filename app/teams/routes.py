"""The routes for a caller's identity and its team's audit trail."""

from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from app.http.bodies import json_reply
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.services import UseServices
from pairgp.store.audit import list_entries
from pairgp.store.teams import KeyRole, current_caller

router = APIRouter(prefix="/v1", tags=["Teams"])


class CallerView(BaseModel):
    """Describes the caller."""

    key: str | None = Field(description="Names the key. It is null if the service has no keys.")
    team: str
    role: KeyRole


class AuditEntry(BaseModel):
    """Records one change that the team made."""

    id: str
    at: datetime
    key: str | None = Field(description="Names the key. It is null for `pairgp keys`, and if the service had no keys.")
    action: str = Field(description="Gives the operation's id, such as `delete_dataset`.")
    resource: str = Field(description="Gives the path of what was changed, with its ids.")
    request_id: str | None


@router.get("/whoami", response_model=CallerView)
async def read_caller() -> Response:
    """Returns the name of the key that was sent, its team and its role."""
    return json_reply(current_caller())


@router.get("/audit", response_model=Page[AuditEntry], responses=problems(422, 503))
def list_audit(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """Lists the team's changes, newest first."""
    with services.database.read() as connection:
        return json_reply(page_by_id(list_entries(connection, limit + 1, id_cursor(cursor)), limit, dict))
