"""What unrelated series cost: `python -m benchmarks.strangers CASES SET...`.

Each case is fitted twice: as it is, and beside three random walks that are known wherever the target is read or asked.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from statistics import geometric_mean

import numpy as np
from threadpoolctl import threadpool_limits

import pairgp
from benchmarks.cases import Case, load_sets

STRANGERS, STEP = 3, 10.0


def errors(case: Case, seed: tuple[int, ...]) -> list[float]:
    """Return the scaled error of the median with the strangers, and without them."""
    series = [pairgp.Series.of(output["name"], output["x"], output["y"]) for output in case.outputs]
    target = next(own for own in series if own.name == case.target)
    x = np.unique(np.vstack([target.x, pairgp.Series.of("asked", case.x, case.y).x]), axis=0)
    walks = STEP * np.random.default_rng(seed).normal(size=(STRANGERS, len(x))).cumsum(axis=1)
    strangers = [pairgp.Series(f"stranger {number}", x, y, kind=target.kind) for number, y in enumerate(walks)]
    models = (pairgp.fit([*series, *more], targets=[case.target], cores=1) for more in (strangers, []))
    return [float(np.abs(one.predict(case.target, case.x).median - case.truth).mean()) / case.spread for one in models]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("sets", nargs="+", help="sets or folders of them, such as real")
    parser.add_argument("--seed", type=int, default=0)
    arguments, ratios, every = parser.parse_args(), [], []
    print("| Set | Error with the strangers, over that without | Worst case |\n|---|---|---|")
    with ProcessPoolExecutor(initializer=threadpool_limits, initargs=(1,)) as pool:
        for place, case_set in enumerate(load_sets(arguments.cases, arguments.sets)):
            seeds = [(arguments.seed, place, number) for number in range(len(case_set.cases))]
            beside, alone = np.array(list(pool.map(errors, case_set.cases, seeds))).T
            own = np.divide(beside, alone, out=np.where(beside > 0, np.inf, 1.0), where=alone > 0)
            ratios.append(beside.mean() / alone.mean())
            every += own.tolist()
            print(f"| {case_set.group}/{case_set.name} | {ratios[-1]:.3f} | {own.max():.2f} |", flush=True)
    print(f"| **all**, {len(every)} cases | {geometric_mean(ratios):.3f} | {max(every):.2f} |")


if __name__ == "__main__":
    main()
