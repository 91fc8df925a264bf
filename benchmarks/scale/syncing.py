"""Times a job of `pairgp sync` beside the same fit and forecast over HTTP, and the scrapes of its model."""

import argparse
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from sqlalchemy import create_engine, text

from benchmarks.scale.teams import shops
from benchmarks.service import running_service

HORIZON = 28
JOB = """
service = "{service}"

[models.synced]
source = {{ sql = "{warehouse}", query = "select day, shop, units from sales" }}
table = {{ time = "day", keys = ["shop"], value = "units" }}
forecast = {{ horizon = {horizon} }}
sink = {{ sql = "{warehouse}", table = "forecasts" }}
"""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", type=int, default=1000)
    data = shops(parser.parse_args().series)
    data = {name: (x + (np.datetime64("today") - x[-1]), y) for name, (x, y) in data.items()}
    with tempfile.TemporaryDirectory() as folder, running_service() as service:
        warehouse, jobs, client = f"sqlite:///{folder}/warehouse", Path(folder) / "jobs.toml", service.client
        rows = [{"x": str(x), "name": name, "y": y} for name, own in data.items() for x, y in zip(*own, strict=True)]
        with create_engine(warehouse).begin() as connection:
            connection.execute(text("create table sales (day date, shop text, units real)"))
            connection.execute(text("insert into sales values (:x, :name, :y)"), rows)
        jobs.write_text(JOB.format(service=service.http.base_url, warehouse=warehouse, horizon=HORIZON))

        started = time.perf_counter()
        outputs = [
            {"name": name, "x": x, "y": y, "keys": {"shop": name}, "variable": "units"} for name, (x, y) in data.items()
        ]
        client.forecasts(client.put_model("direct", client.upload(outputs), model={"horizon": HORIZON}), HORIZON)
        direct = time.perf_counter() - started
        print(f"Over HTTP, {len(data):,} series take {direct:.1f} s to fit and forecast.")
        for run in ("The first run", "A run with no new rows"):
            started = time.perf_counter()
            subprocess.run([sys.executable, "-m", "app.cli", "sync", jobs], check=True, capture_output=True)
            print(f"{run} takes {(time.perf_counter() - started) / direct:.2f} times that.")
        first, second = (service.http.get("/v1/models/synced/metrics").raise_for_status().elapsed for _ in range(2))
        print(f"The first scrape takes {first.total_seconds():.2f} s, and the next {second / first:.3f} times that.")


if __name__ == "__main__":
    main()
