"""A fitted model as one file of JSON: its data, and the records that a service would store."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path

import numpy as np
import orjson
from pydantic import ValidationError

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import InputKind
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.fitting.fits import TargetFit
from pairgp.model.fitting.sections import Scope
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.records import FORMAT, dump, load
from pairgp.model.stages.in_process import LocalJob
from pairgp.model.storage.formats import read_output_fit, read_plan, read_target_fit


@dataclass(frozen=True)
class _Points:
    name: str
    kind: InputKind
    x: list[list[float]]
    y: list[float]
    noise_sd: list[float] | None
    meaning: Meaning = field(default_factory=Meaning)


@dataclass(frozen=True)
class Layout:
    """Of the table that a model was fitted to: what later frames are read by, and its own are written by."""

    input_names: tuple[str, ...] = ()
    time_zone: str | None = None
    time: str = "x"
    shows_keys: bool = True
    date_order: str | None = None
    decimal: str | None = None
    blanks: tuple[tuple[float, ...], ...] = ()
    """The inputs of its rows that have no reading."""


def write_model(
    path: str | PathLike[str], fitted: LocalJob, series: list[Series], asked: ModelOptions, layout: Layout
) -> None:
    points = [
        _Points(
            one.name,
            one.kind,
            one.x.tolist(),
            one.y.tolist(),
            None if one.noise_sd is None else one.noise_sd.tolist(),
            one.meaning,
        )
        for one in series
    ]
    lists = {"outputs": fitted.every(OutputFit), "pairs": fitted.every(PairFit), "targets": fitted.every(TargetFit)}
    content = {"pairgp_model": fitted.plan.format, "asked": _record(asked), "plan": _record(fitted.plan)}
    records = {name: list(map(_record, own)) for name, own in (*lists.items(), ("series", points))}
    Path(path).write_bytes(orjson.dumps(content | records | {"layout": _record(layout)}))


def read_model(path: str | PathLike[str]) -> tuple[LocalJob, list[Series], ModelOptions, Layout]:
    content = Path(path).read_bytes()
    try:
        saved = orjson.loads(content)
        if saved["pairgp_model"] > FORMAT:
            raise InvalidInput(f"{str(path)!r} was saved by a newer release of pairgp. Upgrade this one.")
        plan, asked = read_plan(orjson.dumps(saved["plan"])), load(ModelOptions, orjson.dumps(saved["asked"]))
        outputs = [read_output_fit(orjson.dumps(one), plan.format) for one in saved["outputs"]]
        targets = [read_target_fit(orjson.dumps(one), plan.format) for one in saved["targets"]]
        pairs = [load(PairFit, orjson.dumps(one)) for one in saved["pairs"]]
        points = [load(_Points, orjson.dumps(one)) for one in saved["series"]]
        layout = load(Layout, orjson.dumps(saved.get("layout", {})))
    except (orjson.JSONDecodeError, KeyError, TypeError, AttributeError, ValidationError):
        raise InvalidInput(f"{str(path)!r} is no saved model, or is damaged. Give a file from Model.save.") from None
    series = [
        Series(
            one.name,
            np.reshape(one.x, (-1, plan.dimensions)),
            np.array(one.y),
            None if one.noise_sd is None else np.array(one.noise_sd),
            one.kind,
            one.meaning,
        )
        for one in points
    ]
    fitted = LocalJob(series, Scope(plan.outputs, plan.targets, plan.sources, asked)).save(
        [plan, *outputs, *pairs, *targets]
    )
    return fitted, series, asked, layout


def _record(record: object) -> orjson.Fragment:
    return orjson.Fragment(dump(record))
