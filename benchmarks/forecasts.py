"""Whole tables forecast by pairgp and by statsforecast: `python -m benchmarks.forecasts TASKS`.

It needs the `forecasting` extra. pairgp is told the horizon and any drivers; statsforecast is told the season.
"""

import argparse
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import fmean, geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.cases import Array
from benchmarks.peers import statistical
from benchmarks.tasks import LEVELS, Scores, Task
from pairgp import ModelOptions
from pairgp.library.model import fit_series
from pairgp.model.options import USUAL_SOURCES
from pairgp.model.warm import warm_up

Method = Callable[[Task], Callable[[str], Array]]
"""Gives each series' quantiles at the `LEVELS`."""
Result = tuple[Scores, float]
"""With the processor seconds."""


def _pairgp(task: Task) -> Callable[[str], Array]:
    options = ModelOptions(horizon=task.horizon, max_sources=USUAL_SOURCES)
    return task.answers_of(fit_series(task.seen, None, None, options, cores=1))


def _statsforecast(task: Task) -> Callable[[str], Array]:
    seasons = [task.season, *[7 * task.season] * task.has_hours]
    return lambda name: statistical.quantiles(task.joined(name), task.horizon, seasons, LEVELS)


METHODS: dict[str, Method] = {"pairgp": _pairgp, "statsforecast": _statsforecast}


def measure(methods: Sequence[str], window: int, path: Path) -> list[Result]:
    task, results = Task.read(path, window), []
    for method in methods:
        started = time.process_time()
        results.append((task.scores(METHODS[method](task)), time.process_time() - started))
    return results


def _overall(results: Sequence[Result]) -> Result:
    (losses, narrow, wide), seconds = np.transpose([one for one, _ in results]), sum(one for _, one in results)
    return Scores(geometric_mean(losses), fmean(narrow), fmean(wide)), seconds


def _row(name: str, results: Sequence[Result]) -> str:
    cells = (f"{one.loss:.3f} | {one.within_80:.0%}, {one.within_95:.0%} | {seconds:.0f}" for one, seconds in results)
    return f"| {name} | {' | '.join(cells)} |"


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tasks", type=Path, help="a folder with a JSON file and a long CSV for each table")
    parser.add_argument("names", nargs="*", help="default: all")
    parser.add_argument("--window", type=int, default=1, help="counted from the end")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS))
    arguments = parser.parse_args(argv)
    paths = [arguments.tasks / f"{name}.json" for name in arguments.names] or sorted(arguments.tasks.glob("*.json"))
    if missing := [path for path in paths or [arguments.tasks] if not path.is_file()]:
        parser.error(f"There is no table at {missing[0]}.")
    headings = "".join(f" {method} | 80%, 95% hold | Seconds |" for method in arguments.methods)
    print(f"| Table |{headings}\n|---|{'---|' * 3 * len(arguments.methods)}")
    warm_up()
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        rows = []
        for path, row in zip(
            paths, pool.map(partial(measure, arguments.methods, arguments.window), paths), strict=True
        ):
            rows.append(row)
            print(_row(path.stem, row), flush=True)
    print(_row("**all**", [_overall(column) for column in zip(*rows, strict=True)]))


if __name__ == "__main__":
    main()
