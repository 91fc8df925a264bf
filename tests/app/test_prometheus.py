"""The manual's alerting rules, in a real Prometheus that scrapes the service."""

import numpy as np
import pytest

import pairgp
from tests.support.receiver import SECRET
from tests.support.servers import Prometheus, free_port
from tests.support.service import ROOT, Service, wait_until

RULES = ROOT / "docs/prometheus-rules.yml"


@pytest.mark.programs
def test_the_example_rules_fire(tmp_path):
    hooks = {"webhooks": f"ops=http://127.0.0.1:{free_port()}", "webhook_secret": SECRET}
    with Service(tmp_path, read_keys="scraper", api_keys="writer", **hooks) as service:
        with pairgp.Client(service.url, api_key="writer") as client:
            dataset = client.upload({"a": (range(30), np.random.default_rng(0).normal(10, 1, 30))})
            client.put_alert(
                client.put_model("tank", dataset, record=1), "full", "crossing", threshold=5, horizon=1, notify="ops"
            )
            client.append(dataset, {"a": ([30], [30.0])})
            client.model("tank", wait=True)
        job = {"job_name": "pairgp", "authorization": {"credentials": "scraper"}}
        job["static_configs"] = [{"targets": [service.url.removeprefix("http://")]}]
        with Prometheus({"rule_files": [str(RULES)], "scrape_configs": [job]}) as prometheus:
            wait_until(lambda: len(prometheus.ask("alerts")["alerts"]) == 3)
            alerts = prometheus.ask("alerts")["alerts"]
            database = prometheus.ask("query", query="max(pairgp_database_up)")
    found = {one["labels"]["alertname"]: (one["state"], one["annotations"]["summary"]) for one in alerts}
    assert found["PairgpEventsOpen"] == ("firing", "1 event(s) of the rule full are open in tank")
    assert found["PairgpWebhookFailing"] == ("pending", "Messages are not reaching the webhook ops")
    assert found["PairgpForecastsPoor"][1].startswith("The forecasts of tank miss by 6")
    assert database["result"][0]["value"][1] == "1"
