"""Turns a frame into the API's JSON. It is read in the client, by its types, just as the library reads it."""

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
    """Return the body that uploads a frame, or appends it `onto` a dataset, and the reader's warnings.

    A cell with no value is sent as null.
    """
    options = read_options(reading)
    zone = onto.time_zone if onto else None
    usual = usual_options(onto.meanings, onto.input.names) if onto else None
    if unknown := _FOR_FILES & options.model_fields_set:
        raise InvalidInput(f"The options {list_names(sorted(unknown))} are for files. Leave them out.")
    frame = FlatFrame.of(data)
    table = read_frame(frame, _with_obvious_layout(frame, options, usual), zone, usual)
    if any(skipped.reason == "no name of an output" for skipped in table.reading.skipped):
        raise InvalidInput("Some rows have no key. Give a long frame's columns of keys with no blanks.")
    by_name = {series.name: series for series in (*table.series, *table.empty)}
    stored = onto.meanings if onto else {}
    names, notices = stored_names({name: series.meaning for name, series in by_name.items()}, stored, frame.headings)
    outputs = [
        as_output(by_name[name], table.blanks.get(name)) | {"name": names.get(name, name)}
        for name in table.placements or by_name
    ]
    for output in outputs:
        if output["name"] in stored:  # A stored series keeps its own spelling of these.
            output.pop("keys", None)
            output.pop("variable", None)
    body = {"outputs": outputs, "inputs": list(table.input_names), "time_zone": table.time_zone}
    warnings = [notice for notice in table.warnings if notice.code not in ("all_values_missing", "similar_names")]
    return body, warnings + notices


def scenario_body(future: Any, dataset: Dataset) -> tuple[list[dict[str, Any]], list[Notice]]:
    """Return the `future` of a question from a frame or a file, and the reader's warnings."""
    table = Path(future).read_bytes() if isinstance(future, str | PathLike) else future
    series, notices = read_scenario(table, dataset.meanings, dataset.input.names, dataset.time_zone, ReadOptions())
    return [{field: output[field] for field in ("name", "x", "y")} for output in map(as_output, series)], notices


def as_output(series: Series, blanks: Any = None) -> dict[str, Any]:
    """Return a series as one of the API's `outputs`. `blanks`, of shape (k, D), are further inputs with no value."""
    meaning = series.meaning
    x = series.x if blanks is None else np.vstack([series.x, blanks])
    y: list[Any] = meaning.label_of(series.y.tolist()) if meaning.labels else series.y.tolist()
    nulls = [None] * (len(x) - len(y))
    points = as_text(x[:, 0]) if series.kind == "datetime" else as_points(x, "number", levels_of([meaning]))
    output: dict[str, Any] = {"name": series.name, "x": points, "y": y + nulls}
    if series.noise_sd is not None:
        output["noise_sd"] = series.noise_sd.tolist() + nulls
    if meaning.attributes is not None:
        output["attributes"] = meaning.attributes
    optional = {
        "keys": meaning.keys,
        "variable": meaning.variable,
        "role": meaning.role != "value" and meaning.role,
        "category": bool(meaning.labels) and not any(isinstance(value, str) for value in y),
        "exact": meaning.exact,
    }
    return output | {field: value for field, value in optional.items() if value}


def _with_obvious_layout(frame: FlatFrame, options: ReadOptions, usual: ReadOptions | None) -> ReadOptions:
    """Return options that read each column as a series, if the inputs are named or the index, and the rest numbers.

    The options come back unchanged if they, or the stored dataset's `usual` ones, give any column another role.
    """
    headings: Mapping[str, Any] = frame.headings
    index = [name for name, heading in headings.items() if heading in frame.index]
    inputs = list(options.input) or [name for name in index if name not in options.key_columns]
    rest = [name for name in headings if name not in (*inputs, *options.key_columns)]
    has_roles = any(
        given and (given.event or given.attribute or given.key or given.known or given.past)
        for given in (options, usual)
    )
    if has_roles or options.value or options.layout or options.aggregate or not inputs or not frame.are_numbers(rest):
        return options
    if {"unique_id", "ds", "y"} <= headings.keys() or (len(index) > 1 and not frame.are_numbers(inputs)):
        return options
    return options.model_copy(update={"input": inputs, "value": rest, "layout": "long" if options.output else "wide"})
