"""What can be checked of the Dockerfile and the compose file by reading them."""

import subprocess
import sysconfig
from pathlib import Path
from urllib.parse import urlsplit

import pytest

from pairgp.settings import Settings
from tests.packaging import recipes


def test_the_compose_file_follows_its_schema():
    program = Path(sysconfig.get_path("scripts")) / "check-jsonschema"
    command = [program, "--builtin-schema", "vendor.compose-spec", "docker-compose.yml"]
    result = subprocess.run(command, cwd=recipes.ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_the_image_runs_as_the_user_that_it_creates():
    user = recipes.instructions("USER")[-1]
    assert int(user) > 0
    assert f"useradd --uid {user} " in recipes.instructions("RUN")[0]


def test_the_build_context_holds_exactly_what_is_copied():
    admitted = {line[1:] for line in (recipes.ROOT / ".dockerignore").read_text().splitlines() if line.startswith("!")}
    assert admitted == {name for text in recipes.instructions("COPY") for name in text.split()[:-1]}


def test_only_the_api_is_published_and_only_on_loopback():
    published = {name: service["ports"] for name, service in recipes.compose_services().items() if "ports" in service}
    assert published == {"api": ["127.0.0.1:8000:8000"]}


@pytest.mark.parametrize("name", ["api", "worker"])
def test_the_settings_point_at_the_other_services_and_hold_no_default_password(name: str):
    services = recipes.compose_services()
    settings, postgres = services[name]["environment"], services["postgres"]["environment"]
    database = urlsplit(settings["PAIRGP_DATABASE_URL"])

    assert (database.hostname, database.username, database.password) == ("postgres", postgres["POSTGRES_USER"], None)
    assert urlsplit(settings["PAIRGP_BROKER_URL"]).hostname in services
    assert settings["PGPASSWORD"] == postgres["POSTGRES_PASSWORD"]
    assert settings["PGPASSWORD"].startswith("${POSTGRES_PASSWORD:?")


def test_the_api_has_no_default_key():
    with pytest.raises(KeyError, match="PAIRGP_API_KEYS"):
        recipes.compose_services(POSTGRES_PASSWORD="given")


def test_every_setting_is_passed_through():
    passed = {name for service in recipes.compose_services().values() for name in service.get("environment", ())}
    assert {f"PAIRGP_{name.upper()}" for name in Settings.model_fields} - passed == {"PAIRGP_DATA_DIR"}
