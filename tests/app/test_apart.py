"""Work in child processes, and whole tables that are spread over them."""

import asyncio
import os
import subprocess
import sys
import time
from functools import partial

import httpx2
import psutil
import pytest

from app.apart.processes import Processes
from app.api import create_app
from app.predictions import spreading
from app.services import Services
from pairgp.errors import Unavailable
from pairgp.settings import Settings
from pairgp.store.errors import FitNotFound
from tests.support.service import wait_until, waves


def is_gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_process_is_reused_after_an_error_and_a_cap_lasts_one_call():
    async def scenario():
        run, large = Processes(1).run, partial(eval, "len(bytes(200_000_000))", {})
        pid = await run(os.getpid)
        with pytest.raises(MemoryError):
            await run(large, memory=50_000_000)
        assert await run(large) == 200_000_000
        error = FitNotFound("abc", "backtest")
        with pytest.raises(FitNotFound) as caught:
            await run(partial(exec, "raise error", {"error": error}))
        assert (str(caught.value), caught.value.code) == (str(error), "backtest_not_found")
        assert await run(partial(os.getenv, "OPENBLAS_NUM_THREADS")) == "1"
        assert await run(os.getpid) == pid != os.getpid()
        return pid

    assert is_gone(asyncio.run(scenario()))


def test_a_time_limit_a_cancellation_and_a_crash_each_end_the_process():
    async def scenario():
        run, for_ever = Processes(1).run, partial(time.sleep, 600)
        late = await run(os.getpid)
        with pytest.raises(TimeoutError):
            await run(for_ever, seconds=0.05)
        unwanted = await run(os.getpid)
        with pytest.raises(TimeoutError):
            await asyncio.wait_for(run(for_ever), 0.05)
        assert is_gone(late)
        assert is_gone(unwanted)
        with pytest.raises(Unavailable):
            await run(partial(os._exit, 1))

    asyncio.run(scenario())


def test_a_spread_table_has_the_same_rows_and_errors(embedded, monkeypatch):
    path = f"/v1/fits/{embedded.api.fit(waves(sources=2, points=10), targets=None)['id']}"
    questions = ["forecasts?horizon=3", "filled", "crossings?threshold=1&horizon=3", "episodes"]
    questions.append("forecasts?horizon=3&target=new&target=old0&target=nobody")
    services, spread = Services(Settings(data_dir=embedded.folder, database_url=None, broker_url=None, workers=2)), []
    run = services.processes.run
    monkeypatch.setattr(services.processes, "run", lambda work: spread.append(work) or run(work))
    monkeypatch.setattr(spreading, "TRIAL_SECONDS", 0)
    monkeypatch.setattr(spreading, "SECONDS_PER_PROCESS", 1e-9)

    async def scenario():
        transport = httpx2.ASGITransport(create_app(services))
        async with httpx2.AsyncClient(transport=transport, base_url="http://localhost") as client:
            return [(await client.get(f"{path}/{question}")).json() for question in questions]

    replies = asyncio.run(scenario())
    services.database.close()
    assert replies == [embedded.api.get(f"{path}/{question}").json() for question in questions]
    assert (len(spread), replies[-1]["code"]) == (len(questions), "unknown_output")


def test_a_busy_process_dies_with_its_parent():
    script = """
import asyncio, functools, os, time
from app.apart.processes import Processes
async def main():
    run = Processes(1).run
    print(await run(os.getpid), flush=True)
    asyncio.get_running_loop().call_later(0.1, os._exit, 0)
    await run(functools.partial(time.sleep, 60))
asyncio.run(main())
"""
    pid = int(subprocess.run([sys.executable, "-c", script], stdout=subprocess.PIPE, check=True).stdout)
    wait_until(lambda: is_gone(pid))
