from datetime import datetime

from fastapi import APIRouter, Response
from pydantic import BaseModel, Field

from app.http.bodies import json_reply
from app.http.paging import DEFAULT_LIMIT, Cursor, Limit, Page, id_cursor, page_by_id
from app.http.problems import problems
from app.services import UseServices
from pairgp.store.audit import list_entries
from pairgp.store.teams import Role, current_caller

router = APIRouter(prefix="/v1", tags=["Teams"])


class CallerView(BaseModel):
    key: str | None = Field(description="The key's name. Null if the service has no keys.")
    team: str
    role: Role


class AuditEntry(BaseModel):
    id: str
    at: datetime
    key: str | None = Field(description="The key's name. Null for `pairgp keys`, and if the service had no keys.")
    action: str = Field(description="The operation's id, such as `delete_dataset`.")
    resource: str = Field(description="A path, with its ids.")
    request_id: str | None


@router.get("/whoami", response_model=CallerView)
async def read_caller() -> Response:
    """The key that was sent, its team and its role."""
    return json_reply(current_caller())


@router.get("/audit", response_model=Page[AuditEntry], responses=problems(422, 503))
def list_audit(services: UseServices, limit: Limit = DEFAULT_LIMIT, cursor: Cursor = None) -> Response:
    """The team's changes, newest first."""
    with services.database.read() as connection:
        return json_reply(page_by_id(list_entries(connection, limit + 1, id_cursor(cursor)), limit, dict))
