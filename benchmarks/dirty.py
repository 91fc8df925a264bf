"""Errors and intervals on clean sets, and on the same with glitches: `python -m benchmarks.dirty CASES FOLDER...`.

Each reading of every output is spoilt with a chance of 2%: by a spike of 5 to 10 deviations, a zero, or −9999.
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean

import numpy as np

import pairgp
from benchmarks.cases import Array, Case, load_sets

SPOILT = 0.02
CHANCES = (0.25, 0.75, 0.1, 0.9, 0.025, 0.975)


def spoil(y: Array, rng: np.random.Generator) -> Array:
    spikes = y + rng.choice([-1, 1], len(y)) * rng.uniform(5, 10, len(y)) * y.std()
    glitches = np.choose(rng.integers(3, size=len(y)), [spikes, np.zeros(len(y)), np.full(len(y), -9999.0)])
    return np.where(rng.random(len(y)) < SPOILT, glitches, y)


def measure(point: str, dirty: bool, seed: int, case: Case) -> list[float]:
    """The error, and the coverage of the 50%, 80% and 95% intervals."""
    rng, series = np.random.default_rng(seed), []
    for output in case.outputs:
        y = np.array(output["y"], float)
        series.append(pairgp.Series.of(output["name"], output["x"], spoil(y, rng) if dirty else y))
    answer = pairgp.fit(series, targets=[case.target]).predict(case.target, case.x, quantiles=CHANCES)
    inside = (answer.quantiles[::2] <= case.y) & (case.y <= answer.quantiles[1::2])
    return [np.abs(getattr(answer, point) - case.truth).mean() / case.spread, *inside.mean(axis=1)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", type=Path)
    parser.add_argument("folders", nargs="+")
    arguments = parser.parse_args()
    print("| Set | Ratio | 50%, 80%, 95% intervals | Spoilt: error over clean | 95% interval |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        for folder in arguments.folders:
            rows = []
            for one in load_sets(arguments.cases, [folder]):
                runs = (pool.map(partial(measure, one.point, dirty), range(999), one.cases) for dirty in (False, True))
                clean, spoilt = (np.mean(list(run), axis=0) for run in list(runs))
                rows.append([clean[0] / one.reference[one.baseline], *clean[1:], spoilt[0] / clean[0], spoilt[3]])
                _show(one.name, rows[-1])
            ratio, *covered, harm, held = zip(*rows, strict=True)
            _show(f"**{folder}**", [geometric_mean(ratio), *np.mean(covered, 1), geometric_mean(harm), np.mean(held)])


def _show(name: str, row: list[float]) -> None:
    covered = ", ".join(f"{share:.0%}" for share in row[1:4])
    print(f"| {name} | {row[0]:.3f} | {covered} | {row[4]:.2f} | {row[5]:.0%} |", flush=True)


if __name__ == "__main__":
    main()
