"""A running service to do harm to, and the check that its jobs end as if nothing had happened."""

from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from prometheus_client.parser import text_string_to_metric_families

from tests.support.service import output, wait_until, waves

LEASE_SECONDS = 1.5
X = [1, 6.5, 9]
PAIRS_FITTED = 3 + 3 + 1
"""The fit's three, the backtest's three, and the one that the refit cannot inherit."""


def with_hooks(command):
    hooks = Path(__file__).with_name("hooks")
    command.environment |= {"PYTHONPATH": str(hooks), "FAULTS_GATE": str(command.folder / "gate")}
    return command


class Deployment:
    def __init__(self, service, workers, worker=None, postgres=None, broker=None):
        self.service, self.api, self.worker, self.postgres, self.broker = service, service.api, worker, postgres, broker
        self._workers, self._gate = workers, service.folder / "gate"
        self.parent = self.api.fit(waves())
        self._answer = self.api.predict(self.parent, X)
        more = {"outputs": [output("old1", [10.5], [-1.3])]}
        assert self.api.post(f"/v1/datasets/{self.parent['dataset_id']}/observations", json=more).is_success
        self._undisturbed = [self._outcome(path) for path in list(self.start_jobs())]

    def start_jobs(self, parent=None):
        """Starts a fit, a backtest and a refit, and yields the path of each."""
        parent = parent or self.parent
        data = {"dataset_id": parent["dataset_id"]}
        for route, body in [
            ("fits", {**data, "targets": ["new"]}),
            ("backtests", {**data, "target": "new"}),
            ("fits", {"parent_fit_id": parent["id"]}),
        ]:
            yield f"/v1/{route}/{self.api.call('POST', f'/v1/{route}', 202, json=body)['id']}"

    @contextmanager
    def held_jobs(self):
        """Yields the jobs' paths once every worker process is held inside a task of one."""
        self._gate.mkdir()
        try:
            paths = []
            for path in self.start_jobs():
                paths.append(path)
                wait_until(lambda: len(self.held_workers()) >= min(len(paths), self._workers))
            yield paths
        finally:
            self.open_gate()

    @contextmanager
    def mid_fit(self):
        """Whatever happens inside this block, the jobs must end as they did undisturbed."""
        before = self.metric("pairgp_pairs_fitted_total")
        with self.held_jobs() as paths:
            yield
        self.check_undisturbed(paths)
        assert self.metric("pairgp_pairs_fitted_total") == before + PAIRS_FITTED

    @contextmanager
    def logging_no_errors(self):
        """Celery's own lines are left out: it may still be reporting an earlier fault of the broker."""
        starts = {command: len(command.log) for command in (self.service, self.worker) if command}
        yield
        lines = [line for command, start in starts.items() for line in command.log[start:].splitlines()]
        ours = [line for line in lines if '"logger": "celery' not in line and '"logger": "kombu' not in line]
        assert not [line for line in ours if "Traceback" in line or "deadlock" in line]

    def held_workers(self):
        return [int(mark.name) for mark in self._gate.iterdir()]

    def open_gate(self):
        with suppress(FileNotFoundError):
            self._gate.rename(self._gate.with_name(uuid4().hex))

    def check_undisturbed(self, paths):
        wait_until(lambda: self.api.get("/readyz").is_success)
        assert [self._outcome(path) for path in paths] == self._undisturbed
        self.check_predicts()

    def check_predicts(self):
        assert self.api.predict(self.parent, X) == self._answer

    def metric(self, name):
        families = text_string_to_metric_families(self.api.get("/metrics").text)
        return next(sample.value for family in families for sample in family.samples if sample.name == name)

    def _outcome(self, path):
        wait_until(lambda: self.api.get(path, params={"wait": 30}).json().get("finished_at"))
        job = self.api.read(path)
        assert job["status"] == "succeeded", job
        answers = job.get("result") or (self.api.predict(job, X), self.api.read(f"{path}/pairs"))
        return job["progress"], job["warnings"], answers
