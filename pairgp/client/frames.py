"""A frame as the API's JSON. It is read here, by its types and just as the library reads it."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from pairgp.client.replies import Dataset
from pairgp.errors import InvalidInput, list_names
from pairgp.matching import stored_names
from pairgp.model.axis.times import as_text
from pairgp.model.inputs.meaning import levels_of
from pairgp.model.inputs.series import Series
from pairgp.model.interface.results import as_points
from pairgp.notices import Notice
from pairgp.tables import ReadOptions
from pairgp.tables.formats.frames import FlatFrame
from pairgp.tables.options import read_options, usual_options
from pairgp.tables.reader import read_frame
from pairgp.tables.scenarios import read_scenario

_FOR_FILES = {"encoding", "separator", "sheet", "header_row"}


def frame_body(
    data: Any, reading: Mapping[str, Any], onto: Dataset | None = None
) -> tuple[dict[str, Any], list[Notice]]:
    """A dataset's fields, and the reader's warnings. A cell with no value is sent as null."""
    options, zone = read_options(reading), onto.time_zone if onto else None
    usual = usual_options(onto.meanings, onto.input.names) if onto else None
    if unknown := _FOR_FILES & options.model_fields_set:
        raise InvalidInput(f"The options {list_names(sorted(unknown))} are for files. Leave them out.")
    frame = FlatFrame.of(data)
    table = read_frame(frame, _plainly(frame, options, usual), zone, usual)
    if any(one.reason == "no name of an output" for one in table.reading.skipped):
        raise InvalidInput("Some rows have no key. Give a long frame's columns of keys with no blanks.")
    every = {one.name: one for one in (*table.series, *table.empty)}
    stored = onto.meanings if onto else {}
    names, doubts = stored_names({name: one.meaning for name, one in every.items()}, stored, frame.headings)
    outputs = [
        as_output(every[name], table.blanks.get(name)) | {"name": names.get(name, name)}
        for name in table.placements or every
    ]
    outputs = [  # What is stored stays as it was said.
        {key: own for key, own in one.items() if one["name"] not in stored or key not in ("keys", "variable")}
        for one in outputs
    ]
    body = {"outputs": outputs, "inputs": list(table.input_names), "time_zone": table.time_zone}
    return body, [one for one in table.warnings if one.code not in ("all_values_missing", "similar_names")] + doubts


def scenario_body(future: Any, dataset: Dataset) -> tuple[list[dict[str, Any]], list[Notice]]:
    """Return the `future` of a question from a frame or a file, and the reader's warnings."""
    table = Path(future).read_bytes() if isinstance(future, str | PathLike) else future
    series, notices = read_scenario(table, dataset.meanings, dataset.input.names, dataset.time_zone, ReadOptions())
    return [{field: output[field] for field in ("name", "x", "y")} for output in map(as_output, series)], notices


def as_output(series: Series, blanks: Any = None) -> dict[str, Any]:
    x = series.x if blanks is None else np.vstack([series.x, blanks])
    y: list[Any] = series.meaning.label_of(series.y.tolist()) if series.meaning.labels else series.y.tolist()
    nulls, meaning = [None] * (len(x) - len(y)), series.meaning
    points = as_text(x[:, 0]) if series.kind == "datetime" else as_points(x, "number", levels_of([meaning]))
    said: dict[str, Any] = {
        "keys": meaning.keys,
        "variable": meaning.variable,
        "role": meaning.role != "value" and meaning.role,
    }
    said["category"] = bool(meaning.labels) and not any(isinstance(one, str) for one in y)
    said["exact"], fixed = meaning.exact, {} if meaning.attributes is None else {"attributes": meaning.attributes}
    errors = {} if series.noise_sd is None else {"noise_sd": series.noise_sd.tolist() + nulls}
    return {
        "name": series.name,
        "x": points,
        "y": y + nulls,
        **errors,
        **fixed,
        **{key: one for key, one in said.items() if one},
    }


def _plainly(frame: FlatFrame, options: ReadOptions, usual: ReadOptions | None) -> ReadOptions:
    """Where the inputs are named or are the index, and the rest are numbers, each of those is a series."""
    headings: Mapping[str, Any] = frame.headings
    index = [name for name, own in headings.items() if own in frame.index]
    inputs = list(options.input) or [name for name in index if name not in options.key_columns]
    rest = [name for name in headings if name not in (*inputs, *options.key_columns)]
    is_said = options.event or options.attribute or (usual and (usual.event or usual.attribute))
    is_said = (
        is_said or options.value or options.key or options.known or options.past or options.layout or options.aggregate
    )
    if is_said or not inputs or (usual and (usual.key or usual.known or usual.past)) or not frame.are_numbers(rest):
        return options
    if {"unique_id", "ds", "y"} <= headings.keys() or (len(index) > 1 and not frame.are_numbers(inputs)):
        return options
    return options.model_copy(update={"input": inputs, "value": rest, "layout": "long" if options.output else "wide"})
