"""The bodies, parameters and replies of the routes for datasets."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from app.arrays import JsonPoint, RawReadings, RawValues
from app.http.bodies import Name, RequestBody
from pairgp.model.axis.clock import check_zone
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.meaning import MOST_ATTRIBUTES, Meaning, Role
from pairgp.model.inputs.series import Series
from pairgp.model.interface.questions import BOUND_DESCRIPTION, RawPoints
from pairgp.notices import Notice
from pairgp.store.datasets import Dataset
from pairgp.store.versions import NextVersion
from pairgp.tables import Reading, ReadOptions

MOST_KEYS = 32  # The most keys that one output may have.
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
    """Holds one series to store."""

    name: Name
    x: RawPoints = Field(
        [],
        description="Inputs are numbers, ISO 8601 times, or lists of D numbers. They may come in any order, and may "
        "repeat.",
    )
    y: RawReadings = Field(
        [], description="Gives one value for each x, with null for a missing one. Text makes a driver a category."
    )
    noise_sd: RawValues | None = Field(
        None, description="Gives the known measurement error, which is added to the noise that is learned."
    )
    keys: dict[Name, Name] = Field(
        {}, max_length=MOST_KEYS, description='Says what the series is about, such as {"store": "54"}.'
    )
    variable: Name | None = Field(
        None, description="Names the quantity, such as `units`. The default is the output's name."
    )
    role: Role = Field(
        "value",
        description="A `value` is a series to forecast. A driver's future is `known`, or it is only seen in the "
        "`past`. A driver belongs to every series whose keys include all of its own. An `event` is 1 where "
        "the unit with its keys failed, and otherwise 0.",
    )
    attributes: dict[Name, float | Name | None] | None = Field(
        None,
        max_length=MOST_ATTRIBUTES,
        description='Says what is fixed about the series, such as {"dose": 4.5}. Text is a category.',
    )
    exact: bool = Field(False, description="The readings have no noise, and none is taken for a glitch.")
    category: bool = Field(False, description="The driver's numbers are codes, such as kinds of promotion.")


class NewDataset(RequestBody):
    """Holds the series of a new dataset, or those to append to one."""

    model_config = ConfigDict(json_schema_extra={"examples": [_EXAMPLE]})

    name: Name | None = None
    outputs: list[NewOutput] = Field(min_length=1, fail_fast=True)
    inputs: list[Name] | None = Field(
        None, min_length=1, description="Names the inputs. The default is x, or x1, x2, …"
    )
    time_zone: Annotated[str, AfterValidator(check_zone)] | None = Field(
        None, description="Names the clock that the dataset's days follow. A time with no offset is UTC all the same."
    )


class Renaming(RequestBody):
    """Gives a dataset a new name."""

    name: Name


class StyleView(BaseModel):
    """Says how the dataset's file writes a CSV. A dataset that came from no such file has the usual style."""

    delimiter: str
    decimal: str
    day: str = Field(description="Dates follow this pattern, such as %d.%m.%Y.")


class StoreOptions(ReadOptions):
    dry_run: bool = Field(default=False, description="Answers as usual, but stores nothing.")

    def as_given(self, names: Iterable[str]) -> Self:
        """Return the options with only those counted as set that the query names. FastAPI counts the defaults too."""
        return type(self)(**self.model_dump(include=set(names)))

    @property
    def of_reader(self) -> ReadOptions:
        """The reader's options alone, so that a child process need not import this module to unpickle them."""
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields), exclude_unset=True))


class AppendOptions(StoreOptions):
    mode: Literal["append", "replace", "mirror"] = Field(
        default="append",
        description="`replace` replaces the readings at those inputs, and a null in JSON withdraws them. "
        "`mirror` also withdraws the stored readings that the body lacks, within its range of inputs.",
    )
    afresh: bool = Field(default=False, description="Ignores the options that the dataset was first read with.")
    match: list[str] = Field(
        default=[],
        description="`NAME=STORED` says that the file's series NAME is the stored series STORED. It may be repeated.",
    )


class Withdrawal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    output: Name
    start: str | None = Field(
        None, alias="from", description="The range starts here, inclusive. A time is ISO 8601 or epoch milliseconds."
    )
    end: str | None = Field(
        None, alias="to", description="The range ends here, inclusive. One of the two ends may be left open."
    )


class Removal(BaseModel):
    model_config = ConfigDict(extra="forbid")

    output: list[Name] = Field(min_length=1, description="Names an output to remove, and may be repeated.")


class Reversion(RequestBody):
    """Names the version to go back to."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"version": 1}]})

    version: int = Field(ge=1)


class ObservationsQuery(BaseModel):
    output: str | None = Field(None, description="Selects one output. The default is every output.")
    start: str | None = Field(None, alias="from", description=f"Sets the first `x`. {BOUND_DESCRIPTION}")
    end: str | None = Field(None, alias="to", description=f"Sets the last `x`. {BOUND_DESCRIPTION}")
    version: int | None = Field(None, ge=1, description="Selects a version of the dataset. The default is the newest.")


class UploadOptions(StoreOptions):
    name: Name | None = Field(
        default=None, description="Names the dataset. The default is the body's name, or the file's."
    )


class OutputView(BaseModel):
    """Describes one series of a dataset."""

    name: str
    count: int = Field(description="Counts the points, leaving out missing values.")
    keys: dict[str, str]
    variable: str
    role: Role
    attributes: dict[str, float | str] | None = Field(
        None, description="This is present if the series has any attributes."
    )
    exact: bool = Field(False, description="This is present if the readings have no noise.")


class DatasetView(BaseModel):
    """Describes a dataset at one version."""

    id: str
    name: str | None
    version: int
    created_at: datetime
    input: InputSpace
    outputs: list[OutputView]
    warnings: list[Notice]
    time_zone: str | None = Field(
        default=None,
        description="The zone comes from the upload, and is the default for the dataset's fits and appended files.",
    )


class UploadView(DatasetView):
    """Describes a dataset that has just been stored."""

    reading: Reading | None = Field(default=None, description="Says how a file was read.")


class ChangeView(UploadView):
    """Describes the dataset at its next version, and counts the readings that the change touched."""

    added: int
    changed: int
    withdrawn: int
    new_outputs: list[str]


class VersionView(BaseModel):
    """Describes one version of a dataset."""

    version: int
    created_at: datetime | None = Field(
        description="This is null if a release before 0.4.0 made the version, unless it is the first."
    )
    key: str | None = Field(description="Names the key that made the version.")
    added: int
    changed: int
    withdrawn: int
    reverts_to: int | None = Field(description="Gives the version that this one brought back, if any.")


class PreviewView(BaseModel):
    """Describes the dataset that a dry run would have stored."""

    name: str | None
    input: InputSpace
    outputs: list[OutputView]
    warnings: list[Notice]
    reading: Reading | None = None


class Observation(BaseModel):
    """Holds one stored reading."""

    output: str
    x: JsonPoint
    y: float | str = Field(description="A category's value is its text.")


def preview_view(
    name: str | None, space: InputSpace, series: Sequence[Series], warnings: Sequence[Notice]
) -> dict[str, Any]:
    outputs = [_output_view(output.name, len(output), output.meaning) for output in series]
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
    new_outputs = [name for name in version.dataset.counts if name not in version.locked.counts]
    return dataset_view(version.dataset) | version.changes._asdict() | {"new_outputs": new_outputs}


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
