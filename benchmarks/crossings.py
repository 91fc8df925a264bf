"""How well threshold crossings are calibrated: each unit in turn is cut at an age and forecast from the others."""

import argparse
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from benchmarks.service import running_service
from pairgp import Client, InvalidInput, Series
from pairgp.tables import read_table


@dataclass(frozen=True)
class Case:
    """One unit, age and limit. A time past the end of the unit's record is infinite."""

    limit: float
    age: float
    actual: float
    probability: float
    median: float
    lower: float
    upper: float
    fleet_share: float
    """Of the other units still below the limit at this age, those that went on to reach it."""
    line: float
    """Where a least-squares line through the unit's own points reaches the limit, however late."""


def crossing_time(unit: Series, limit: float) -> float:
    """When the measurements, joined by straight lines, first reach the limit."""
    x, y = unit.x[:, 0], unit.y
    if not (y >= limit).any():
        return math.inf
    first = int(np.argmax(y >= limit))
    return float(np.interp(limit, y[first - 1 : first + 1], x[first - 1 : first + 1]) if first else x[0])


def run_cases(
    client: Client, units: Sequence[Series], ages: Sequence[float], limits: Sequence[float], preset: str
) -> Iterator[Case]:
    for unit in units:
        others, end = [other for other in units if other is not unit], float(unit.x.max())
        for age in ages:
            seen = unit.take(np.flatnonzero(unit.x[:, 0] <= age))
            ahead = [limit for limit in limits if crossing_time(unit, limit) > age]
            if not ahead or age >= end or len(seen) < 2:
                continue
            dataset = client.upload({one.name: (one.x, one.y) for one in (seen, *others)})
            fit = client.fit(dataset, targets=[unit.name], model={"preset": preset})
            slope, intercept = np.polyfit(seen.x[:, 0], seen.y, 1)
            for limit in ahead:
                found = client.crossing(fit, unit.name, limit, start=age, end=end)
                median, lower, upper = (
                    time if isinstance(time, float) else math.inf for time in (found.median, found.lower, found.upper)
                )
                at_risk = [time for other in others if (time := crossing_time(other, limit)) > age]
                share = sum(time <= end for time in at_risk) / max(1, len(at_risk))
                line = (limit - intercept) / slope if slope > 0 else math.inf
                actual = crossing_time(unit, limit)
                yield Case(limit, age, actual, found.probability, median, lower, upper, share, line)


def summarise(cases: Sequence[Case]) -> dict[str, str]:
    """A unit that never crossed is covered if its interval reaches past the end of its record."""
    crossed = [case for case in cases if case.actual < math.inf]
    timed = [case for case in crossed if case.median < math.inf]

    def covered(some: Sequence[Case]) -> str:
        return f"{sum(case.lower <= case.actual <= case.upper for case in some)} of {len(some)}"

    def brier(field: str) -> str:
        return f"{np.mean([(getattr(case, field) - (case.actual < math.inf)) ** 2 for case in cases]):.3f}"

    def error(field: str) -> str:
        return f"{np.mean([abs(getattr(case, field) - case.actual) for case in timed]):.4g}" if timed else "-"

    return {
        "Covered": covered(cases),
        "Covered, of those that crossed": covered(crossed),
        "Brier (fleet)": f"{brier('probability')} ({brier('fleet_share')})",
        "Error of the median (line)": f"{error('median')} ({error('line')})",
        "No median": str(len(crossed) - len(timed)),
    }


def table(cases: Sequence[Case]) -> str:
    rows = []
    for limit in dict.fromkeys(case.limit for case in cases):
        own = [case for case in cases if case.limit == limit]
        groups = {f"{age:g}": [case for case in own if case.age == age] for age in sorted({case.age for case in own})}
        rows += [
            {"Limit": f"{limit:g}", "Age": age, **summarise(some)} for age, some in (groups | {"all": own}).items()
        ]
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(list(row.values()) for row in rows)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.crossings", description=__doc__)
    parser.add_argument("table", type=Path, help="a table of units that rise with age, such as laser_gaas.csv")
    parser.add_argument("--limits", type=float, nargs="+", default=[10])
    parser.add_argument("--ages", type=float, nargs="+", default=[1000, 2000, 3000])
    parser.add_argument("--preset", choices=["auto", "paper"], default="auto")
    arguments = parser.parse_args()
    try:
        units = [unit.in_order() for unit in read_table(arguments.table.read_bytes()).series]
    except (OSError, InvalidInput) as error:
        parser.error(str(error))
    with running_service() as service:
        cases = list(run_cases(service.client, units, arguments.ages, arguments.limits, arguments.preset))
    if not cases:
        parser.error("No unit is below a limit at any of these ages, with points before and after. Change --ages.")
    print(table(cases))


if __name__ == "__main__":
    main()
