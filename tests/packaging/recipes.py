"""Reads the Dockerfile and the compose file, so that tests run their commands and not copies of them."""

import json
import re
from pathlib import Path
from typing import Any

import yaml

ROOT = Path(__file__).resolve().parents[2]


def instructions(keyword: str) -> list[str]:
    """What follows each of the Dockerfile's instructions of one kind, in order."""
    lines = (ROOT / "Dockerfile").read_text().replace("\\\n", " ").splitlines()
    return [line.removeprefix(keyword).strip() for line in lines if line.startswith(f"{keyword} ")]


def commands(keyword: str) -> list[list[str]]:
    """The commands of those instructions that are written in exec form."""
    return [json.loads(found[0]) for text in instructions(keyword) if (found := re.search(r'\[".*"\]$', text))]


def image_variables() -> dict[str, str]:
    return dict(pair.split("=", 1) for text in instructions("ENV") for pair in text.split())


def compose_services(**variables: str) -> dict[str, dict[str, Any]]:
    """With `variables`, the file as Compose fills it in: `${NAME:?…}` is required, `${NAME:-…}` has a default."""

    def fill(found: re.Match[str]) -> str:
        name, sign, default = found.groups()
        return json.dumps(variables[name] if sign == "?" else variables.get(name, default))

    text = (ROOT / "docker-compose.yml").read_text()
    return yaml.safe_load(re.sub(r"\$\{(\w+):([?-])([^}]*)\}", fill, text) if variables else text)["services"]
