"""The wheel, built and installed by the Dockerfile's own commands, run outside the checkout."""

import json
import re
import shlex
from pathlib import Path
from secrets import token_hex

import httpx2
import pytest

from app.demo import run_demo
from app.demo.example import TARGET
from pairgp import Client
from tests.packaging import recipes
from tests.packaging.image import Image, build_image
from tests.support.servers import Broker, Postgres, free_port

# One test process builds the image for all of these, as that compiles the model afresh.
pytestmark = pytest.mark.xdist_group("image")

CURL_LINE = re.compile(r"^ *(curl .*)\n", re.MULTILINE)


@pytest.fixture(scope="module")
def image(tmp_path_factory: pytest.TempPathFactory) -> Image:
    return build_image(tmp_path_factory.mktemp("image"))


def on_loopback(command: list[str], port: int) -> list[str]:
    return [word.replace("0.0.0.0", "127.0.0.1").replace("8000", str(port)) for word in command]


def test_the_code_and_its_compiled_cache_belong_to_the_installation(image: Image):
    imported = image.run(["python", "-c", "import app; print(app.__file__)"])

    assert Path(imported.stdout.strip()).is_relative_to(image.folder / "venv")
    assert any(Path(image.variables["NUMBA_CACHE_DIR"]).rglob("*.nbi"))


def test_the_demo_prints_a_working_curl_line_and_reuses_its_fit(image: Image, tmp_path: Path, capsys):
    port, log = free_port(), tmp_path / "serve.log"
    base_url = f"http://127.0.0.1:{port}"

    with image.start(["pairgp", "serve", "--demo", "--port", str(port)], log, {}) as service:
        service.wait_until(lambda: re.search("Ctrl-C stops|did not finish", log.read_text()))
        printed = CURL_LINE.search(log.read_text())
        assert printed, log.read_text()
        answer = json.loads(image.run(shlex.split(printed[1])).stdout)
        run_demo(base_url)
        datasets = httpx2.get(f"{base_url}/v1/datasets", trust_env=False).json()["items"]

    assert answer[0]["output"] == TARGET
    assert re.search(rf"{answer[0]['x'][:7]} +{answer[0]['mean']:.0f} ", log.read_text())
    assert printed[1] in capsys.readouterr().out
    assert len(datasets) == 1


def test_the_compose_commands_serve_a_forecast(image: Image, tmp_path: Path):
    """Only the addresses differ from the files: servers on loopback ports stand in for the containers."""
    port, key = free_port(), token_hex()
    services = recipes.compose_services(POSTGRES_PASSWORD=token_hex(), PAIRGP_API_KEYS=key)
    api, worker = services["api"], services["worker"]
    serve = on_loopback(api.get("command") or recipes.commands("CMD")[0], port)
    health_check = on_loopback(recipes.commands("HEALTHCHECK")[0], port)
    assert image.run(health_check).returncode == 1

    url = f"http://127.0.0.1:{port}"
    with Postgres() as postgres, Broker() as broker, Client(url, api_key=key, trust_env=False) as client:
        addresses = {"PAIRGP_DATABASE_URL": postgres.new_database(), "PAIRGP_BROKER_URL": broker.url}
        assert addresses.keys() <= api["environment"].keys() & worker["environment"].keys()
        with image.start(serve, tmp_path / "api.log", api["environment"] | addresses) as service:
            service.wait_until(lambda: image.run(health_check).returncode == 0)
            with image.start(worker["command"], tmp_path / "worker.log", worker["environment"] | addresses) as fitter:
                assert httpx2.get(f"{url}/v1/datasets", trust_env=False).status_code == 401
                fit = client.fit(client.upload({"line": (range(9), range(3, 12))}), wait=False)
                fitter.wait_until(lambda: client.fits()[0].status not in ("queued", "running"))
                forecast = client.predict(fit, "line", horizon=2)

    assert forecast.mean.tolist() == pytest.approx([12, 13], rel=0.05)


def test_another_cpu_loads_the_image_s_compiled_code(image: Image):
    cache = Path(image.variables["NUMBA_CACHE_DIR"])
    compiled = set(cache.rglob("*.nbc"))
    python, flag, warm_up = recipes.commands("RUN")[-1]
    another = "import llvmlite.binding as llvm; llvm.get_host_cpu_name = lambda: 'nehalem'"
    result = image.run([python, flag, f"{another}; {warm_up}"])
    assert result.returncode == 0, result.stderr
    assert compiled
    assert set(cache.rglob("*.nbc")) == compiled
