"""Standing models: names that follow a dataset, each with its fit in use and the one that is to replace it."""

from dataclasses import asdict, dataclass, fields, replace
from typing import Any

import orjson
from sqlalchemy import Connection, delete, select, update
from sqlalchemy.dialects import postgresql, sqlite

from pairgp.model.inputs.options import ModelOptions
from pairgp.model.interface.alerts import Recording
from pairgp.store.datasets import Dataset
from pairgp.store.errors import ModelNotFound
from pairgp.store.schema import datasets, fits, models
from pairgp.store.teams import is_visible, name_of_model


@dataclass(frozen=True)
class StandingModel:
    """A model as it is stored, under a `name` that includes its team.

    `fit_id` is the fit that answers: the pinned one, or else the last of those `kept`, which are oldest first.
    `seen_version` is the dataset's version when the model last decided whether to refit.
    """

    name: str
    dataset_id: str
    request: dict[str, Any]
    fit_id: str | None = None
    pending_fit_id: str | None = None
    seen_version: int = 0
    kept: tuple[str, ...] = ()
    error: dict[str, str] | None = None
    pinned_fit_id: str | None = None

    @property
    def options(self) -> ModelOptions:
        return ModelOptions.model_validate_json(orjson.dumps(self.request["model"]))

    @property
    def recording(self) -> Recording | None:
        return Recording(**settings) if (settings := self.request.get("record")) else None

    def fits_of(self, connection: Connection, dataset_id: str) -> list[tuple[int, str]]:
        """Return the version and the id of each kept fit of that dataset that still exists, oldest first."""
        query = select(fits.c.id, fits.c.dataset_version).where(
            fits.c.id.in_(self.kept), fits.c.dataset_id == dataset_id
        )
        versions: dict[str, int] = dict(connection.execute(query).all())
        return [(versions[fit_id], fit_id) for fit_id in self.kept if fit_id in versions]

    def answering_fits(self, connection: Connection) -> list[tuple[int, str]]:
        """Return the fits that its checks may use, as `fits_of` does."""
        model = replace(self, kept=(self.pinned_fit_id,)) if self.pinned_fit_id else self
        return model.fits_of(connection, self.dataset_id)

    def series_in(self, dataset: Dataset) -> list[str]:
        """Return the dataset's outputs that are no drivers."""
        options = self.options
        return [name for name, meaning in dataset.meanings.items() if not options.is_driver(name, meaning)]

    def targets_in(self, dataset: Dataset) -> list[str]:
        return list(self.request["targets"] or self.series_in(dataset))


_MODELS = select(*(models.c[field.name] for field in fields(StandingModel)))
_IS_VISIBLE = select(datasets.c.id).where(datasets.c.id == models.c.dataset_id, is_visible(datasets)).exists()


def read_model(connection: Connection, name: str, *, lock: bool = False) -> StandingModel:
    # FOR NO KEY UPDATE lets a worker store a check's results, which whoever holds the lock may be waiting for.
    query = _MODELS.where(models.c.name == name, _IS_VISIBLE)
    if (row := connection.execute(query.with_for_update(key_share=True) if lock else query).first()) is None:
        name = name_of_model(name)
        raise ModelNotFound(f"There is no model {name!r}. Create it with PUT /v1/models/{name}.")
    return StandingModel(*row)


def add_model(connection: Connection, model: StandingModel) -> bool:
    """Store a model unless there is one of that name, and return whether it was stored."""
    dialect = postgresql if connection.dialect.name == "postgresql" else sqlite
    adding = dialect.insert(models).values(asdict(model)).on_conflict_do_nothing().returning(models.c.name)
    return connection.scalar(adding) is not None


def models_on(connection: Connection, dataset_id: str) -> list[StandingModel]:
    """Return the dataset's models, locked."""
    query = _MODELS.filter_by(dataset_id=dataset_id).order_by(models.c.name).with_for_update(key_share=True)
    return [StandingModel(*row) for row in connection.execute(query)]


def model_that_pins(connection: Connection, fit_id: str) -> str | None:
    """Return the stored name of a model that has pinned this fit, if any has."""
    query = select(models.c.name).where(models.c.pinned_fit_id == fit_id, _IS_VISIBLE)
    return next(iter(connection.scalars(query).all()), None)


def save_model(connection: Connection, model: StandingModel) -> None:
    connection.execute(update(models).where(models.c.name == model.name).values(asdict(model)))


def list_models(connection: Connection, limit: int, after: str | None) -> list[StandingModel]:
    query = _MODELS.where(_IS_VISIBLE).order_by(models.c.name).limit(limit)
    return [StandingModel(*row) for row in connection.execute(query.where(models.c.name > after) if after else query)]


def models_to_tend(connection: Connection) -> list[str]:
    """Return the models that have a fit under way, have unseen data, or have neither a fit nor an error."""
    behind = models.c.pending_fit_id.is_not(None) | (models.c.seen_version < datasets.c.version)
    lost = models.c.fit_id.is_(None) & models.c.error.is_(None)
    return list(connection.scalars(select(models.c.name).join_from(models, datasets).where(behind | lost)))


def delete_model(connection: Connection, name: str) -> None:
    connection.execute(delete(models).where(models.c.name == name))
