"""A fitted model as one file of JSON: its data, and the records that a service would store."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
import orjson
from pydantic import ValidationError

from pairgp.errors import InvalidInput
from pairgp.model.axis.space import InputKind
from pairgp.model.fitting.in_process import WholeFit, gather
from pairgp.model.fitting.outputs import OutputFit
from pairgp.model.fitting.pairs import PairFit
from pairgp.model.fitting.plan import Plan
from pairgp.model.fitting.teams import TargetFit
from pairgp.model.options import ModelOptions
from pairgp.model.records import dump, load
from pairgp.model.series import Series

FORMAT = 1


@dataclass(frozen=True)
class _Points:
    name: str
    kind: InputKind
    x: list[list[float]]
    y: list[float]
    noise_sd: list[float] | None


@dataclass(frozen=True)
class _Saved:
    pairgp_model: int
    asked: ModelOptions
    plan: Plan
    outputs: list[OutputFit]
    pairs: list[PairFit]
    targets: list[TargetFit]
    series: list[_Points]


def write_model(path: str | PathLike[str], fitted: WholeFit, series: list[Series], asked: ModelOptions) -> None:
    pairs = {(one.first, one.second): one for own in fitted.pairs.values() for one in own.values()}
    points = [
        _Points(
            one.name, one.kind, one.x.tolist(), one.y.tolist(), None if one.noise_sd is None else one.noise_sd.tolist()
        )
        for one in series
    ]
    fits = list(fitted.outputs.values()), list(pairs.values()), list(fitted.targets.values())
    Path(path).write_text(dump(_Saved(FORMAT, asked, fitted.plan, *fits, points)), encoding="utf-8")


def read_model(path: str | PathLike[str]) -> tuple[WholeFit, list[Series], ModelOptions]:
    content = Path(path).read_bytes()
    try:
        if orjson.loads(content)["pairgp_model"] > FORMAT:
            raise InvalidInput(f"{str(path)!r} was saved by a newer release of pairgp. Upgrade this one.")
        saved = load(_Saved, content)
    except (orjson.JSONDecodeError, KeyError, TypeError, ValidationError):
        raise InvalidInput(f"{str(path)!r} is no saved model, or is damaged. Give a file from Model.save.") from None
    series = [
        Series(
            one.name,
            np.reshape(one.x, (-1, saved.plan.dimensions)),
            np.array(one.y),
            None if one.noise_sd is None else np.array(one.noise_sd),
            one.kind,
        )
        for one in saved.series
    ]
    outputs, targets = ({one.name: one for one in fits} for fits in (saved.outputs, saved.targets))
    return WholeFit(saved.plan, outputs, gather(saved.plan, saved.pairs), targets), series, saved.asked  # type: ignore[arg-type]
