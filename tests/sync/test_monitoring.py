"""From Prometheus into a model, and its band back into Prometheus, with the manual's own rule."""

import re
import time

import numpy as np
import pytest
import yaml
from prometheus_client import CollectorRegistry, Gauge, start_http_server

import pairgp
from app.sync.sources import MOST_QUERY_POINTS
from tests.support.servers import Prometheus
from tests.support.service import ROOT, Service, wait_until

LEVELS = {"api": 100, "007": 20}
JOB = """
service = "{service}"

[models.traffic]
model = {{ seasons = [] }}

[models.traffic.source]
prometheus = "{prometheus}"
query = "sum by (service) (requests_per_second)"
step = "PT1M"
history = "P8D"
"""


def history(minutes):
    now, rng = int(time.time()) // 60 * 60, np.random.default_rng(0)
    return "".join(
        f'requests_per_second{{service="{name}"}} {rng.normal(level, 1):.3f} {now - 60 * back}\n'
        for name, level in LEVELS.items()
        for back in range(minutes, 5, -1)
    )


@pytest.mark.programs
def test_a_long_range_becomes_a_model_whose_band_fires_a_rule(tmp_path):
    registry, manual = CollectorRegistry(), (ROOT / "docs/sync.md").read_text()
    live = Gauge("requests_per_second", "Now.", ["service"], registry=registry)
    for name, level in LEVELS.items():
        live.labels(name).set(level)
    exporter, _ = start_http_server(0, "127.0.0.1", registry)
    scraping, rules = map(yaml.safe_load, re.findall(r"```yaml\n(.*?)```", manual, re.DOTALL))
    del rules["groups"][0]["rules"][0]["for"]
    (tmp_path / "rules.yml").write_text(yaml.safe_dump(rules))
    with Service(tmp_path) as service:
        writer, scraper = (
            service.run("keys", "add", role, "--team", "web", "--role", role).stdout.strip()
            for role in ("write", "metrics")
        )
        (job,) = scraping["scrape_configs"]
        job |= {
            "authorization": {"credentials": scraper},
            "static_configs": [{"targets": [service.url.removeprefix("http://")]}],
        }
        jobs = [job, {"job_name": "live", "static_configs": [{"targets": [f"127.0.0.1:{exporter.server_port}"]}]}]
        with Prometheus(
            {"scrape_configs": jobs, "rule_files": [str(tmp_path / "rules.yml")]}, history(11_500)
        ) as prometheus:
            (tmp_path / "jobs.toml").write_text(JOB.format(service=service.url, prometheus=prometheus.url))
            service.environment["PAIRGP_KEY"] = writer
            assert (result := service.run("sync", str(tmp_path / "jobs.toml"))).returncode == 0, result.stderr
            with pairgp.Client(service.url, api_key=writer) as client:
                outputs = client.datasets()[0].outputs
                assert {output.name: output.keys for output in outputs} == {
                    f'{{service="{name}"}}': {"service": name} for name in LEVELS
                }
                assert min(output.count for output in outputs) > 11_490 > MOST_QUERY_POINTS
                totals = {
                    row.output: row.median for row in client.forecasts(client.model("traffic"), 1, by=[["service"]])
                }
                assert totals == pytest.approx(LEVELS, abs=1)
            wait_until(lambda: len(prometheus.ask("query", query='pairgp_forecast{bound="upper"}')["result"]) == 2)
            for panel in re.findall(r"^(?:pairgp_forecast|sum by).*", manual, re.MULTILINE):
                wait_until(
                    lambda query=panel: prometheus.ask("query", query=query.replace("$service", "api"))["result"]
                )
            assert prometheus.ask("alerts")["alerts"] == []
            live.labels("007").set(40)
            wait_until(lambda: prometheus.ask("alerts")["alerts"])
            assert [(alert["state"], alert["labels"]["service"]) for alert in prometheus.ask("alerts")["alerts"]] == [
                ("firing", "007")
            ]
    exporter.shutdown()
