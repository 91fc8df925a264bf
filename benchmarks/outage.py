"""What it costs when the target's two closest sources are out with it: `python -m benchmarks.outage CASES SET...`.

Each case is fitted twice: with those two sources hidden wherever the target is asked, and without them at all.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import pairgp
from benchmarks.ablation import MECHANISMS, models
from benchmarks.cases import Case, load_sets


def errors(part: str, case: Case) -> list[float]:
    series = {one["name"]: pairgp.Series.of(one["name"], one["x"], one["y"]).in_order() for one in case.outputs}
    target, asked = series.pop(case.target), pairgp.Series.of("asked", case.x, case.y).x

    def likeness(one: pairgp.Series) -> float:
        return float(abs(np.corrcoef(target.y, np.interp(target.x[:, 0], one.x[:, 0], one.y))[0, 1]))

    *others, second, first = sorted(series.values(), key=likeness)
    out = [one.take(np.flatnonzero((one.x < asked.min()) | (one.x > asked.max()))) for one in (first, second)]
    options = pairgp.ModelOptions()
    fits = (next(models([part], [target, *others, *more], [case.target], options)) for more in (out, []))
    return [float(np.abs(model.predict(case.target, case.x).mean - case.y).mean()) / case.spread for model in fits]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("sets", nargs="+", help="sets whose cases hide one stretch, such as real/eeg")
    parser.add_argument("--without", choices=MECHANISMS, default="nothing", help="a mechanism to leave out")
    arguments, ratios = parser.parse_args(), []
    print("| Set | Error with the two out, over that without them |\n|---|---|")
    with ProcessPoolExecutor() as pool:
        for case_set in load_sets(arguments.cases, arguments.sets):
            out, never = np.mean(list(pool.map(partial(errors, arguments.without), case_set.cases)), axis=0)
            ratios.append(out / never)
            print(f"| {case_set.name} | {ratios[-1]:.3f} |", flush=True)
    print(f"| **all** | {geometric_mean(ratios):.3f} |")


if __name__ == "__main__":
    main()
