from prometheus_client.parser import text_string_to_metric_families

from tests.support.service import waves


def scrape(api):
    families = text_string_to_metric_families(api.get("/metrics").text)
    return {(sample.name, *sample.labels.values()): sample.value for family in families for sample in family.samples}


def test_metrics_count_requests_by_route_and_pairs_even_once_deleted(either_api):
    before = scrape(either_api)
    either_api.call("DELETE", f"/v1/fits/{either_api.fit(waves(3))['id']}", 204)
    after = scrape(either_api)
    grown = {key: value - before.get(key, 0) for key, value in after.items()}
    assert grown["pairgp_requests_total", "DELETE", "/v1/fits/{fit_id}", "204"] == 1
    assert grown["pairgp_request_seconds_count", "POST", "/v1/fits"] == 1
    assert grown["pairgp_pairs_fitted_total",] >= 3  # A fit of an earlier test may still be running.
    assert grown["pairgp_pairs_failed_total",] == 0
    assert after["pairgp_database_up",] == 1
    assert ("pairgp_queue_depth",) in after
