"""Totals at every level of a generated monthly table through the HTTP API, beside its plain forecasts."""

import argparse
import time
from typing import Any

from benchmarks.memory import peak_rss
from benchmarks.scale.seasonal import FAMILY, HORIZON, monthly_table
from benchmarks.service import running_service

LEVELS = [[], ["region"], ["product"], ["region", "product"], ["region", "store"], ["region", "store", "product"]]
ROUNDS = 3


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.totals", description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    outputs = [
        {
            **one,
            "variable": "units",
            "keys": {"region": str(at // FAMILY % 5), "store": str(at // FAMILY), "product": str(at % FAMILY)},
        }
        for at, one in enumerate(monthly_table(parser.parse_args().series)[0])
    ]
    questions: dict[str, dict[str, Any]] = {"plain": {}, "totals": {"by": LEVELS}}
    seconds = dict.fromkeys(questions, 0.0)
    with running_service() as service:
        fit = service.client.fit(service.client.upload(outputs))
        for number in range(ROUNDS + 1):  # The first starts the API's helpers, and does not count.
            for name, question in questions.items():
                copy, started = service.client.refit(fit), time.perf_counter()  # Nothing of it is in the cache.
                service.http.post(
                    f"/v1/fits/{copy.id}/forecasts", json={"horizon": HORIZON, **question}
                ).raise_for_status()
                seconds[name] += (time.perf_counter() - started) * bool(number) / ROUNDS
        print(
            "Plain {plain:.1f} s, totals {totals:.1f} s.".format(**seconds), f"API {peak_rss(service.pid) / 1e6:.0f} MB"
        )
    print(f"Totals take {seconds['totals'] / seconds['plain']:.2f} times as long")


if __name__ == "__main__":
    main()
