"""Cancels, deletes, appends and new jobs, all at once on a dataset that workers are fitting."""

import random
from concurrent.futures import ThreadPoolExecutor

from tests.support.service import output, waves

ROUNDS = 8


def test_nothing_deadlocks_or_is_left_behind(either):
    api, shuffle = either.api, random.Random(0).shuffle
    with either.logging_no_errors(), ThreadPoolExecutor(8) as threads:
        for _ in range(ROUNDS):
            parent = api.fit(waves(points=10))
            dataset = f"/v1/datasets/{parent['dataset_id']}"
            fit, backtest, refit = either.start_jobs(parent)
            requests = [
                ("POST", f"{fit}/cancel", None),
                ("DELETE", fit, None),
                ("POST", f"{backtest}/cancel", None),
                ("DELETE", refit, None),
                ("DELETE", f"/v1/fits/{parent['id']}", None),
                ("DELETE", f"{dataset}?cascade=true", None),
                ("POST", "/v1/fits", {"parent_fit_id": parent["id"]}),
                *[("POST", "/v1/fits", {"dataset_id": parent["dataset_id"]})] * 2,
                *[("POST", f"{dataset}/observations", {"outputs": [output("new", [6], [0])]})] * 2,
            ]
            shuffle(requests)
            for reply in threads.map(lambda request: api.request(*request[:2], json=request[2]), requests):
                assert reply.is_success or reply.status_code == 404, reply.text
            assert api.get(dataset).status_code == 404
    assert either.metric("pairgp_unfinished_fits") == 0
    assert either.metric("pairgp_queue_depth") == 0
