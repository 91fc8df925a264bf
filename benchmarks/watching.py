"""Replays generated fleets day by day through a standing model with four rules: `python -m benchmarks.watching`.

A fleet is sensors of one wandering quantity with a daily cycle. Half the fleets have noise that lingers. After four
weeks of history, a month of hourly readings comes a day at a time, and some sensors fail. With `--alone`, the sensors
have nothing in common, and so no peers.
"""

import argparse
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.signal import lfilter

from benchmarks.cases import Array
from benchmarks.service import running_service
from pairgp import Client

HISTORY, MONTH, DAY, HEALTHY = 28, 30, 24, 20
NOISE, LIMIT = 0.2, 45.0
RULE_OF = {
    "spike": "episode",
    "stuck": "episode",
    "shift": "episode",
    "drift": "episode",
    "silent": "silent",
    "runaway": "crossing",
    "erratic": "accuracy",
}
"""Each fault, and the kind of rule that is meant to find it."""
FAULT_DAYS = 10
HOURS = np.datetime64("2024-03-01T00") + np.arange((HISTORY + MONTH) * DAY)


@dataclass(frozen=True)
class Fleet:
    """A faulty sensor is named for its fault. `starts` has the hours at which they begin."""

    values: dict[str, Array]
    starts: dict[str, int]

    @classmethod
    def generated(cls, seed: int, alone: bool) -> "Fleet":
        rng, names = np.random.default_rng(seed), [*RULE_OF, *map(str, range(HEALTHY))]
        shape, lingering = (len(names), len(HOURS)), 0.7 * (seed % 2)
        own = len(names) if alone else 1
        cycle = 2 * np.sin(2 * np.pi * (np.arange(len(HOURS)) / DAY + rng.random((own, 1))))
        quantity = cycle + lfilter([0.15], [1, -0.98], rng.normal(size=(own, len(HOURS))))
        noise = lfilter([NOISE * (1 - lingering**2) ** 0.5], [1, -lingering], rng.normal(size=shape))
        table = rng.uniform(15, 25, (len(names), 1)) + rng.uniform(0.7, 1.3, (len(names), 1)) * quantity + noise
        values, starts = dict(zip(names, table, strict=True)), {}
        for fault in RULE_OF:
            starts[fault] = start = int(rng.integers((HISTORY + 2) * DAY, (HISTORY + 12) * DAY))
            _damage(fault, values[fault][start : start + FAULT_DAYS * DAY], rng)
        # The fault of a runaway is that it reaches the limit, so a delay below zero is a warning in time.
        return cls(values, starts | {"runaway": int(np.argmax(values["runaway"] > LIMIT))})

    def between(self, first: int, last: int) -> dict[str, tuple[list[str], Array]]:
        rows = slice(first * DAY, last * DAY)
        return {
            name: (HOURS[rows].astype("M8[s]").astype(str).tolist(), own[rows]) for name, own in self.values.items()
        }


def _damage(fault: str, values: Array, rng: np.random.Generator) -> None:
    ramp, sign = np.linspace(0, 1, len(values)), rng.choice([-1, 1])
    match fault:
        case "spike":
            values[0] += sign * 20 * NOISE
        case "stuck":
            values[:] = values[0]
        case "shift":
            values += sign * 10 * NOISE
        case "drift":
            values += sign * 25 * NOISE * ramp
        case "silent":
            values[:] = np.nan
        case "runaway":
            values += 40 * ramp
        case "erratic":
            values += rng.normal(0, 30 * NOISE, len(values))


def add_rules(client: Client, model: str, limit: float, horizon: int, after: str) -> None:
    client.put_alert(model, "crossing", "crossing", threshold=limit, horizon=horizon)
    client.put_alert(model, "episode", "episode")
    client.put_alert(model, "silent", "silent", after=after)
    client.put_alert(model, "accuracy", "accuracy")


def replayed(client: Client, fleet: Fleet) -> Iterator[tuple[str, str, int]]:
    """Each event's series and rule, and the hour of the last reading when it opened."""
    dataset, seen = client.upload(fleet.between(0, HISTORY)), set()
    model = client.put_model("fleet", dataset, record=DAY)
    add_rules(client, model.name, LIMIT, 2 * DAY, "PT6H")
    for day in range(HISTORY, HISTORY + MONTH):
        client.append(dataset, fleet.between(day, day + 1))
        for event in client.events(client.model(model, wait=True))[::-1]:
            if event.id not in seen:
                seen.add(event.id)
                yield event.output, event.rule, (day + 1) * DAY - 1
    client.delete(dataset, cascade=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--fleets", type=int, default=10)
    parser.add_argument("--seed", type=int, default=0, help="of the first fleet")
    parser.add_argument("--alone", action="store_true")
    arguments = parser.parse_args()
    delays, counts, false = defaultdict(list), Counter[str](), Counter[str]()
    noticed = defaultdict[str, set[int]](set)
    with running_service() as service:
        for seed in range(arguments.seed, arguments.seed + arguments.fleets):
            fleet, first = Fleet.generated(seed, arguments.alone), dict[str, int]()
            for name, rule, hour in replayed(service.client, fleet):
                if name not in RULE_OF:
                    false[rule] += 1
                    continue
                noticed[name].add(seed)
                if rule == RULE_OF[name]:
                    counts[name] += 1
                    first.setdefault(name, hour)
            for fault, hour in first.items():
                delays[fault].append((hour - fleet.starts[fault]) / DAY)
    print("| Fault | Rule | Found | Events | Median delay, days | Longest | Found by any rule |\n|" + "---|" * 7)
    for fault, rule in RULE_OF.items():
        own = delays[fault] or [np.nan]
        found = f"{len(delays[fault])} of {arguments.fleets}"
        print(
            f"| {fault} | {rule} | {found} | {counts[fault]} | {np.median(own):.1f} | {max(own):.1f} |",
            f"{len(noticed[fault])} |",
        )
    healthy = HEALTHY * arguments.fleets
    print(f"{false.total()} false event(s) in a month of {healthy} healthy series: {dict(false)}")


if __name__ == "__main__":
    main()
