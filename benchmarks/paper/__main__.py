"""Run the paper's study, and write its tables and box plots."""

import argparse
import csv
import os
import platform
from collections.abc import Iterator, Sequence
from dataclasses import astuple, fields
from pathlib import Path

from rich.console import Console
from rich.progress import track
from threadpoolctl import threadpool_limits

from benchmarks.paper import links, tables
from benchmarks.paper.arguments import at_least, rate_file
from benchmarks.paper.experiments import Experiment, Score, experiments, replicate, warm_up
from benchmarks.paper.methods import ITERATIONS
from benchmarks.paper.plots import draw_boxes

# Fewer where a replication takes seconds.
REPLICATIONS = {
    "transfer": 100,
    "1": 50,
    "2": 20,
    "outputs": 20,
    "history": 10,
    "3": 50,
    "4": 50,
    "links": 100,
    "theorems": 50,
}
JOINT_REPLICATIONS = {"2": 3, "4": 10}


def parse_arguments(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.paper", description=__doc__)
    add = parser.add_argument
    add("--only", nargs="+", choices=list(REPLICATIONS), default=list(REPLICATIONS), help="run only these parts")
    add("--replications", type=at_least(1), help="of every part; by default 10 to 100, according to its cost")
    add("--joint-replications", type=at_least(0), help="of the joint models in Settings II and IV; default 3 and 10")
    add("--iterations", type=at_least(1), default=ITERATIONS, help="the most that a joint model's descent may take")
    add("--rates", type=rate_file, help="Setting IV's cases, as a JSON file; default: drawn from the bundled ECB rates")
    add("--seed", type=at_least(0), default=0)
    add("--output", type=Path, default=Path("build/paper"), help="the folder to write to; default build/paper")
    arguments = parser.parse_args(argv)
    try:
        arguments.output.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"--output must be a folder that can be written to: {error}")
    return arguments


def progress(label: str, part: str, arguments: argparse.Namespace) -> Iterator[int]:
    count = arguments.replications or REPLICATIONS[part]
    if part == "4" and arguments.rates:
        count = min(count, len(arguments.rates.cases))
    # No refresh thread: its work would count as CPU time of the fits.
    yield from track(range(count), f"{label:22}", auto_refresh=False, console=Console(stderr=True))


def run(part: str, experiment: Experiment, arguments: argparse.Namespace) -> Iterator[Score]:
    joint = JOINT_REPLICATIONS.get(part, 0) if arguments.joint_replications is None else arguments.joint_replications
    for replication in progress(experiment.name, part, arguments):
        yield from replicate(experiment, replication, costly=replication < joint, iterations=arguments.iterations)


def write_scores(scores: Sequence[Score], folder: Path) -> None:
    with (folder / "scores.csv").open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([[field.name for field in fields(Score)], *map(astuple, scores)])
    draw_boxes(scores, folder / "errors.png")


def study(arguments: argparse.Namespace) -> Iterator[str]:
    """The sections of the report."""
    seed, rates, parts = arguments.seed, arguments.rates, arguments.only
    yield f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}; seed {seed}."
    if "4" in parts:
        yield f"Setting IV uses {f'the cases in {rates.name}.json' if rates else 'the bundled ECB rates'}."
    chosen = {part: group for part, group in experiments(seed, rates and rates.cases).items() if part in parts}
    if scores := [score for part, group in chosen.items() for one in group for score in run(part, one, arguments)]:
        write_scores(scores, arguments.output)
        yield tables.error_table(scores)
    if "links" in parts:
        runs = progress("Setting III links", "links", arguments)
        yield tables.link_table([link for replication in runs for link in links.queueing_links(seed, replication)])
    if "theorems" in parts:
        runs = progress("Theorems 2 and 3", "theorems", arguments)
        yield tables.selection_table([one for replication in runs for one in links.selections(seed, replication)])


def main(argv: Sequence[str] | None = None) -> None:
    arguments = parse_arguments(argv)
    with threadpool_limits(limits=1, user_api="blas"):
        warm_up()
        report = "\n\n".join(study(arguments))
    (arguments.output / "results.md").write_text(report + "\n", encoding="utf-8")
    print(f"{report}\n\nWritten to {arguments.output}")


if __name__ == "__main__":
    main()
