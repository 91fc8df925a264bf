"""Hold-out cases, read from a folder of JSON files with one set of cases in each."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Forecast:
    """The mean and variance of a new measurement at each held-out input, in the target's units."""

    mean: Array
    variance: Array


@dataclass(frozen=True)
class Band:
    """A point forecast, and the ends of its 95% interval."""

    point: Array
    lower: Array
    upper: Array


@dataclass(frozen=True)
class Case:
    """`outputs` and `x` are in the API's format. `y` was measured at `x`; `truth` is noise-free where that is known."""

    outputs: list[dict[str, Any]]
    target: str
    x: list[Any]
    y: Array
    truth: Array

    @property
    def seen(self) -> Array:
        """The target's values that a model may learn from."""
        values = next(output["y"] for output in self.outputs if output["name"] == self.target)
        return np.array([value for value in values if value is not None], dtype=float)

    @property
    def spread(self) -> float:
        """The target's standard deviation, seen and held out together."""
        return float(np.concatenate([self.seen, self.truth]).std())


@dataclass(frozen=True)
class CaseSet:
    """`group` is the name of the set's folder. `reference` holds the errors stored with the set, by model."""

    name: str
    metric: str
    cases: list[Case]
    group: str = ""
    reference: dict[str, float] = field(default_factory=dict)
    baseline: str = "single_gp"
    """The reference that ratios are to."""
    point: str = "mean"
    """What is scored: the mean or the median."""


def load_sets(folder: Path, names: Iterable[str]) -> list[CaseSet]:
    """Each name is a set, such as `simulated/setting_2`, or a folder of sets, such as `real`."""
    return [_read_set(path) for name in names for path in _find(folder, name)]


def _find(folder: Path, name: str) -> list[Path]:
    place = folder / name
    paths = sorted(place.glob("*.json") if place.is_dir() else place.parent.glob(f"{place.stem}.json"))
    if not paths:
        raise FileNotFoundError(f"{folder} holds no set or folder of sets named {name!r}.")
    return paths


def _read_set(path: Path) -> CaseSet:
    content = json.loads(path.read_text(encoding="utf-8"))
    cases = [
        Case(case["outputs"], case["target"], case["x"], np.array(case["y"]), np.array(case.get("truth", case["y"])))
        for case in content["cases"]
    ]
    reference = {model: figures["error"] for model, figures in content.get("reference", {}).items()}
    choices = {name: content[name] for name in ("baseline", "point") if name in content}
    return CaseSet(path.stem, content["metric"], cases, path.resolve().parent.name, reference, **choices)
