"""Fit very many short monthly series on PostgreSQL and Celery, and time each stage's tasks."""

import argparse
import json
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import psutil

from benchmarks.memory import peak_rss, peak_rss_of_children
from benchmarks.scale.seasonal import monthly_table
from benchmarks.service import running_service, running_worker
from pairgp.model.stages.table import STAGES
from tests.support.servers import Broker, Postgres

FLEET, FLEET_SERIES = 100, 100_000
STAGE_NAMES, PLANNING = [stage.name for stage in STAGES], ("plan", "sections", "join")


def task_seconds(log: Path) -> dict[str, list[float]]:
    """By stage. A task's time includes opening the next stage."""
    found = defaultdict(list)
    for line in log.read_text().splitlines(keepends=True):
        if line.endswith("}\n") and "seconds" in (fields := json.loads(line)):
            found[fields["stage"]].append(fields["seconds"])
    return found


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.scale.wide", description=__doc__)
    parser.add_argument("--series", type=int, default=100_000)
    parser.add_argument("--points", type=int, default=36)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--until", choices=STAGE_NAMES, help="stop once that stage has begun; default: never")
    arguments = parser.parse_args()
    outputs = [
        {**one, "x": one["x"][: arguments.points], "y": [round(y, 2) for y in one["y"][: arguments.points]]}
        for one in monthly_table(arguments.series)[0]
    ]
    limits = {"PAIRGP_MAX_OUTPUTS": str(arguments.series), "PAIRGP_MAX_BODY_BYTES": str(256 << 20)}
    with Postgres() as postgres, Broker() as broker, tempfile.TemporaryDirectory() as folder:
        settings = {"PAIRGP_DATABASE_URL": postgres.new_database(), "PAIRGP_BROKER_URL": broker.url}
        logged, log = {"PAIRGP_LOG_LEVEL": "debug", "PAIRGP_LOG_FORMAT": "json"}, Path(folder) / "worker.log"
        with (
            running_service(settings | limits) as service,
            log.open("wb") as output,
            running_worker(settings | logged, arguments.workers, output) as worker,
        ):
            service.client.fit(service.client.upload(outputs[:2]))  # It waits for the workers to start.
            before, dataset = task_seconds(log), service.client.upload(outputs)
            started, queued = time.perf_counter(), 0.0
            fit = service.client.fit(dataset, wait=False)

            def tasks() -> dict[str, list[float]]:
                found = {stage: own[len(before[stage]) :] for stage, own in task_seconds(log).items()}
                return {stage: found[stage] for stage in STAGE_NAMES if found.get(stage)}

            status = fit.status
            while status in ("queued", "running") and arguments.until not in tasks():
                status = service.http.get(f"/v1/fits/{fit.id}", params={"wait": 5}).json()["status"]
                if not queued and tasks().keys() - set(PLANNING):
                    queued = time.perf_counter() - started
            elapsed, stages = time.perf_counter() - started, tasks()
            largest, api = max(peak_rss_of_children(worker).values()), peak_rss(service.pid)
            database = sum(sum(one.cpu_times()[:2]) for one in psutil.Process(postgres.pid).children())
            service.http.post(f"/v1/fits/{fit.id}/cancel").raise_for_status()
    print(f"Planned and queued within {queued:.0f} s. The fit was {status} after {elapsed:.0f} s")
    print(f"Peak MB: API {api / 1e6:.0f}, largest worker {largest / 1e6:.0f}. PostgreSQL used {database:.0f} s")
    for stage, own in stages.items():
        print(f"{stage}: {len(own):,} tasks, {sum(own):.0f} s in all, the longest {max(own):.1f} s")
    if status == "succeeded":  # No stage is shorter than its longest task, which may grow with the table too.
        scale = FLEET_SERIES / arguments.series
        shared, serial = (scale * sum(map(how, stages.values())) for how in (sum, max))
        print(
            f"At these rates, {FLEET_SERIES:,} series are {shared:,.0f} s of work. {FLEET} workers would need", end=" "
        )
        print(f"from {shared / FLEET:.0f} to {shared / FLEET + serial:.0f} s")


if __name__ == "__main__":
    main()
