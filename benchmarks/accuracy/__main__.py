"""Score pairgp, GPyTorch and scikit-learn on hold-out cases, and print the results as Markdown."""

import argparse
import sys
from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from benchmarks.accuracy import tables
from benchmarks.accuracy.methods import AUTO, METHODS, Method
from benchmarks.accuracy.results import score_set
from benchmarks.cases import CaseSet, load_sets
from pairgp import InvalidInput


def make_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.accuracy", description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder that holds the sets")
    parser.add_argument("sets", nargs="+", help="sets or folders of sets in it, such as simulated/setting_2 or real")
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=list(METHODS), help="default: all")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="save each case's scores here, and reuse them")
    return parser


def measure(case_set: CaseSet, methods: Sequence[Method], keep: Path | None) -> tables.Row:
    scores = {}
    for method in methods:
        if not method.can_fit(case_set):
            print(f"{method.name} skips {case_set.name}: a case has over {method.most_points} points.", file=sys.stderr)
            continue
        try:
            scores[method.name] = score_set(method, case_set, keep)
        except InvalidInput as error:
            sys.exit(f"{method.name} refused a case in {case_set.name}. {error}")
        except ModuleNotFoundError as error:
            sys.exit(f"{method.name} needs {error.name}. Install '.[benchmarks]', or leave it out of --methods.")
    return tables.Row(case_set, scores)


def main(argv: Sequence[str] | None = None) -> None:
    parser = make_parser()
    arguments = parser.parse_args(argv)
    try:
        sets = load_sets(arguments.cases, arguments.sets)
        if arguments.keep:
            arguments.keep.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(str(error))
    methods = [METHODS[name] for name in dict.fromkeys(arguments.methods)]
    names = [method.name for method in methods]
    for group, members in groupby(sets, lambda case_set: case_set.group):
        rows = [measure(case_set, methods, arguments.keep) for case_set in members]
        report = tables.comparison(rows, names)
        print(f"## {group}\n\n{report}\n", flush=True)
        if AUTO in methods:
            print(f"{tables.details(rows, AUTO.name)}\n", flush=True)


if __name__ == "__main__":
    main()
