"""Takes the client's part of the package `pairgp` from the repository, so that there is no copy to keep in step."""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PARTS = (
    "*.py",
    "py.typed",
    "client/*.py",
    "report/*.*",
    # The shapes of questions and answers. Nothing here fits or forecasts.
    "model/__init__.py",
    "model/axis/*.py",
    "model/inputs/*.py",
    "model/interface/*.py",
    "model/plumbing/*.py",
    # For the extra `frames`.
    "model/readings/*.py",
    "tables/**/*.py",
)


class ClientPart(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        package = (root if (root / "PKG-INFO").exists() else root.parent) / "pairgp"  # A source archive has its own.
        for path in (path for pattern in PARTS for path in package.glob(pattern)):
            build_data["force_include"][str(path)] = path.relative_to(package.parent).as_posix()
