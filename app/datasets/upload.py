"""Turns a JSON body or a file into checked series."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from app.arrays import Array, levels_in, read_driver_values, read_points, read_values, space_of
from app.datasets.matches import with_matches
from app.datasets.schemas import NewDataset, NewOutput
from app.limits import check_dataset
from pairgp.errors import InvalidInput, list_names
from pairgp.matching import stored_names
from pairgp.model.axis.space import InputSpace
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.series import Series, unread_inputs
from pairgp.notices import Notice
from pairgp.settings import Settings
from pairgp.store.datasets import Dataset
from pairgp.store.originals import Original
from pairgp.tables import Reading, Table
from pairgp.tables.limits import Limits
from pairgp.tables.options import PeriodOptions
from pairgp.tables.reader import regularised_series


@dataclass(frozen=True)
class Upload:
    """The checked series of one request, before they are stored."""

    name: str | None
    space: InputSpace
    series: Sequence[Series]
    warnings: Sequence[Notice]
    reading: Reading | None = None
    nulls: Mapping[str, Array] = field(default_factory=dict)
    """The inputs whose value was given as null, by output."""
    time_zone: str | None = None
    blanks: Mapping[str, Array] = field(default_factory=dict)
    """The inputs of nulls or of a file's empty cells, by output. They have rows, so they do not count as absent."""
    original: Original | None = None

    @property
    def empty_rows(self) -> Array:
        """The inputs that have a row but no reading."""
        return unread_inputs(self.series, self.blanks.values())

    @property
    def reading_field(self) -> dict[str, Any]:
        """The field of a reply that says how a file was read, or nothing for JSON."""
        return {"reading": self.reading} if self.reading else {}


def read_upload(body: NewDataset, settings: Settings, onto: Dataset | None = None) -> Upload:
    """Check a JSON body and turn it into series. For an append, `onto` is the dataset."""
    name, repeats = Counter(output.name for output in body.outputs).most_common(1)[0]
    if repeats > 1:
        raise InvalidInput(f"outputs: {repeats} outputs are named {name!r}. Give each its own name, or merge them.")

    space = onto.input if onto else space_of(next((output.x[0] for output in body.outputs if output.x), 0))
    if body.inputs and not onto:
        space = replace(space, names=_input_names(body.inputs, space))
    check_dataset(settings, [len(output.x) for output in body.outputs], len(space.names))
    series = [_read_output(output, space, f"outputs[{index}]", onto) for index, output in enumerate(body.outputs)]
    if onto is None and not any(len(parsed.y) for parsed in series):
        raise InvalidInput("outputs: No output has a value. At least one needs an x and a y that is not null.")
    warnings = [
        Notice("all_values_missing", f"Every y of the output {parsed.name!r} is null, so it has no points.")
        for parsed, output in zip(series, body.outputs, strict=True)
        if output.y and not len(parsed.y)
    ]
    nulls = {
        output.name: read_points([x for x, y in zip(output.x, output.y, strict=True) if y is None], space, "x")
        for output in body.outputs
        if None in output.y
    }
    time_zone = body.time_zone if space.kind == "datetime" else None
    upload = Upload(body.name, space, series, warnings, nulls=nulls, time_zone=time_zone, blanks=nulls)
    if onto:
        _check_levels(series, onto)
    return _reordered(upload, body.inputs, space) if onto and body.inputs else upload


def shaped_upload(upload: Upload, options: PeriodOptions, settings: Settings, onto: Dataset | None) -> Upload:
    """Gather a JSON upload into periods and add its zeros, as the reader does for a file.

    An append gets its zeros later, from what is stored.
    """
    options = options.model_copy(update={"absent": "missing"}) if onto else options
    zone = onto.time_zone if onto else upload.time_zone
    limits = Limits(settings, 0)
    series, blanks, warnings = regularised_series(upload.series, upload.blanks, options, zone, limits)
    return replace(upload, series=series, nulls=blanks, blanks=blanks, warnings=[*upload.warnings, *warnings])


def table_upload(table: Table, name: str | None, onto: Dataset | None, matches: Sequence[str] = ()) -> Upload:
    """Turn a file's table into an upload. For an append, `onto` is the dataset."""
    space = InputSpace(table.input_kind, table.input_names)
    upload = Upload(
        name, space, table.series, table.warnings, table.reading, time_zone=table.time_zone, blanks=table.blanks
    )
    return _matched(upload, onto, matches) if onto else upload


def _matched(upload: Upload, onto: Dataset, matches: Sequence[str]) -> Upload:
    """Return a file's series under the dataset's spelling of their names, and in its order of inputs."""
    space = upload.space
    wanted = onto.input
    if (space.kind, len(space.names)) != (wanted.kind, len(wanted.names)):
        raise InvalidInput(
            f"input: The dataset takes {_describe(wanted)}, but the file gives {_describe(space)}. "
            "Set the option input to the matching columns, or make a new dataset."
        )
    _check_levels(upload.series, onto)
    columns = [column.name for column in upload.reading.columns] if upload.reading else []
    if upload.reading and upload.reading.format == "prometheus":
        # Such a name is made of all the labels. Releases before 0.4.0 stored it as the only key.
        names = {new.name: new.name for new in upload.series}
        name_warnings = list[Notice]()
    else:
        names, name_warnings = stored_names({new.name: new.meaning for new in upload.series}, onto.meanings, columns)
    keys = {key.casefold(): key for meaning in onto.meanings.values() for key in meaning.keys}
    series = [
        replace(
            new,
            name=names[new.name],
            meaning=replace(
                new.meaning, keys={keys.get(key.casefold(), key): value for key, value in new.keys.items()}
            ),
        )
        for new in upload.series
    ]
    blanks = {
        names.get(name, name): x for name, x in upload.blanks.items() if name in names or name not in names.values()
    }
    series, blanks = with_matches(series, blanks, matches, onto.meanings)
    warnings = [*upload.warnings, *name_warnings]
    if new_outputs := [new.name for new in series if new.name not in onto.counts]:
        warnings.append(
            Notice("outputs_added", f"The file adds outputs that the dataset lacked: {list_names(new_outputs)}.")
        )
    return _reordered(replace(upload, series=series, warnings=warnings, blanks=blanks), space.names, wanted)


def _check_levels(series: Sequence[Series], onto: Dataset) -> None:
    texts = [level for new in series for level in new.meaning.levels]
    if texts and not any(meaning.levels for meaning in onto.meanings.values()):
        raise InvalidInput(f"x: The dataset's inputs are numbers, but {texts[0]!r} is text. Send numbers.")


def _describe(space: InputSpace) -> str:
    kind = "times" if space.kind == "datetime" else f"numbers in {len(space.names)} dimension(s)"
    return f"{kind} ({list_names(space.names)})"


def _input_names(names: Sequence[str], space: InputSpace) -> tuple[str, ...]:
    if len(set(names)) != len(names) or len(names) != len(space.names):
        raise InvalidInput(f"inputs: Each x has {len(space.names)} dimension(s). Give a name of its own for each.")
    return tuple(names)


def _reordered(upload: Upload, names: Sequence[str], wanted: InputSpace) -> Upload:
    """Return the upload in the dataset's order of inputs, if `names` are the dataset's inputs in any order."""
    if sorted(names) != sorted(wanted.names):
        return replace(upload, space=wanted)
    order = [names.index(name) for name in wanted.names]
    nulls, blanks = (
        {name: x[:, order] for name, x in by_output.items()} for by_output in (upload.nulls, upload.blanks)
    )
    series = [replace(new, x=new.x[:, order]) for new in upload.series]
    return replace(upload, space=wanted, series=series, nulls=nulls, blanks=blanks)


def _meaning(output: NewOutput, stored: Meaning | None, place: str) -> Meaning:
    """Return an output's keys, variable and role. An append may leave out the stored ones, but not change them."""
    given = Meaning(output.keys, output.variable, output.role)
    if not stored:
        return given
    for name in output.model_fields_set & {"keys", "variable", "role"}:
        old, new = getattr(stored, name), getattr(given, name)
        if old and new and old != new:
            raise InvalidInput(
                f"{place}.{name} is stored as {old!r}, and cannot change. Leave it out, or use a new name."
            )
    return replace(given, role=stored.role)


def _read_output(output: NewOutput, space: InputSpace, place: str, onto: Dataset | None) -> Series:
    place = f"In the output {output.name!r}, {place}"
    for part, values in (("y", output.y), ("noise_sd", output.noise_sd)):
        if values is not None and len(values) != len(output.x):
            raise InvalidInput(f"{place}.{part} has {len(values)} values for {len(output.x)} x. Send one for each x.")
    x = read_points(output.x, space, f"{place}.x")
    meaning = _meaning(output, onto.meanings.get(output.name) if onto else None, place)
    y, labels = (
        (read_values(output.y, f"{place}.y"), ())
        if meaning.role == "value"
        else read_driver_values(output.y, f"{place}.y")
    )
    noise_sd = None if output.noise_sd is None else read_values(output.noise_sd, f"{place}.noise_sd")
    if meaning.role == "event" and labels:
        raise InvalidInput(f"{place}.y holds {labels[0]!r}. Send 1 where the unit failed, and otherwise 0.")
    traits: dict[str, Any] = {"category": output.category, "attributes": output.attributes, "exact": output.exact}
    series = Series.of(output.name, x, y, noise_sd, role=meaning.role, **traits)
    full_meaning = replace(series.meaning, keys=meaning.keys, variable=meaning.variable, levels=levels_in(output.x))
    return replace(series, kind=space.kind, meaning=replace(full_meaning, labels=labels or full_meaning.labels))
