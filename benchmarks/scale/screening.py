"""Time and error with `max_sources`, beside all pairs, on hold-out sets and on a table with some tails hidden."""

import argparse
from dataclasses import replace
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np

from benchmarks.cases import Case, CaseSet, load_sets
from benchmarks.scale.table import read_table
from benchmarks.service import Service, running_service
from benchmarks.timing import timed_run

SEEN_SHARE = 0.6
ROW = "{:20}{:>12}{:>13}{:>16}{:>17}{:>8}"


def hidden_tails(path: Path, count: int) -> CaseSet:
    """A case for each of `count` evenly spaced outputs, beside all the others whole."""
    outputs = read_table(path)

    def hide(target: dict[str, Any]) -> Case:
        x, y = zip(
            *sorted(one for one in zip(target["x"], target["y"], strict=True) if one[1] is not None), strict=True
        )
        cut, others = int(SEEN_SHARE * len(x)), [one for one in outputs if one is not target]
        seen = {"name": target["name"], "x": list(x[:cut]), "y": list(y[:cut])}
        return Case([seen, *others], target["name"], list(x[cut:]), np.array(y[cut:]), np.array(y[cut:]))

    return CaseSet(path.stem, "scaled_mae", [hide(one) for one in outputs[:: max(1, len(outputs) // count)][:count]])


def compare(service: Service, case_set: CaseSet, max_sources: int) -> float:
    """Prints a row, and returns the ratio of the errors."""
    screened, whole = (
        timed_run(f"{count or 'all'} sources", partial(service.forecast, model={"max_sources": count}), case_set)
        for count in (max_sources, None)
    )
    ratio, errors = screened.error / whole.error, (f"{run.error:.4f}" for run in (screened, whole))
    print(ROW.format(case_set.name, f"{screened.seconds:.2f}", f"{whole.seconds:.2f}", *errors, f"{ratio:.3f}"))
    return ratio


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.screening", description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder that holds the sets")
    parser.add_argument("sets", nargs="*", help="sets or folders of sets in it, such as real")
    parser.add_argument("--table", type=Path, help="a CSV file with the columns output, x and y")
    parser.add_argument("--tails", type=int, default=20, help="how many of the table's outputs are targets")
    parser.add_argument("--max-sources", type=int, default=8)
    parser.add_argument("--limit", type=int, help="use only the first so many cases of each set")
    arguments = parser.parse_args()
    try:
        sets = load_sets(arguments.cases, arguments.sets)
        table = hidden_tails(arguments.table, arguments.tails) if arguments.table else None
    except (OSError, KeyError, ValueError) as error:
        parser.error(str(error))
    with running_service() as service:
        print(ROW.format("set", "screened s", "all pairs s", "screened error", "all pairs error", "ratio"))
        ratios = [
            compare(service, replace(one, cases=one.cases[: arguments.limit]), arguments.max_sources) for one in sets
        ]
        if ratios:
            print(ROW.format("geometric mean", *[""] * 4, f"{geometric_mean(ratios):.3f}"))
        if table:
            compare(service, table, arguments.max_sources)


if __name__ == "__main__":
    main()
