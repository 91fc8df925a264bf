"""Prints each job's error beside a plain method's, and how often the 95% intervals held."""

import argparse
from time import process_time

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

import pairgp
from benchmarks.cases import Array
from benchmarks.units import tables

SOON = 30  # Days.
FLEETS = {  # Pumps, and the mean days before a fault begins.
    "a handful of failures": (12, 30),
    "a hundred pumps": (100, 30),
    "2,000 pumps": (2000, 30),
    "most never fail": (600, 600),
}
INPUTS = ["speed", "feed", "material"]


def chance_by_age(table: pd.DataFrame, ages: Array) -> Array:
    """Return the chance of failing soon after each age, by the estimator of Kaplan and Meier."""
    ends = table.groupby("pump").agg(day=("day", "max"), failed=("failed", "max"))
    days = np.arange(ends.day.max() + SOON + 1)
    at_risk = np.maximum((ends.day.to_numpy()[:, None] >= days).sum(axis=0), 1)
    lasting = np.cumprod(1 - np.bincount(ends.day, ends.failed, len(days)) / at_risk) + 1e-9
    chances: Array = 1 - lasting[ages.astype(int) + SOON] / lasting[ages.astype(int)]
    return chances


def lives(seeds: range) -> None:
    """A quantile that is null counts as endless, so an interval with no upper end holds any longer life."""
    print(f"Fleet | Failures | Brier score at {SOON} days | By age alone | Expected, and came | Coverage | Seconds")
    for name, (count, sound_for) in FLEETS.items():
        frames, failures, started = [], [], process_time()
        for seed in seeds:
            table, left = tables.pumps(count, seed, sound_for)
            rows = pairgp.fit(table, **tables.PUMPS, cores=1).remaining_life(within=SOON).to_frame()
            frames.append(rows.assign(left=rows.pump.map(left), by_age=chance_by_age(table, rows.age.to_numpy())))
            failures.append(table.failed.sum())
        rows = pd.concat(frames)
        came, upper = rows.left <= SOON, rows.upper.astype(float).fillna(np.inf)
        own, plain = (((rows[column] - came) ** 2).mean() for column in ("probability", "by_age"))
        held = ((rows.lower.astype(float).fillna(0) <= rows.left) & (rows.left <= upper)).mean()
        print(
            f"{name} | {np.mean(failures):.0f} | {own:.3f} | {plain:.3f} | {rows.probability.sum():.0f}, {came.sum()}"
            f" | {held:.0%} | {(process_time() - started) / len(seeds):.0f}"
        )


def places(seeds: range) -> None:
    errors, plain, held = [], [], []
    for seed in seeds:
        table = tables.stations(40, 60, seed)
        dust = table.pivot(index="day", columns="station", values="dust")
        where = table.groupby("station")[["east", "north"]].first()
        new, old = where.index[:10], where.index[10:]
        model = pairgp.fit(table[table.station.isin(old)], **tables.STATIONS, targets=[old[0]])
        for name, weights in zip(new, cdist(where.loc[new], where.loc[old]) ** -2.0, strict=True):
            found, truth = model.predict(attributes=dict(where.loc[name]), x=dust.index), dust[name].to_numpy()
            errors.append(np.abs(found.median - truth))
            plain.append(np.abs(dust[old].to_numpy() @ weights / weights.sum() - truth))
            held.append((found.lower <= truth) & (truth <= found.upper))
    print(
        f"New places: error {np.mean(errors):.2f}, by inverse distance {np.mean(plain):.2f}, held {np.mean(held):.0%}"
    )


def experiments(seeds: range) -> None:
    asked, found = tables.tool_runs(3000, 999), []
    truth = tables.tool_wear(asked)

    def fitted(runs: pd.DataFrame, sources: list[str] | None = None) -> pairgp.Model:
        return pairgp.fit(runs, inputs=INPUTS, exact=True, targets=["fine"], sources=sources)

    for seed in seeds:
        runs = tables.experiment(45, 9, seed)
        both, alone = (model.predict("fine", asked) for model in (fitted(runs), fitted(runs, sources=[])))
        errors = [np.sqrt(np.mean((one.mean - truth) ** 2)) / truth.std() for one in (both, alone)]
        by_chance = min(runs.fine.min(), tables.tool_wear(tables.tool_runs(4, seed + 200)).min())
        for _ in range(2):
            batch = pd.DataFrame([one.x for one in fitted(runs).suggest("fine", goal="min", count=2)], columns=INPUTS)
            runs = pd.concat([runs, batch.assign(fine=tables.tool_wear(batch))])
        found.append([*errors, np.mean((both.lower <= truth) & (truth <= both.upper)), runs.fine.min(), by_chance])
    line = "Experiments: error {:.3f}, without the coarse runs {:.3f}, held {:.0%}; least {:.3f}, at random {:.3f}"
    print(line.format(*np.mean(found, axis=0)), f"and of 3,000 runs {truth.min():.3f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(parser.parse_args().seeds)
    for job in (places, experiments, lives):
        job(seeds)
