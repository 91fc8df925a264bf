"""A day's append to a standing model with a record and four rules, beside a forecast of the same series."""

import argparse
import time

import numpy as np

from benchmarks.service import running_service
from benchmarks.watching import add_rules

HISTORY, HORIZON, FAMILY, ROUNDS = 120, 14, 20, 3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.checking", description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    count, rng, days = parser.parse_args().series, np.random.default_rng(0), np.arange(HISTORY + 1 + ROUNDS)
    families = rng.normal(0, 1, (count // FAMILY + 1, len(days))).cumsum(axis=1) + 5 * np.sin(2 * np.pi * days / 7)
    values = 100 + families[np.arange(count) // FAMILY] + rng.normal(0, 1, (count, len(days)))
    dates = (np.datetime64("2024-01-01") + days).astype(str).tolist()

    def between(first: int, end: int) -> dict[str, object]:
        return {str(number): (dates[first:end], own[first:end]) for number, own in enumerate(values)}

    with running_service() as service:
        client, checking, forecasting = service.client, 0.0, 0.0
        dataset = client.upload(between(0, HISTORY))
        model = client.put_model("table", dataset, record=HORIZON)
        add_rules(client, model.name, float(np.quantile(values[:, HISTORY], 0.97)), HORIZON, "P2D")
        for day in range(HISTORY, HISTORY + ROUNDS + 1):  # The first starts the API's helpers, and does not count.
            client.model(model, wait=True)
            started = time.perf_counter()
            client.append(dataset, between(day, day + 1))
            client.model(model, wait=True)
            checked = time.perf_counter()
            service.http.get("/v1/models/table/forecasts", params={"horizon": HORIZON}).raise_for_status()
            checking += (checked - started) * (day > HISTORY) / ROUNDS
            forecasting += (time.perf_counter() - checked) * (day > HISTORY) / ROUNDS
        recorded, events = len(client.history(model, step=1)), len(client.events(model))
    print(f"Appended, recorded and checked in {checking:.1f} s; forecast in {forecasting:.1f} s.")
    print(f"That is {checking / forecasting:.2f} times as long. It made {recorded} records and {events} events.")


if __name__ == "__main__":
    main()
