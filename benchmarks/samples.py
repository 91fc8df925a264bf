"""Writes small inputs for the accuracy benchmarks, from bundled and generated data: `python -m benchmarks.samples`.

They let each benchmark run on a fresh checkout, and show the format for data of your own.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtri

from benchmarks import fev
from benchmarks.cases import Array

DEMO = Path(__file__).parents[1] / "app" / "demo"
YEAR = 12


def write_cases(folder: Path) -> None:
    """Write two sets of single targets: a gap in each of three exchange rates, and a year ahead of two industries."""
    rates = pd.read_csv(DEMO / "rates_2017.csv", index_col=0)[["CHF", "EUR", "GBP", "AUD", "NZD"]]
    gaps = [_case(rates, target, rates.index[20:30], rates.columns) for target in rates.columns[:3]]
    _write_set(folder / "gaps" / "rates.json", gaps, [_across_the_gap(case) for case in gaps])
    jobs = _whole_jobs()
    ahead = [_case(jobs, target, jobs.index[-YEAR:], []) for target in jobs.columns[:2]]
    _write_set(folder / "ahead" / "jobs.json", ahead, [np.array(case["outputs"][0]["y"][-YEAR:]) for case in ahead])


def _case(table: pd.DataFrame, target: str, hidden: pd.Index, known: Sequence[str]) -> dict[str, Any]:
    """Hide some rows of the target, and of every other column that is not `known`. The target is listed first."""
    outputs = []
    for name in [target, *table.columns.drop(target)]:
        seen = table[name] if name in known and name != target else table[name].drop(hidden)
        outputs.append({"name": name, "x": seen.index.tolist(), "y": seen.tolist()})
    return {"target": target, "outputs": outputs, "x": hidden.tolist(), "y": table.loc[hidden, target].tolist()}


def _across_the_gap(case: dict[str, Any]) -> Array:
    asked, seen = (pd.to_datetime(times).astype("int64") for times in (case["x"], case["outputs"][0]["x"]))
    line: Array = np.interp(asked, seen, case["outputs"][0]["y"])
    return line


def _write_set(path: Path, cases: list[dict[str, Any]], naive_forecasts: list[Array]) -> None:
    errors = [
        np.abs(forecast - case["y"]).mean() / np.std(case["outputs"][0]["y"] + case["y"])
        for case, forecast in zip(cases, naive_forecasts, strict=True)
    ]
    about = {"metric": "scaled_mae", "point": "median", "baseline": "naive"}
    _write_json(path, about | {"reference": {"naive": {"error": float(np.mean(errors))}}, "cases": cases})


def write_tasks(folder: Path) -> None:
    """Write three whole tables: monthly jobs, weekly sales with drivers, and daily sales with keys."""
    plain = {"drivers": [], "keys": [], "windows": 1}
    _write_task(folder / "jobs.json", _long(_whole_jobs()), plain | {"horizon": YEAR, "season": YEAR})
    sales = pd.read_csv(DEMO / "sales.csv").dropna().query("store == 11")
    sales = sales.rename(columns={"product": "series", "date": "time", "units": "y"})
    _write_task(folder / "sales.json", sales, plain | {"horizon": 4, "season": 1, "drivers": ["price", "promo"]})
    _write_task(folder / "shops.json", _daily_shops(), plain | {"horizon": 14, "season": 7, "keys": ["region", "shop"]})


def _daily_shops() -> pd.DataFrame:
    rng, days = np.random.default_rng(0), pd.date_range("2024-01-01", periods=26 * 7)
    demand = np.exp(0.4 * (days.day_of_week >= 5) + rng.normal(0, 0.02, len(days)).cumsum())
    sizes = {"north a": 20, "north b": 45, "south a": 8, "south b": 30}
    sold = pd.DataFrame({name: rng.poisson(size * demand) for name, size in sizes.items()}, days.strftime("%Y-%m-%d"))
    table = _long(sold)
    table[["region", "shop"]] = table["series"].str.split(expand=True)
    return table


class _SeasonalNaive(fev.Task):
    """A task that is forecast by its last season, with a random walk's normal quantiles. It must be one season long."""

    def _forecast(self, origin: pd.Timestamp, end: pd.Timestamp) -> pd.DataFrame:
        values = self.table.pivot(index="time", columns="series", values="y")
        repeated = values.shift(self.season)[(values.index > origin) & (values.index <= end)]
        deviations = np.sqrt(np.square(values[:origin].diff(self.season)).mean())
        quantiles = {f"q{level}": (repeated + ndtri(level) * deviations).stack() for level in fev.DECILES}
        return pd.DataFrame(quantiles).reset_index()


def write_fev_task(folder: Path) -> None:
    """Write the monthly jobs in the form of fev-bench, with the naive forecast as the only published model."""
    table, windows = _long(_whole_jobs()), 2
    naive = _SeasonalNaive(table.assign(time=pd.to_datetime(table["time"])), YEAR, windows, YEAR, [], [], {})
    loss = float(np.mean([naive.score(window)[0] for window in range(1, windows + 1)]))
    about = {"horizon": YEAR, "windows": windows, "season": YEAR, "known": [], "past": []}
    _write_task(folder / "jobs.json", table, about | {"published_sql": {fev.NAIVE: loss}})


def write_lasers(path: Path) -> None:
    """Write eight units that wear at their own rates, read every 250 hours."""
    rng, hours = np.random.default_rng(0), pd.Index(np.arange(0, 4001, 250), name="hours")
    wear = {f"unit {unit}": rng.gamma(8, rng.uniform(0.05, 0.1), len(hours)).cumsum() for unit in range(8)}
    pd.DataFrame(wear, hours).round(2).to_csv(path)


def _whole_jobs() -> pd.DataFrame:
    """Return the bundled industries that have no gap, by month."""
    jobs = pd.read_csv(DEMO / "jobs.csv", index_col=0).dropna(axis=1)
    return jobs.set_axis(jobs.index + "-01")


def _long(table: pd.DataFrame) -> pd.DataFrame:
    return table.rename_axis("time").reset_index().melt("time", var_name="series", value_name="y")


def _write_task(path: Path, table: pd.DataFrame, about: dict[str, Any]) -> None:
    _write_json(path, about)
    table.to_csv(path.with_suffix(".csv.gz"), index=False)


def _write_json(path: Path, content: dict[str, Any]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content), encoding="utf-8")


def main(argv: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("build"), help="default: %(default)s")
    folder = parser.parse_args(argv).folder
    write_cases(folder / "cases")
    write_tasks(folder / "tasks")
    write_fev_task(folder / "fev")
    write_lasers(folder / "lasers.csv")


if __name__ == "__main__":
    main()
