import sqlite3
from contextlib import closing

import pytest

from tests.support.service import waves


@pytest.fixture(scope="module")
def stored_fit(embedded, tmp_path_factory):
    """A finished fit and a data folder that holds it and nothing unfinished, for a service without workers."""
    fit, folder = embedded.api.fit(waves(sources=1, points=8)), tmp_path_factory.mktemp("stored")
    for kind in ("fits", "backtests"):
        for job in embedded.api.read(f"/v1/{kind}", limit=10_000)["items"]:
            if not job["finished_at"]:
                embedded.api.call("POST", f"/v1/{kind}/{job['id']}/cancel")
    source, copy = (sqlite3.connect(place / "pairgp.sqlite") for place in (embedded.folder, folder))
    with closing(source), closing(copy):
        source.backup(copy)
    return fit, folder
