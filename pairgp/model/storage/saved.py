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
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.inputs.meaning import Meaning
from pairgp.model.inputs.options import ModelOptions
from pairgp.model.inputs.series import Series
from pairgp.model.plumbing.records import FORMAT, dump, load
from pairgp.model.stages.in_process import LocalJob
from pairgp.model.storage.formats import read_output_fit, read_plan, read_target_fit


@dataclass(frozen=True)
class _Points:
    """A series, in types that JSON can hold."""

    name: str
    kind: InputKind
    x: list[list[float]]
    y: list[float]
    noise_sd: list[float] | None
    meaning: Meaning = field(default_factory=Meaning)

    @classmethod
    def of(cls, series: Series) -> "_Points":
        noise_sd = None if series.noise_sd is None else series.noise_sd.tolist()
        return cls(series.name, series.kind, series.x.tolist(), series.y.tolist(), noise_sd, series.meaning)

    def as_series(self, dimensions: int) -> Series:
        x = np.reshape(self.x, (-1, dimensions))
        noise_sd = None if self.noise_sd is None else np.array(self.noise_sd)
        return Series(self.name, x, np.array(self.y), noise_sd, self.kind, self.meaning)


@dataclass(frozen=True)
class Layout:
    """The layout of the table that a model was fitted to. Later frames are read by it, and answers written by it."""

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
    """Write a fit to a file, with its data and the options that were `asked` for."""
    points = [_Points.of(output) for output in series]
    lists = {"outputs": fitted.every(OutputFit), "pairs": fitted.every(PairFit), "targets": fitted.every(TargetFit)}
    content = {"pairgp_model": fitted.plan.format, "asked": _record(asked), "plan": _record(fitted.plan)}
    records = {name: list(map(_record, items)) for name, items in (*lists.items(), ("series", points))}
    Path(path).write_bytes(orjson.dumps(content | records | {"layout": _record(layout)}))


def read_model(path: str | PathLike[str]) -> tuple[LocalJob, list[Series], ModelOptions, Layout]:
    """Return what `write_model` was given, from a file of this release or any earlier one."""
    content = Path(path).read_bytes()
    try:
        saved = orjson.loads(content)
        if saved["pairgp_model"] > FORMAT:
            raise InvalidInput(f"{str(path)!r} was saved by a newer release of pairgp. Upgrade this one.")
        plan, asked = read_plan(orjson.dumps(saved["plan"])), load(ModelOptions, orjson.dumps(saved["asked"]))
        outputs = [read_output_fit(orjson.dumps(record), plan.format) for record in saved["outputs"]]
        targets = [read_target_fit(orjson.dumps(record), plan.format) for record in saved["targets"]]
        pairs = [load(PairFit, orjson.dumps(record)) for record in saved["pairs"]]
        points = [load(_Points, orjson.dumps(record)) for record in saved["series"]]
        layout = load(Layout, orjson.dumps(saved.get("layout", {})))
    except (orjson.JSONDecodeError, KeyError, TypeError, AttributeError, ValidationError):
        raise InvalidInput(f"{str(path)!r} is no saved model, or is damaged. Give a file from Model.save.") from None
    series = [output.as_series(plan.dimensions) for output in points]
    fitted = LocalJob(series, PlanScope(plan.outputs, plan.targets, plan.sources, asked)).save(
        [plan, *outputs, *pairs, *targets]
    )
    return fitted, series, asked, layout


def _record(record: object) -> orjson.Fragment:
    return orjson.Fragment(dump(record))
