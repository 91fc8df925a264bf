"""Turns a JSON body or a file into checked series."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

from app.arrays import Array, read_points, read_values, space_of
from app.datasets.schemas import NewDataset, NewOutput
from app.limits import check_dataset
from pairgp.errors import InvalidInput, list_names
from pairgp.model.axis.space import InputSpace
from pairgp.model.notices import Notice
from pairgp.model.series import Series
from pairgp.settings import Settings
from pairgp.store.datasets import Dataset
from pairgp.tables import Reading, Table


@dataclass(frozen=True)
class Upload:
    name: str | None
    space: InputSpace
    series: Sequence[Series]
    warnings: Sequence[Notice]
    reading: Reading | None = None
    nulls: Mapping[str, Array] = field(default_factory=dict)
    """By output, the inputs whose value was given as null."""
    time_zone: str | None = None


def read_upload(body: NewDataset, settings: Settings, onto: Dataset | None = None) -> Upload:
    """`onto` is the dataset that an append goes to."""
    name, repeats = Counter(output.name for output in body.outputs).most_common(1)[0]
    if repeats > 1:
        raise InvalidInput(f"outputs: {repeats} outputs are named {name!r}. Give each its own name, or merge them.")

    space = onto.input if onto else space_of(next((output.x[0] for output in body.outputs if output.x), 0))
    check_dataset(settings, [len(output.x) for output in body.outputs], len(space.names))
    series = [_read_output(output, space, f"outputs[{index}]") for index, output in enumerate(body.outputs)]
    if onto is None and not any(len(one.y) for one in series):
        raise InvalidInput("outputs: No output has a value. At least one needs an x and a y that is not null.")
    warnings = [
        Notice("all_values_missing", f"Every y of the output {one.name!r} is null, so it has no points.")
        for one, output in zip(series, body.outputs, strict=True)
        if output.y and not len(one.y)
    ]
    with_nulls = (output for output in body.outputs if onto and None in output.y)
    nulls = {
        one.name: read_points([x for x, y in zip(one.x, one.y, strict=True) if y is None], space, "x")
        for one in with_nulls
    }
    return Upload(body.name, space, series, warnings, nulls=nulls)


def table_upload(table: Table, name: str | None, onto: Dataset | None) -> Upload:
    space = InputSpace(table.input_kind, table.input_names)
    upload = Upload(name, space, table.series, table.warnings, table.reading, time_zone=table.time_zone)
    return _matched(upload, onto) if onto else upload


def _matched(upload: Upload, onto: Dataset) -> Upload:
    """A file's series under the dataset's spelling of their names and its order of inputs."""
    space, wanted = upload.space, onto.input
    if (space.kind, len(space.names)) != (wanted.kind, len(wanted.names)):
        raise InvalidInput(
            f"input: The dataset takes {_describe(wanted)}, but the file gives {_describe(space)}. "
            "Set the option input to the matching columns, or make a new dataset."
        )
    is_reordered = set(space.names) == set(wanted.names)
    order = [space.names.index(name) for name in wanted.names] if is_reordered else slice(None)
    given = Counter(one.name.casefold() for one in upload.series)
    spellings = {name.casefold(): name for name in onto.counts if given[name.casefold()] == 1}
    series = [
        replace(
            one,
            name=one.name if one.name in onto.counts else spellings.get(one.name.casefold(), one.name),
            x=one.x[:, order],
        )
        for one in upload.series
    ]
    warnings = list(upload.warnings)
    if born := [one.name for one in series if one.name not in onto.counts]:
        warnings.append(Notice("outputs_added", f"The file adds outputs that the dataset lacked: {list_names(born)}."))
    return replace(upload, space=wanted, series=series, warnings=warnings)


def _describe(space: InputSpace) -> str:
    kind = "times" if space.kind == "datetime" else f"numbers in {len(space.names)} dimension(s)"
    return f"{kind} ({list_names(space.names)})"


def _read_output(output: NewOutput, space: InputSpace, place: str) -> Series:
    place = f"In the output {output.name!r}, {place}"
    for part, values in (("y", output.y), ("noise_sd", output.noise_sd)):
        if values is not None and len(values) != len(output.x):
            raise InvalidInput(f"{place}.{part} has {len(values)} values for {len(output.x)} x. Send one for each x.")
    x = read_points(output.x, space, f"{place}.x")
    y = read_values(output.y, f"{place}.y")
    noise_sd = None if output.noise_sd is None else read_values(output.noise_sd, f"{place}.noise_sd")
    return Series.of(output.name, x, y, noise_sd)
