"""Databases that releases wrote open with the same answers, also from a backup."""

import gzip
import json
import sqlite3
import subprocess
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from sqlalchemy import MetaData, make_url

import pairgp
from pairgp.store import ledger
from pairgp.store.database import Database
from pairgp.store.datasets import list_datasets
from pairgp.store.migrate import migrate
from pairgp.store.teams import Caller, acting_as
from tests.store.releases.local import open_locally
from tests.store.releases.save import answers
from tests.support.programs import program

FOLDER = Path(__file__).with_name("releases")
RELEASES = sorted(dump.stem for dump in FOLDER.glob("*.sql"))


def load(release, url):
    restore((FOLDER / f"{release}.sql").read_text(), url)


def restore(sql, url):
    """Leaves the database at the release's own revision."""
    on_sqlite = url.startswith("sqlite")
    with closing(sqlite3.connect(make_url(url).database if on_sqlite else ":memory:")) as source:
        source.executescript(sql)
        if not on_sqlite:
            with closing(Database(url)) as database:
                migrate(database, source.execute("SELECT version_num FROM alembic_version").fetchone()[0])
                copy_rows(source, database)


def copy_rows(source, database):
    tables = MetaData()
    with database.write() as connection, connection.connection.cursor() as cursor:
        tables.reflect(connection, only=lambda name, _: name != "alembic_version")
        cursor.execute("SET LOCAL TIME ZONE 'UTC'")
        for table in tables.sorted_tables:
            columns = ", ".join(f'"{column.name}"' for column in table.columns)
            with cursor.copy(f"COPY {table.name} ({columns}) FROM STDIN") as copy:
                for row in source.execute(f"SELECT {columns} FROM {table.name}"):
                    copy.write_row(row)
        cursor.execute("SELECT setval(pg_get_serial_sequence('tasks', 'id'), max(id)) FROM tasks")


def check_same(found, expected, place):
    """A later release may add fields and reword messages, and another processor rounds differently."""
    if isinstance(expected, dict):
        for key in expected.keys() - {"message"}:
            check_same(found[key], expected[key], f"{place}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), place
        for index, pair in enumerate(zip(found, expected, strict=True)):
            check_same(*pair, f"{place}[{index}]")
    else:
        assert found == (pytest.approx(expected, rel=1e-6, abs=1e-9) if type(expected) is float else expected), place


def check_answers(release, url):
    *finished, unfinished = map(json.loads, (FOLDER / f"{release}.jsonl").read_text().splitlines())
    with open_locally(url) as (ask, runner):
        for one in finished:
            check_same(ask(one["path"], one["body"], key=one.get("key")), one["reply"], one["path"])

        refit = ask("/v1/fits", {"parent_fit_id": finished[0]["reply"]["id"]})
        with runner.database.write() as connection:
            # What an older format left unfinished was planned afresh, so its dead worker's lease is gone already.
            assert ledger.release_expired(connection) == (release not in ("0.1.0", "0.2.0"))
        runner.drain()
        for path in (f"/v1/fits/{refit['id']}", unfinished["path"].removesuffix("/predictions")):
            fit = ask(path)
            assert (fit["status"], fit["progress"]["done"]) == ("succeeded", fit["progress"]["total"])
            assert not [warning for warning in fit["warnings"] if warning["code"].endswith("_failed")]
        fresh = ask("/v1/fits", {"dataset_id": fit["dataset_id"]})
        runner.drain()
        expected = ask(f"/v1/fits/{fresh['id']}/predictions", unfinished["body"])
        found = ask(unfinished["path"], unfinished["body"])
        if release in ("0.1.0", "0.2.0"):  # Fitted from the start, so it must equal a new fit of the same data.
            check_same(found, expected, unfinished["path"])
        # A later release's keeps the plan and the pairs that were finished, so it is only like that release's answer.
        for answer in (found, expected):
            away = np.abs(np.subtract(answer["mean"], unfinished["reply"]["mean"]))
            assert (away <= np.sqrt(unfinished["reply"]["variance"]) / 2).all()
        assert bool(ask(f"/v1/fits/{finished[0]['reply']['id']}/validation")) == (release not in ("0.1.0", "0.2.0"))
        assert ask(f"/v1/fits/{refit['id']}/validation")
        outputs = ask(f"/v1/datasets/{refit['dataset_id']}")["outputs"]
        assert {(str(one["keys"]), one["variable"] == one["name"], one["role"]) for one in outputs} == {
            ("{}", True, "value")
        }


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_database_opens_with_the_same_answers(release, empty_database_url):
    load(release, empty_database_url)
    check_answers(release, empty_database_url)


@pytest.mark.parametrize("release", RELEASES)
def test_a_release_s_data_is_the_default_team_s_and_has_versions_to_go_back_to(release, empty_database_url):
    load(release, empty_database_url)
    with open_locally(empty_database_url) as (ask, runner):
        with acting_as(Caller(team="other")), runner.database.read() as connection:
            assert list_datasets(connection, 10, None) == []
        for dataset in (stored := ask("/v1/datasets")["items"]):
            path = f"/v1/datasets/{dataset['id']}"
            versions, first = ask(f"{path}/versions")["items"], ask(f"{path}/observations?version=1")
            assert [one["version"] for one in versions] == list(range(dataset["version"], 0, -1))
            assert sum(one["added"] - one["withdrawn"] for one in versions) == len(ask(f"{path}/observations"))
            ask(f"{path}/revert", {"version": 1})
            assert sorted(map(str, ask(f"{path}/observations"))) == sorted(map(str, first))
    assert stored


@pytest.mark.parametrize("path", sorted(FOLDER.glob("jobs_of_*")), ids=lambda path: path.name)
def test_a_release_s_backtests_stay_and_its_half_done_jobs_end(path, empty_database_url):
    stored = json.loads(gzip.decompress(path.read_bytes()))
    restore(stored["sql"], empty_database_url)
    with open_locally(empty_database_url) as (ask, runner):
        for place, reply in stored["finished"].items():
            check_same(ask(place), reply, place)
        fresh = {place: ask("/v1/backtests", body)["id"] for place, body in stored["unfinished"].items()}
        runner.drain()
        for place, fresh_id in fresh.items():
            expected = ask(f"/v1/backtests/{fresh_id}")
            assert expected["status"] == "succeeded"
            for key in ("id", "created_at", "started_at", "finished_at"):
                expected.pop(key, None)
            check_same(ask(place), expected, place)
        # The group had been fitted already, and only it can teach the pooled expert.
        assert "pooled" in {row["expert"] for row in ask(f"{stored['fit']}/validation")}


def test_a_sqlite_backup_is_restored(tmp_path):
    load(RELEASES[-1], f"sqlite:///{tmp_path}/pairgp.sqlite")
    with closing(sqlite3.connect(tmp_path / "pairgp.sqlite")) as original:
        original.execute("VACUUM INTO ?", [f"{tmp_path}/backup.sqlite"])
    check_answers(RELEASES[-1], f"sqlite:///{tmp_path}/backup.sqlite")


def test_a_postgresql_backup_is_restored(postgres, tmp_path):
    original, restored, file = postgres.new_database(), postgres.new_database(), tmp_path / "backup.dump"
    load(RELEASES[-1], original)
    subprocess.run([program("pg_dump"), "--format=custom", f"--file={file}", original], check=True)
    subprocess.run([program("pg_restore"), f"--dbname={restored}", file], check=True)
    check_answers(RELEASES[-1], restored)


SAVED = {
    f"{path.name.removesuffix('.models.jsonl.gz')} {saved['name']}": saved
    for path in sorted(FOLDER.glob("*.models.jsonl.gz"))
    for saved in map(json.loads, gzip.decompress(path.read_bytes()).splitlines())
}


@pytest.mark.parametrize("name", SAVED)
def test_a_release_s_saved_model_gives_the_same_answers_also_when_saved_again(name, tmp_path):
    saved, file = SAVED[name], tmp_path / "model.json"
    file.write_text(saved["file"])
    for _ in range(2):
        model = pairgp.load(file)
        check_same(answers(model, saved["x"]), saved["answers"], name)
        model.save(file)
