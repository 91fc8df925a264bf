"""What an orchestrator needs: probes, counts, secrets in files, traces, and a start that migrates nothing."""

import json
import re

from tests.support.servers import Broker
from tests.support.service import Command, Service, problem, wait_until, waves


def gauge(api, name):
    return float(re.search(rf"^pairgp_{name} (.*)", api.get("/metrics").text, re.MULTILINE)[1])


def test_workers_and_waiting_tasks_are_counted_and_probed(tmp_path, postgres):
    with Broker() as broker:
        settings = {"database_url": postgres.new_database(), "broker_url": broker.url, "lease_seconds": 3}
        with Service(tmp_path, **settings) as service:
            api, fit_id = service.api, service.api.start_fit(waves())
            wait_until(lambda: gauge(api, "oldest_task_seconds") > 0.5)
            assert (gauge(api, "workers"), service.run("probe").returncode) == (0, 1)
            with Command(tmp_path, "worker", "--concurrency", "2", **settings):
                api.ended(fit_id)
                wait_until(lambda: gauge(api, "workers") == 2)
                assert (gauge(api, "oldest_task_seconds"), service.run("probe").returncode) == (0, 0)
            wait_until(lambda: gauge(api, "workers") == 0)
            broker.kill()
            wait_until(lambda: api.get("/readyz").status_code == 503)
            assert api.read("/readyz", only="database") == {"status": "ok"}
            assert api.predict({"id": fit_id}, [1])["mean"]
            broker.start()


def test_secrets_come_from_files_and_a_trace_reaches_the_log(tmp_path):
    (secrets := tmp_path / "secrets").mkdir()
    (secrets / "pairgp_api_keys").write_text("one,two\n")
    trace = f"00-{'4b' * 16}-{'0f' * 8}-01"
    with Service(tmp_path, secrets_dir=secrets, workers=1) as service:
        problem(service.api.get("/v1/fits", headers={"traceparent": "not-a-trace"}), 401)
        service.api.call("GET", "/v1/fits", headers={"Authorization": "Bearer two", "traceparent": trace})
    (line,) = (json.loads(line) for line in service.log.splitlines() if "trace" in line)
    assert (line["traceparent"], line["trace_id"], line["status"]) == (trace, "4b" * 16, 200)
    result = Command(tmp_path, "serve", secrets_dir=tmp_path / "misspelt").run("serve", "--port", "0")
    assert (result.returncode, "PAIRGP_SECRETS_DIR" in result.stderr) == (1, True)


def test_a_service_that_may_not_migrate_needs_a_migrated_database(tmp_path):
    service = Service(tmp_path, "--no-migrate", workers=1)
    for _ in range(2):  # The first try must not have migrated it.
        result = service.run("serve", "--no-migrate", "--port", "0")
        assert (result.returncode, "pairgp migrate" in result.stderr) == (1, True)
    service.run("migrate")
    with service:
        assert service.api.read("/v1/fits")["items"] == []
