"""False episodes on clean data: `python -m benchmarks.episodes [CASES SET...]`.

The generated sensors are five noisy readings of one wandering quantity. Real sets may hold true faults.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import pairgp
from benchmarks.cases import load_sets

POINTS, SENSORS, TABLES = 200, 5, 20


def generated(seed: int) -> list[pairgp.Series]:
    """Half the tables have errors that linger, as a sensor's own surroundings cause."""
    rng = np.random.default_rng(seed)
    level, lingering = lfilter([0.3], [1, -0.95], rng.normal(size=POINTS)), 0.8 * (seed % 2)
    errors = lfilter([0.1], [1, -lingering], rng.normal(size=(SENSORS, POINTS)))
    return [pairgp.Series.of(str(index), np.arange(POINTS), level + own) for index, own in enumerate(errors)]


def with_episodes(series: list[pairgp.Series], targets: list[str] | None = None) -> int:
    return len({one.output for one in pairgp.fit(series, targets=targets).episodes()})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path, nargs="?")
    parser.add_argument("sets", nargs="*")
    arguments = parser.parse_args()
    print("| Data | Series | With an episode |\n|---|---|---|")
    with ProcessPoolExecutor() as pool:
        print(f"| generated | {SENSORS * TABLES} | {sum(pool.map(with_episodes, map(generated, range(TABLES))))} |")
        for name in arguments.sets:
            cases = [case for one in load_sets(arguments.cases, [name]) for case in one.cases if np.ndim(case.x) == 1]
            tables = [[pairgp.Series.of(one["name"], one["x"], one["y"]) for one in case.outputs] for case in cases]
            found = sum(pool.map(with_episodes, tables, [[case.target] for case in cases]))
            print(f"| {name} | {len(cases)} | {found} |")


if __name__ == "__main__":
    main()
