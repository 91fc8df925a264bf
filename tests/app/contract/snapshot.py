"""The published OpenAPI document. To refresh it: python -m tests.app.contract.snapshot"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from app.api import create_app
from app.services import Services
from pairgp.settings import Settings

SNAPSHOT = Path(__file__).with_name("openapi.json")


def present_document() -> dict[str, Any]:
    with TemporaryDirectory() as folder:
        app = create_app(Services(Settings(data_dir=Path(folder), database_url=None, broker_url=None)))
        return json.loads(json.dumps(app.openapi()))


if __name__ == "__main__":
    SNAPSHOT.write_text(json.dumps(present_document(), indent=1, ensure_ascii=False) + "\n", encoding="utf-8")
