"""Rewrite constraints.txt with the installed version of everything that the Makefile's targets need.

Upgrade the packages, check that the tests pass, then run `python -m scripts.pin_versions` on the oldest supported
Python, so that the pins exist for the newer ones too.
"""

import tomllib
from collections.abc import Iterable
from importlib.metadata import requires, version
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[1]
HEADER = "# The versions that the tests pass with. Written by `python -m scripts.pin_versions`.\n"


def closure(requirements: Iterable[str]) -> set[str]:
    """The names of these packages and of all that they need."""
    seen: set[tuple[str, str]] = set()
    pending = [(Requirement(text), "") for text in requirements]
    while pending:
        requirement, asked_by_extra = pending.pop()
        if requirement.marker and not requirement.marker.evaluate({"extra": asked_by_extra}):
            continue
        name = canonicalize_name(requirement.name)
        for extra in ("", *requirement.extras):
            if (name, extra) not in seen:
                seen.add((name, extra))
                pending += [(Requirement(text), extra) for text in requires(name) or []]
    return {name for name, _ in seen}


if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    names = closure([*project["dependencies"], *extras["test"], *extras["lint"], *extras["pretrained"]])
    # With no local part, such as +cpu, a pin admits every build of that version.
    pins = "".join(f"{name}=={version(name).partition('+')[0]}\n" for name in sorted(names))
    (ROOT / "constraints.txt").write_text(HEADER + pins, encoding="utf-8")
