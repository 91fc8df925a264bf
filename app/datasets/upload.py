"""Turns a JSON body into checked series."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from app.arrays import read_points, read_values, space_of
from app.datasets.schemas import NewDataset, NewOutput
from app.limits import check_limit
from pairgp.errors import InvalidInput
from pairgp.model.notices import Notice
from pairgp.model.series import Series
from pairgp.settings import Settings
from pairgp.store.datasets import InputSpace


@dataclass(frozen=True)
class Upload:
    name: str | None
    space: InputSpace
    series: Sequence[Series]
    warnings: Sequence[Notice]


def read_upload(body: NewDataset, settings: Settings) -> Upload:
    check_limit(settings, "max_outputs", len(body.outputs), "outputs")
    check_limit(settings, "max_points", sum(len(output.x) for output in body.outputs), "points")
    name, repeats = Counter(output.name for output in body.outputs).most_common(1)[0]
    if repeats > 1:
        raise InvalidInput(f"outputs: {repeats} outputs are named {name!r}. Give each its own name, or merge them.")

    space = space_of(next((output.x[0] for output in body.outputs if output.x), 0))
    check_limit(settings, "max_dimensions", len(space.names), "input dimensions")
    series = [_read_output(output, space, f"outputs[{index}]") for index, output in enumerate(body.outputs)]
    if not any(len(one.y) for one in series):
        raise InvalidInput("outputs: No output has a value. At least one needs an x and a y that is not null.")
    warnings = [
        Notice("all_values_missing", f"Every y of the output {one.name!r} is null, so it has no points.")
        for one, output in zip(series, body.outputs, strict=True)
        if output.y and not len(one.y)
    ]
    return Upload(body.name, space, series, warnings)


def _read_output(output: NewOutput, space: InputSpace, place: str) -> Series:
    place = f"In the output {output.name!r}, {place}"
    for field, values in (("y", output.y), ("noise_sd", output.noise_sd)):
        if values is not None and len(values) != len(output.x):
            raise InvalidInput(f"{place}.{field} has {len(values)} values for {len(output.x)} x. Send one for each x.")
    x = read_points(output.x, space, f"{place}.x")
    y = read_values(output.y, f"{place}.y")
    noise_sd = None if output.noise_sd is None else read_values(output.noise_sd, f"{place}.noise_sd")
    return Series.of(output.name, x, y, noise_sd)
