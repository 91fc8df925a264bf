"""Whole tables forecast by pairgp and by its peers: `python -m benchmarks.forecasts TASKS`.

statsforecast needs the `forecasting` extra, and is told the season. The methods `pretrained` and `chronos-2` need the
`pretrained` extra. They and pairgp are told the horizon and any drivers.
The seconds are processor time. pairgp's are those of the API and its workers, for the upload, the fit and the answers.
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
from benchmarks.peers import chronos_2, statistical
from benchmarks.service import Service, running_service
from benchmarks.tasks import LEVELS, Scores, Task
from pairgp.model.inputs.options import USUAL_SOURCES

Result = tuple[Scores, float]
"""With the processor seconds."""


def by_pairgp(tasks: Sequence[Task], pretrained: bool = False) -> list[Result]:
    with running_service() as service:
        return [_through_http(service, task, pretrained) for task in tasks]


def _through_http(service: Service, task: Task, pretrained: bool) -> Result:
    client, started = service.client, service.processor_seconds()
    model = {"horizon": task.horizon, "max_sources": USUAL_SOURCES, "pretrained": pretrained}
    fit = client.fit(client.upload(task.outputs), model=model)

    def quantiles(name: str) -> Array:
        answer = client.predict(fit, name, task.times[name][-task.horizon :], quantiles=LEVELS.tolist())
        return np.array([one.values for one in answer.quantiles or ()])

    return task.scores(quantiles), service.processor_seconds() - started


def by_statsforecast(tasks: Sequence[Task]) -> list[Result]:
    with ProcessPoolExecutor(initializer=_prepare_peer) as pool:
        return list(pool.map(_in_process, tasks))


def _prepare_peer() -> None:
    statistical.ahead(np.arange(24.0) % 5, 1, [4])  # Untimed: it imports the peer.
    threadpool_limits(1)


def _in_process(task: Task) -> Result:
    seasons, started = [task.season, *[7 * task.season] * task.has_hours], time.process_time()
    scores = task.scores(lambda name: statistical.quantiles(task.joined(name), task.horizon, seasons, LEVELS))
    return scores, time.process_time() - started


def by_chronos(tasks: Sequence[Task]) -> list[Result]:
    with ProcessPoolExecutor(initializer=chronos_2.pipeline) as pool:
        return list(pool.map(_by_network, tasks))


def _by_network(task: Task) -> Result:
    started = time.process_time()
    return task.scores(chronos_2.quantiles(task).__getitem__), time.process_time() - started


METHODS: dict[str, Callable[[Sequence[Task]], list[Result]]] = {
    "pairgp": by_pairgp,
    "statsforecast": by_statsforecast,
    "pretrained": partial(by_pairgp, pretrained=True),
    "chronos-2": by_chronos,
}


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
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS)[:2])
    arguments = parser.parse_args(argv)
    paths = [arguments.tasks / f"{name}.json" for name in arguments.names] or sorted(arguments.tasks.glob("*.json"))
    if missing := [path for path in paths or [arguments.tasks] if not path.is_file()]:
        parser.error(f"There is no table at {missing[0]}.")
    headings = "".join(f" {method} | 80%, 95% hold | Seconds |" for method in arguments.methods)
    print(f"| Table |{headings}\n|---|{'---|' * 3 * len(arguments.methods)}")
    tasks = [Task.read(path, arguments.window) for path in paths]
    columns = [METHODS[method](tasks) for method in arguments.methods]
    for task, *row in zip(tasks, *columns, strict=True):
        print(_row(task.name, row))
    print(_row("**all**", [_overall(column) for column in columns]))


if __name__ == "__main__":
    main()
