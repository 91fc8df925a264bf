from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.arrays import Point, RawReadings, RawValues
from app.http.bodies import Name, RequestBody
from pairgp.model.axis.clock import check_zone
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.meaning import MOST_ATTRIBUTES, Meaning, Role
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import BOUND, RawPoints
from pairgp.notices import Notice
from pairgp.store.datasets import Dataset
from pairgp.store.versions import NextVersion
from pairgp.tables import Reading, ReadOptions

MOST_KEYS = 32
_EXAMPLE: dict[str, Any] = {
    "name": "pumps",
    "outputs": [
        {"name": "new", "x": [0, 1, 2, 3, 4, 5], "y": [0.02, 0.51, None, 1.03, 0.88, 0.62]},
        {
            "name": "old",
            "x": [0, 0.5, 1.5, 2, 3, 4, 5, 6, 7, 8, 9],
            "y": [0.0, 0.52, 1.35, 1.7, 1.98, 1.84, 1.19, 0.29, -0.72, -1.5, -1.97],
        },
    ],
}


class NewOutput(RequestBody):
    name: Name
    x: RawPoints = Field([], description="Numbers, ISO 8601 times, or lists of D numbers; any order, repeats allowed.")
    y: RawReadings = Field([], description="One value per x; null is missing. Text makes a driver a category.")
    noise_sd: RawValues | None = Field(None, description="Known measurement error, added to the noise that is learned.")
    keys: dict[Name, Name] = Field({}, max_length=MOST_KEYS, description='What it is about, such as {"store": "54"}.')
    variable: Name | None = Field(None, description="The quantity, such as `units`. Default: its name.")
    role: Role = Field(
        "value",
        description="A series to forecast, or a driver whose future is `known`, or that is only seen in the `past`. "
        "A driver belongs to every series whose keys include all of its own. "
        "An `event` is 1 where the unit with its keys failed, and otherwise 0.",
    )
    attributes: dict[Name, float | Name | None] | None = Field(
        None,
        max_length=MOST_ATTRIBUTES,
        description='What is fixed about it, such as {"dose": 4.5}. Text is a category.',
    )
    exact: bool = Field(False, description="Its readings have no noise, and none is taken for a glitch.")
    category: bool = Field(False, description="The driver's numbers are codes, such as kinds of promotion.")


class NewDataset(RequestBody):
    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    name: Name | None = None
    outputs: list[NewOutput] = Field(min_length=1, fail_fast=True)
    inputs: list[Name] | None = Field(
        None, min_length=1, description="The names of the inputs. Default: x, or x1, x2, …"
    )
    time_zone: Annotated[str, AfterValidator(check_zone)] | None = Field(
        None, description="The clock that its days follow. A time with no offset is UTC all the same."
    )


class Renaming(RequestBody):
    name: Name


class StyleView(BaseModel):
    """How the dataset's file writes things. Other datasets have the usual ones."""

    delimiter: str
    decimal: str
    day: str = Field(description="A pattern such as %d.%m.%Y.")


class StoreOptions(ReadOptions):
    dry_run: bool = Field(default=False, description="Answer as usual, but store nothing.")

    def as_given(self, names: Iterable[str]) -> Self:
        """Return them with only those counted as set that the query names. FastAPI counts the defaults too."""
        return type(self)(**self.model_dump(include=set(names)))

    @property
    def of_reader(self) -> ReadOptions:
        """Without the route's own, whose module another process would have to import."""
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True))


class AppendOptions(StoreOptions):
    mode: Literal["append", "replace", "mirror"] = Field(
        default="append",
        description="`replace` replaces the readings at those inputs, and a null in JSON withdraws them. "
        "`mirror` also withdraws the stored readings that the body lacks, within its range of inputs.",
    )
    afresh: bool = Field(default=False, description="Forget the options that the dataset was first read with.")
    match: list[str] = Field(
        default=[], description="`NAME=STORED`: the file's series of that name is the stored one. Repeatable."
    )


class Withdrawal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    output: Name
    start: str | None = Field(None, alias="from", description="Included. For times, ISO 8601 or epoch milliseconds.")
    end: str | None = Field(None, alias="to", description="Included. One of the two ends may be left open.")


class Removal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    output: list[Name] = Field(min_length=1, description="Repeatable.")


class Reversion(RequestBody):
    model_config = ConfigDict(json_schema_extra={"examples": [{"version": 1}]})

    version: int = Field(ge=1)


class ObservationsQuery(BaseModel):
    output: str | None = Field(None, description="Default: every output.")
    start: str | None = Field(None, alias="from", description=f"The first `x`. {BOUND}")
    end: str | None = Field(None, alias="to", description=f"The last `x`. {BOUND}")
    version: int | None = Field(None, ge=1, description="Default: the newest.")


class UploadOptions(StoreOptions):
    name: Name | None = Field(default=None, description="Default: the body's name, or the file's.")


class OutputView(BaseModel):
    name: str
    count: int = Field(description="Points, leaving out missing values.")
    keys: dict[str, str]
    variable: str
    role: Role
    attributes: dict[str, float | str] | None = Field(None, description="Present if it has any.")
    exact: bool = Field(False, description="Present if it is.")


class DatasetView(BaseModel):
    id: str
    name: str | None
    version: int
    created_at: datetime
    input: InputSpace
    outputs: list[OutputView]
    warnings: list[Notice]
    time_zone: str | None = Field(default=None, description="Its file's. The default for its fits, and appended files.")


class UploadView(DatasetView):
    reading: Reading | None = Field(default=None, description="How a file was read.")


class ChangeView(UploadView):
    """The dataset at its next version, and how many readings that touched."""

    added: int
    changed: int
    withdrawn: int
    new_outputs: list[str]


class VersionView(BaseModel):
    version: int
    created_at: datetime | None = Field(description="Null if a release before 0.4.0 made it, unless it is the first.")
    key: str | None = Field(description="The name of the key that made it.")
    added: int
    changed: int
    withdrawn: int
    reverts_to: int | None = Field(description="The version that it brought back, if any.")


class PreviewView(BaseModel):
    name: str | None
    input: InputSpace
    outputs: list[OutputView]
    warnings: list[Notice]
    reading: Reading | None = None


class Observation(BaseModel):
    output: str
    x: Point
    y: float | str = Field(description="Text for a category.")


def preview_view(
    name: str | None, space: InputSpace, series: Sequence[Series], warnings: Sequence[Notice]
) -> dict[str, Any]:
    outputs = [_output_view(one.name, len(one), one.meaning) for one in series]
    return {"name": name, "input": space, "outputs": outputs, "warnings": warnings}


def dataset_view(dataset: Dataset) -> dict[str, Any]:
    return {
        "id": dataset.id,
        "name": dataset.name,
        "version": dataset.version,
        "created_at": dataset.created_at,
        "input": dataset.input,
        "outputs": [_output_view(name, count, dataset.meanings[name]) for name, count in dataset.counts.items()],
        "warnings": dataset.warnings,
        "time_zone": dataset.time_zone,
    }


def change_view(version: NextVersion) -> dict[str, Any]:
    born = [name for name in version.dataset.counts if name not in version.locked.counts]
    return dataset_view(version.dataset) | version.changes._asdict() | {"new_outputs": born}


def _output_view(name: str, count: int, meaning: Meaning) -> dict[str, Any]:
    return {
        "name": name,
        "count": count,
        "keys": meaning.keys,
        "variable": meaning.variable or name,
        "role": meaning.role,
        **({} if meaning.attributes is None else {"attributes": meaning.attributes}),
        **({"exact": True} if meaning.exact else {}),
    }
