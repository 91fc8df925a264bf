"""What each expert and mechanism of `auto` is worth: `python -m benchmarks.ablation CASES FOLDER... --tasks TASKS`.

Each row leaves one out. A cell has the error's ratio to the baseline's, and the coverage of the 95% interval.
"""

import argparse
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import fields, replace
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import Any
from unittest.mock import patch

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cases import CaseSet, load_sets
from benchmarks.tasks import Task, tasks_in
from pairgp import Model, ModelOptions, Series
from pairgp.model.experts.alone import Alone
from pairgp.model.experts.pretrained.expert import Pretrained
from pairgp.model.experts.problem import OutputFit, PairFit
from pairgp.model.experts.registry import EXPERTS
from pairgp.model.fitting.preparation import make_plan
from pairgp.model.fitting.sections import PlanScope
from pairgp.model.inputs.options import RECIPES, USUAL_SOURCES, Recipe
from pairgp.model.plumbing.records import Record
from pairgp.model.stages.in_process import LocalJob

AUTO = RECIPES["auto"]
LONG_SEASON = 12
# The first is the last resort, and the second is off unless it is asked for.
EXPERT_NAMES = [str(vars(expert)["name"]) for expert in EXPERTS if expert not in (Alone, Pretrained)]
MECHANISMS = [
    "validation",
    "peer_windows",
    "sharing",
    "calibration",
    "disagreement",
    "fallbacks",
    "averaging",
    "admission",
    "handover",
]
OF_THE_PLAN = [one.name for one in fields(Recipe) if one.name not in (*MECHANISMS, "markov", "ensemble", "without")]
PATCHES: dict[str, tuple[str, object]] = {
    "pilots": ("pairgp.model.fitting.budget.PILOTS", 10**9),
    "pooled network": ("pairgp.model.experts.pooled.network.VIEWS", 0),
    "disruptions": (
        "pairgp.model.experts.structured.search.with_disruption",
        lambda _, plain, shifted, scales: shifted,
    ),
    "volatility": ("pairgp.model.experts.structured.search.fit_volatility", lambda *_: None),
}
"""The parts that no recipe switches, each with the name to replace and what then stands in for it."""
Figures = list[tuple[float, float]]
"""A ratio and a coverage for each part that is left out."""


def without(part: str) -> Recipe:
    if part == "nothing":
        return AUTO
    return replace(AUTO, without=(part,)) if part in EXPERT_NAMES else replace(AUTO, **dict[str, Any]({part: False}))


def models(
    parts: Sequence[str], series: list[Series], targets: list[str] | None, options: ModelOptions
) -> Iterator[Model]:
    """One for each part. The outputs and the pairs are fitted once for all the parts that they do not depend on."""
    plan, shared = make_plan(series, targets, None, options), list[Record]()
    for part in parts:
        job = LocalJob(series, PlanScope(plan.outputs, targets, None, options))
        if part in PATCHES:
            with patch(*PATCHES[part]):
                job.save([plan]).walk()
        elif part in OF_THE_PLAN:
            job.save([make_plan(series, targets, None, options, without(part))]).walk()
        else:
            job.save([replace(plan, recipe=without(part)), *shared]).walk()
            shared = [*job.every(OutputFit), *job.every(PairFit)]
        yield Model(job, series)


def with_a_dip(series: Series) -> Series:
    """As in a lockdown: over the eighth tenth of its readings it falls to a fifth, and recovers."""
    first, end, y = int(0.7 * len(series)), int(0.8 * len(series)), series.y.copy()
    y[first:end] *= np.linspace(0.2, 0.8, end - first)
    return replace(series, y=y)


def score_set(parts: Sequence[str], case_set: CaseSet, dip: bool = False) -> Figures:
    rows = []
    for case in case_set.cases:
        series = [Series.of(output["name"], output["x"], output["y"]) for output in case.outputs]
        series = list(map(with_a_dip, series)) if dip else series
        answers = [one.predict(case.target, case.x) for one in models(parts, series, [case.target], ModelOptions())]
        errors = [np.abs(getattr(one, case_set.point) - case.truth).mean() / case.spread for one in answers]
        rows.append([errors, [np.mean((one.lower <= case.y) & (case.y <= one.upper)) for one in answers]])
    errors, coverages = np.mean(rows, axis=0)
    return list(zip(np.divide(errors, case_set.reference[case_set.baseline]), coverages, strict=True))


def score_task(parts: Sequence[str], window: int, path: Path) -> Figures:
    task = Task.read(path, window)
    options = ModelOptions(horizon=task.horizon, max_sources=USUAL_SOURCES)
    return [task.score(model) for model in models(parts, task.seen, None, options)]


def score_young(parts: Sequence[str], window: int, path: Path) -> Figures:
    """Every fourth series keeps only its last season's readings, and is forecast beside the whole ones."""
    task = Task.read(path, window)
    young, options = list(task.values)[::4], ModelOptions(horizon=task.horizon, max_sources=USUAL_SOURCES)
    seen = [one.take(np.arange(len(one))[-task.season :]) if one.name in young else one for one in task.seen]
    return [task.score(model, young) for model in models(parts, seen, young, options)]


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("folders", nargs="*", help="of sets whose metric is scaled_mae, such as real")
    parser.add_argument("--tasks", type=Path, help="a folder of whole tables; those with no driver are used")
    parser.add_argument("--window", type=int, default=1, help="of the tables, counted from the end")
    parser.add_argument("--young", action="store_true", help="cut some series of the tables with a long season short")
    parser.add_argument("--driven", action="store_true", help="take the tables with drivers instead")
    parser.add_argument("--dip", action="store_true", help="give every series of the sets a dip that is over")
    usual = [*EXPERT_NAMES, *MECHANISMS, "standby", *PATCHES]
    parser.add_argument("--parts", nargs="+", choices=[*usual, *OF_THE_PLAN], default=usual)
    arguments = parser.parse_args(argv)
    parts, columns = ["nothing", *arguments.parts], {}
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for folder in arguments.folders:
            columns[folder] = list(
                pool.map(partial(score_set, parts, dip=arguments.dip), load_sets(arguments.cases, [folder]))
            )
        if arguments.tasks:
            paths = tasks_in(arguments.tasks, arguments.driven)
            if arguments.young:
                tasks = ((path, Task.read(path, arguments.window)) for path in paths)
                paths = [path for path, task in tasks if task.season >= LONG_SEASON and len(task.values) > 1]
            score = partial(score_young if arguments.young else score_task, parts, arguments.window)
            columns["young" if arguments.young else "tables"] = list(pool.map(score, paths))
    print(f"| Left out | {' | '.join(columns)} |\n|---|{'---|' * len(columns)}")
    for row, part in enumerate(parts):
        figures = (zip(*(one[row] for one in sets), strict=True) for sets in columns.values())
        print(
            f"| {part} | {' | '.join(f'{geometric_mean(ratios):.3f}, {fmean(held):.0%}' for ratios, held in figures)} |"
        )


if __name__ == "__main__":
    main()
