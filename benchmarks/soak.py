"""Kills the worker, the API, the broker or the database at seeded random moments, and checks that nothing changes.

A round takes one dataset through a fit, a backtest, appends, alerts and a standing model's refit, and a second
through appends with rule edits and refits between them. The first rounds are undisturbed.

Every later one must end with the same data, jobs, answers, record and events, digit for digit, and each event's
messages must have reached a webhook. Of the second dataset, no version may lack its recorded forecasts.
"""

import argparse
import json
import random
import signal
import sys
import tempfile
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any
from uuid import uuid4

import httpx2
import numpy as np

from tests.support.receiver import SECRET, Receiver
from tests.support.servers import Broker, Postgres, Server, kill_all
from tests.support.service import PATIENCE_SECONDS, Command, Service, output, wait_until, waves

LEASE_SECONDS = 2
KILLS_PER_PHASE = 2
"""A task whose worker dies three times is given up, on purpose."""
SERIES = waves(sources=2, points=30)
X = [1, 6.5, 9]
EDITS = 30

Victims = dict[str, list[Callable[[], None]]]
"""The ways to kill each part. They return once it has been started again."""


class Round:
    """A caller that sends each request again, with the same idempotency key, for as long as the service is away."""

    def __init__(self, service: Service, receiver: Receiver) -> None:
        self._api, self._receiver, self._name = service.api, receiver, uuid4().hex
        self._model = f"/v1/models/{self._name}"
        self._jobs: list[str] = []
        self._versions: list[int] = []

    def phases(self) -> dict[str, Callable[[], None]]:
        return {
            "fit": self._fit,
            "backtest": self._backtest,
            "appends": self._append,
            "alerts": self._alert,
            "standing refit": self._refit,
            "rule edits": self._edit_rules,
        }

    def outcome(self) -> dict[str, Any]:
        dataset = f"/v1/datasets/{self._dataset}"
        found = {
            "versions": [*self._versions, self._send("GET", dataset)["version"]],
            "fits": len(self._send("GET", "/v1/fits", params={"dataset_id": self._dataset})["items"]),
            "observations": self._send("GET", f"{dataset}/observations"),
            "model": self._send("POST", f"{self._model}/predictions", json={"target": "new", "x": X}),
            "record": [  # Each round's fits have ids of their own.
                row | {"fit_id": bool(row["fit_id"])} for row in self._send("GET", f"{self._model}/history")
            ],
            "events": self._events(),
            "lost forecasts": self._lost_forecasts(),
        }
        for number, path in enumerate(self._jobs):
            job = self._send("GET", path)
            seen = {name: job[name] for name in ("status", "dataset_version", "progress", "warnings", "error")}
            if "result" in job:
                seen["result"] = job["result"]
            elif job["status"] == "succeeded":
                seen["pairs"] = self._send("GET", f"{path}/pairs")
                seen["answers"] = [
                    self._send("POST", f"{path}/predictions", json={"target": name, "x": X}) for name in job["targets"]
                ]
            found[f"job {number}"] = seen
        return found

    def _events(self) -> list[tuple[Any, ...]]:
        """With the messages that the receiver had of each. One may come twice, but then with the same id and body."""
        path = f"{self._model}/events"
        wait_until(lambda: all(one["delivery"]["status"] == "delivered" for one in self._send("GET", path)["items"]))
        heard = defaultdict(list)
        for _, body in dict.fromkeys((one.id, json.dumps(one.body)) for one in self._receiver.about(self._name)):
            heard[json.loads(body)["data"]["id"]].append(json.loads(body)["type"])
        found = [
            (one["rule"], one["output"], one["message"], bool(one["closed_at"]), heard.pop(one["id"], []))
            for one in self._send("GET", path)["items"]
        ]
        return [*sorted(found), *heard.items()]

    def _fit(self) -> None:
        self._dataset = self._send("POST", "/v1/datasets", json={"outputs": SERIES})["id"]
        self._send("PUT", self._model, json={"dataset_id": self._dataset, "targets": ["new"], "record": {"horizon": 2}})
        self._await_model(version=self._send("GET", f"/v1/datasets/{self._dataset}")["version"])
        self._await_checks()

    def _backtest(self) -> None:
        self._run("backtests", dataset_id=self._dataset, target="new")

    def _append(self) -> None:
        """Too few points for a refit, which would otherwise start at a version that depends on timing."""
        for step in range(5):
            for series in SERIES:
                self._add(output(series["name"], [series["x"][-1] + (step + 1) / 100], series["y"][-1:]))
        self._await_checks()

    def _alert(self) -> None:
        """Events open, and some close again."""
        crossing: dict[str, Any] = {"kind": "crossing", "horizon": 2}
        rounds: tuple[dict[str, dict[str, Any]], ...] = (
            {
                "quiet": {"kind": "silent", "after": 1},
                "high": crossing | {"threshold": -50},
                "odd": {"kind": "episode"},
            },
            {"quiet": {"kind": "silent", "after": 100}, "low": crossing | {"threshold": 50, "direction": "down"}},
            {"high": crossing | {"threshold": 50}},
        )
        for rules in rounds:
            for name, rule in rules.items():
                self._send("PUT", f"{self._model}/alerts/{name}", json={**rule, "notify": "ops"})
            self._await_checks()
        self._events()

    def _await_checks(self) -> None:
        wait_until(lambda: not self._send("GET", self._model, params={"wait": 5})["checking"])

    def _refit(self) -> None:
        self._add(output("old0", [10.1, 10.2, 10.3], [-0.63, -0.7, -0.77]))
        self._await_model(version=self._versions[-1])
        self._await_checks()

    def _edit_rules(self) -> None:
        """Each edit drops the check under way, while refits retire the fits that it needs."""
        path, first = f"{self._model}-edited", [output(name, range(30), np.sin(np.arange(30))) for name in "abc"]
        dataset = self._send("POST", "/v1/datasets", json={"outputs": first})["id"]
        self._send("PUT", path, json={"dataset_id": dataset, "record": {"horizon": 1}, "refit_every": 2})
        wait_until(lambda: self._send("GET", path, params={"wait": 5})["fit_id"])
        for x in range(30, 30 + EDITS):
            more = [output(name, [x], [np.sin(x)]) for name in "abc"]
            self._send("POST", f"/v1/datasets/{dataset}/observations", json={"outputs": more})
            self._send("PUT", f"{path}/alerts/high{x % 5}", json={"kind": "crossing", "threshold": x, "horizon": 200})
            time.sleep(0.1)
        wait_until(
            lambda: not any(map(self._send("GET", path, params={"wait": 5}).get, ("checking", "pending_fit_id")))
        )

    def _lost_forecasts(self) -> set[tuple[str, int]]:
        """Which fit made each depends on timing, so only their presence counts."""
        recorded = {(row["output"], row["origin"]) for row in self._send("GET", f"{self._model}-edited/history")}
        return {(name, x) for name in "abc" for x in range(29, 30 + EDITS)} - recorded

    def _add(self, series: dict[str, Any]) -> None:
        reply = self._send("POST", f"/v1/datasets/{self._dataset}/observations", json={"outputs": [series]})
        self._versions.append(reply["version"])

    def _run(self, kind: str, **body: object) -> None:
        path = f"/v1/{kind}/{self._send('POST', f'/v1/{kind}', json=body)['id']}"
        wait_until(lambda: self._send("GET", path, params={"wait": 5})["finished_at"])
        self._jobs.append(path)

    def _await_model(self, version: int) -> None:
        def caught_up() -> bool:
            model = self._send("GET", self._model, params={"wait": 5})
            if model["error"]:
                raise RuntimeError(f"The standing model failed: {model['error']}")
            path = f"/v1/fits/{model['fit_id']}"
            if model["pending_fit_id"] or not model["fit_id"] or self._send("GET", path)["dataset_version"] < version:
                time.sleep(0.05)
                return False
            self._jobs.append(path)
            return True

        wait_until(caught_up)

    def _send(self, method: str, path: str, **options: Any) -> Any:
        headers, deadline = {"Idempotency-Key": uuid4().hex}, time.monotonic() + PATIENCE_SECONDS
        while time.monotonic() < deadline:
            with suppress(httpx2.TransportError):
                reply = self._api.request(method, path, headers=headers, **options)
                if reply.is_success:
                    return reply.json()
                if reply.status_code != 503:
                    raise RuntimeError(f"{method} {path} got {reply.status_code}: {reply.text}")
            time.sleep(0.1)
        raise RuntimeError(f"{method} {path} was never answered.")


@contextmanager
def deployed(folder: Path, one_machine: bool, receiver: Receiver) -> Iterator[tuple[Service, Victims]]:
    with ExitStack() as stack:
        settings: dict[str, object] = {"lease_seconds": LEASE_SECONDS, "webhook_seconds": 1}
        settings |= {"webhooks": f"ops={receiver.url}", "webhook_secret": SECRET}
        if one_machine:
            service = stack.enter_context(Service(folder, **settings))
            yield service, {"worker": [partial(_kill_children, service)], "API": [partial(_restart, service)]}
            return
        postgres, broker = stack.enter_context(Postgres()), stack.enter_context(Broker())
        settings |= {"database_url": postgres.new_database(), "broker_url": broker.url}
        service = stack.enter_context(Service(folder, **settings))
        worker = stack.enter_context(Command(folder, "worker", **settings))
        victims: Victims = {
            "worker": [partial(_kill_children, worker), partial(_restart, worker)],
            "API": [partial(_restart, service)],
            "broker": [partial(_crash, broker)],
            "database": [partial(_crash, postgres)],
        }
        yield service, victims


def _check_running(command: Command) -> None:
    """A restart would otherwise hide that it had not survived the last kill."""
    if command.process.poll() is not None:
        raise RuntimeError(f"A process exited by itself:\n{command.log[-5000:]}")


def _kill_children(command: Command) -> None:
    _check_running(command)
    wait_until(command.children)
    kill_all(command.children())


def _restart(command: Command) -> None:
    _check_running(command)
    command.stop(signal.SIGKILL)
    command.start()
    if not isinstance(command, Service):  # Or the next kill would find the worker still importing.
        wait_until(command.children)


def _crash(server: Server) -> None:
    server.kill()
    server.start()


def soak(service: Service, victims: Victims, receiver: Receiver, kills: int, seed: int) -> list[str]:
    """Returns what differed from the undisturbed run."""
    rounds, seconds = [Round(service, receiver), Round(service, receiver)], {}
    for undisturbed in rounds:  # The first also waits for the worker to start, so the second one's times count.
        for phase, run in undisturbed.phases().items():
            started = time.monotonic()
            run()
            seconds[phase] = time.monotonic() - started
    expected = rounds[0].outcome() | {"lost forecasts": set[object]()}
    print(f"A round has {len(expected['record'])} recorded rows and {len(expected['events'])} events.")
    print("Undisturbed:", ", ".join(f"{phase} {taken:.1f} s" for phase, taken in seconds.items()), flush=True)

    def differences(number: int) -> list[str]:
        found = rounds[number].outcome()
        return [f"Round {number}, {key}: {found[key]} != {one}" for key, one in expected.items() if found[key] != one]

    landed, faults = Counter[tuple[str, str]](), differences(1)
    with ThreadPoolExecutor(1) as caller:
        while landed.total() < kills:
            rounds.append(Round(service, receiver))
            for phase, run in rounds[-1].phases().items():
                # Each phase has its own stream, so that one that ends early changes no later one's plan.
                rng, running = random.Random(f"{seed} {len(rounds)} {phase}"), caller.submit(run)
                for _ in range(min(KILLS_PER_PHASE, kills - landed.total())):
                    if wait([running], rng.uniform(0, seconds[phase])).done:
                        break
                    victim = rng.choice(list(victims))
                    rng.choice(victims[victim])()
                    landed[victim, phase] += 1
                running.result()
            faults += (new := differences(len(rounds) - 1))
            print(f"Round {len(rounds) - 1}: {landed.total()} kills so far.", *new, flush=True)

    # A later kill must not have taken anything from an earlier round, and no retry may have been stored twice.
    faults += [fault for number in range(len(rounds)) for fault in differences(number) if fault not in faults]
    for kind, each in (("datasets", 2), ("models", 2), ("backtests", 1)):
        if (count := len(service.api.read(f"/v1/{kind}", limit=1000)["items"])) != each * len(rounds):
            faults.append(f"{len(rounds)} rounds left {count} {kind}.")
    print("| Killed |", " | ".join(seconds), "|")
    for victim in victims:
        print(f"| {victim} |", " | ".join(str(landed[victim, phase]) for phase in seconds), "|")
    print(f"{landed.total()} kills in {len(rounds) - 2} rounds, and {len(faults)} differences.")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--one-machine", action="store_true", help="SQLite and the API's own workers, with no broker.")
    parser.add_argument("--logs", type=Path, help="An empty folder to keep the logs in.")
    arguments = parser.parse_args()
    started = time.monotonic()
    with (
        tempfile.TemporaryDirectory(prefix="pairgp-soak-") as folder,
        Receiver() as receiver,
        deployed(arguments.logs or Path(folder), arguments.one_machine, receiver) as (service, victims),
    ):
        faults = soak(service, victims, receiver, arguments.kills, arguments.seed)
    print(f"It took {time.monotonic() - started:.0f} s.")
    sys.exit("\n".join(faults) or None)


if __name__ == "__main__":
    main()
