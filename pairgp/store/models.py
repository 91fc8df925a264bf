"""Standing models: names that follow a dataset, each with its fit in use and the one that is to replace it."""

from dataclasses import asdict, dataclass, fields
from typing import Any

import orjson
from sqlalchemy import Connection, delete, select, update
from sqlalchemy.dialects import postgresql, sqlite

from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.alerts import Recording
from pairgp.store.datasets import Dataset
from pairgp.store.errors import ModelNotFound
from pairgp.store.schema import datasets, fits, models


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

    @property
    def options(self) -> ModelOptions:
        return ModelOptions.model_validate_json(orjson.dumps(self.request["model"]))

    @property
    def recording(self) -> Recording | None:
        return Recording(**own) if (own := self.request.get("record")) else None

    def fits_of(self, connection: Connection, dataset_id: str) -> list[tuple[int, str]]:
        """Those that it keeps, and that are still there: each with its version of that dataset, oldest first."""
        query = select(fits.c.id, fits.c.dataset_version).where(
            fits.c.id.in_(self.kept), fits.c.dataset_id == dataset_id
        )
        versions: dict[str, int] = dict(connection.execute(query).all())
        return [(versions[one], one) for one in self.kept if one in versions]

    def series_in(self, dataset: Dataset) -> list[str]:
        """The outputs that are no drivers."""
        options = self.options
        return [name for name, one in dataset.meanings.items() if not options.is_driver(name, one)]

    def targets_in(self, dataset: Dataset) -> list[str]:
        return list(self.request["targets"] or self.series_in(dataset))


_MODELS = select(*(models.c[field.name] for field in fields(StandingModel)))


def read_model(connection: Connection, name: str, *, lock: bool = False) -> StandingModel:
    # FOR NO KEY UPDATE lets a worker store a check's results, which whoever holds the lock may be waiting for.
    query = _MODELS.where(models.c.name == name)
    if (row := connection.execute(query.with_for_update(key_share=True) if lock else query).first()) is None:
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
