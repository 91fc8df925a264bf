"""A TypeScript client, generated as the manual says, compiles under `tsc --strict` and gets its answers."""

import json
import shutil
import subprocess
from pathlib import Path

import pytest

from tests.support.programs import program
from tests.support.service import problem, waves


@pytest.mark.programs
def test_it_compiles_and_runs(embedded, tmp_path):
    def run(name, *arguments):
        result = subprocess.run([program(name), *arguments], cwd=tmp_path, capture_output=True, text=True, check=False)
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    for name in ("package.json", "caller.ts"):
        shutil.copy(Path(__file__).with_name(name), tmp_path)
    (tmp_path / "openapi.json").write_text(embedded.api.get("/openapi-single.json").text)
    run("npm", "install", "--no-package-lock", "--no-audit", "--no-fund", "--ignore-scripts")
    run("npm", "exec", "--no", "--", "openapi-typescript", "openapi.json", "--output", "pairgp.ts")
    run("npm", "exec", "--no", "--", "tsc", "--strict", "--module", "nodenext", "--target", "es2022", "caller.ts")
    script = (
        f"import('./caller.js').then(async (caller) => console.log(JSON.stringify(await caller.run('{embedded.url}'))))"
    )
    medians = pytest.approx([60] * 3, abs=0.5)
    assert json.loads(run("node", "-e", script)) == {
        "status": "succeeded",
        "version": 1,
        "filled": 0,
        "medians": medians,
    }


def test_every_operation_has_one_reply_when_it_succeeds(api):
    for path, operations in api.read("/openapi-single.json")["paths"].items():
        for operation in operations.values():
            (reply,) = (reply for status, reply in operation["responses"].items() if status.startswith("2"))
            assert len(reply.get("content", ())) <= 1, path


def test_a_forecast_that_is_not_to_be_kept_leaves_nothing_when_it_is_slow(api):
    before = api.read("/v1/datasets", limit=1)
    reply = api.post("/v1/forecasts?keep=false&wait=0", json={"outputs": waves(20), "target": "new", "horizon": 1})
    assert (problem(reply, 409)["code"], api.read("/v1/datasets", limit=1)) == ("fit_not_finished", before)
