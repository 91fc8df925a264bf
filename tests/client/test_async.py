"""`AsyncClient` has the methods of `Client`, and leaves its event loop free."""

import asyncio
import inspect

import numpy as np
import pandas as pd
import pytest

import pairgp

X = np.arange(30.0)
FRAME = pd.DataFrame({"x": X, "a": np.sin(X / 3), "b": np.cos(X / 3)})


def test_both_clients_have_the_same_methods():
    blocking, yielding = (
        {name: method for name, method in inspect.getmembers(kind) if not name.startswith("_")}
        for kind in (pairgp.Client, pairgp.AsyncClient)
    )
    assert {name: inspect.signature(own) for name, own in blocking.items()} == {
        name: inspect.signature(own) for name, own in yielding.items()
    }
    assert all(map(inspect.iscoroutinefunction, yielding.values()))
    assert not any(map(inspect.iscoroutinefunction, blocking.values()))


def test_questions_run_side_by_side_and_give_the_blocking_client_s_answers(embedded):
    async def work():
        async with pairgp.AsyncClient(embedded.url) as client:
            dataset = await client.upload(FRAME, time="x")
            fitting = asyncio.create_task(client.fit(dataset))
            await asyncio.sleep(0)
            assert not fitting.done()
            fit = await fitting
            rows, _ = await asyncio.gather(client.forecasts(fit, 2), client.pairs(fit))
            with pytest.raises(pairgp.ServiceError, match="no fit"):
                await client.wait("missing")
        with pairgp.Client(embedded.url) as client:  # Inside a running loop, as in a notebook.
            assert client.forecasts(fit, 2) == rows != []

    asyncio.run(work())
