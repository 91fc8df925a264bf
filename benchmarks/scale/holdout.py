"""Time and error through the HTTP API, for sets that are too long to fit a joint model beside them."""

import argparse
from functools import partial
from pathlib import Path

from benchmarks.cases import load_sets
from benchmarks.service import running_service
from benchmarks.timing import timed_run


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.holdout", description=__doc__)
    parser.add_argument("cases", type=Path, help="the folder that holds the sets")
    parser.add_argument("sets", nargs="+", help="sets or folders of sets in it, such as published/weather")
    arguments = parser.parse_args()
    try:
        sets = load_sets(arguments.cases, arguments.sets)
    except FileNotFoundError as error:
        parser.error(str(error))
    with running_service() as service:
        for one in sets:
            run = timed_run("pairgp", partial(service.forecast, model={}), one)
            print(f"{one.name}: {len(one.cases)} case(s) in {run.seconds:.1f} s, {one.metric} {run.error:.4f}")


if __name__ == "__main__":
    main()
