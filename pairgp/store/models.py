"""Standing models: names that follow a dataset, each with its fit in use and the one that is to replace it."""

from dataclasses import asdict, dataclass, fields
from typing import Any

from sqlalchemy import Connection, delete, select, update
from sqlalchemy.dialects import postgresql, sqlite

from pairgp.store.errors import ModelNotFound
from pairgp.store.schema import datasets, models


@dataclass(frozen=True)
class StandingModel:
    """`seen_version` is the dataset's when it last decided whether to refit. `kept` lists its fits, oldest first."""

    name: str
    dataset_id: str
    request: dict[str, Any]
    fit_id: str | None = None
    pending_fit_id: str | None = None
    seen_version: int = 0
    kept: tuple[str, ...] = ()
    error: dict[str, str] | None = None


_MODELS = select(*(models.c[field.name] for field in fields(StandingModel)))


def read_model(connection: Connection, name: str, *, lock: bool = False) -> StandingModel:
    query = _MODELS.where(models.c.name == name)
    if (row := connection.execute(query.with_for_update() if lock else query).first()) is None:
        raise ModelNotFound(f"There is no model {name!r}. Create it with PUT /v1/models/{name}.")
    return StandingModel(*row)


def ensure_model(connection: Connection, model: StandingModel) -> StandingModel:
    """The stored model of that name, locked. If there was none, it is this one."""
    dialect = postgresql if connection.dialect.name == "postgresql" else sqlite
    connection.execute(dialect.insert(models).values(asdict(model)).on_conflict_do_nothing())
    return read_model(connection, model.name, lock=True)


def save_model(connection: Connection, model: StandingModel) -> None:
    connection.execute(update(models).where(models.c.name == model.name).values(asdict(model)))


def list_models(connection: Connection, limit: int, after: str | None) -> list[StandingModel]:
    query = _MODELS.order_by(models.c.name).limit(limit)
    return [StandingModel(*row) for row in connection.execute(query.where(models.c.name > after) if after else query)]


def models_to_tend(connection: Connection) -> list[str]:
    behind = models.c.pending_fit_id.is_not(None) | (models.c.seen_version < datasets.c.version)
    lost = models.c.fit_id.is_(None) & models.c.error.is_(None)
    return list(connection.scalars(select(models.c.name).join_from(models, datasets).where(behind | lost)))


def delete_model(connection: Connection, name: str) -> None:
    connection.execute(delete(models).where(models.c.name == name))
