"""How the tests find their servers, and what they say without them."""

from unittest import SkipTest

import pytest

from tests.support import programs


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(programs, "_folders", lambda: [tmp_path])
    return tmp_path


@pytest.mark.parametrize(("name", "package"), [("initdb", "postgresql"), ("pgbouncer", "pgbouncer")])
def test_a_missing_program_skips_with_the_remedy(folder, name, package):
    with pytest.raises(SkipTest, match=f"{name} was not found.*apt-get install {package}"):
        programs.program(name)


def test_the_tools_of_postgres_are_those_beside_the_server(folder):
    (own := folder / "15").mkdir()
    for path in (own / "postgres", own / "pg_dump", folder / "pg_dump"):
        path.touch(0o755)
    (folder / "postgres").symlink_to(own / "postgres")
    assert programs.find("pg_dump") == own.resolve() / "pg_dump"
