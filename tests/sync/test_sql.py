"""A nightly job between a warehouse and the service."""

import re
import signal
from datetime import date, datetime, timedelta
from uuid import uuid4

import numpy as np
import pytest
from sqlalchemy import NullPool, create_engine, text

import pairgp
from tests.support.servers import free_port
from tests.support.service import ROOT, Command, wait_until

STORES, FIRST = ("007", "7", "NA"), date(2024, 1, 1)
SINK = 'demand "50%": forecasts'
JOB = """
service = "{url}"

[models.{name}]
source = {{ sql = "${{WAREHOUSE}}", query = "select day, store, units, price from sales where store not like '%:x'" }}
table = {{ time = "day", keys = ["store"], value = "units", known = ["price"] }}
forecast = {{ horizon = 3, quantiles = [0.95] }}
sink = {{ sql = "${{WAREHOUSE}}", table = '{sink}' }}
"""


class Warehouse:
    def __init__(self, url, service, folder):
        self.name, self._engine = uuid4().hex, create_engine(url, poolclass=NullPool)
        self.jobs = folder / "jobs.toml"
        self.jobs.write_text(JOB.format(url=service.url, name=self.name, sink=SINK))
        self.command = Command(folder, "sync", str(self.jobs))
        self.command.environment["WAREHOUSE"] = url
        self.sink = '"{}"'.format(SINK.replace('"', '""').replace(":", r"\:"))
        self.sql("create table sales (day date, store text, units numeric, price real)")
        self.sell(range(30))

    def sql(self, statement, parameters=None):
        with self._engine.begin() as connection:
            result = connection.execute(text(statement), parameters)
            return [row._asdict() for row in result] if result.returns_rows else None

    def sell(self, days):
        rng = np.random.default_rng(days[0])
        rows = [
            {"day": str(FIRST + timedelta(day)), "store": store, "units": 100 * (1 + at) + int(rng.integers(9))}
            for day in days
            for at, store in enumerate(STORES)
        ]
        self.sql("insert into sales values (:day, :store, :units, 2.5)", rows)

    def sync(self, status=0):
        result = self.command.run("sync", str(self.jobs))
        assert result.returncode == status, result.stderr
        return result.stderr

    def forecasts(self):
        return self.sql(f"select * from {self.sink} order by store, day")


@pytest.fixture
def warehouse(empty_database_url, embedded, tmp_path):
    return Warehouse(empty_database_url, embedded, tmp_path)


@pytest.fixture
def client(embedded):
    with pairgp.Client(embedded.url) as client:
        yield client


def test_three_nights_with_a_correction_a_deletion_and_a_failure(warehouse, client):
    def check():
        model, rows = client.model(warehouse.name), warehouse.forecasts()
        stored = {
            (row.output, str(row.x)[:10]): row.y
            for row in client.observations(model.dataset_id)
            if "price" not in row.output
        }
        assert stored == {(row["store"], str(row["day"])): row["units"] for row in warehouse.sql("select * from sales")}
        said = sorted(client.forecasts(model, 3, quantiles=[0.95]), key=lambda row: row.keys["store"])
        assert [(row["store"], str(row["day"]), row["median"], row["q0.95"], row["fit_id"]) for row in rows] == [
            (row.keys["store"], str(row.x.date()), row.median, row.quantiles[0], model.fit_id) for row in said
        ]
        return rows

    warehouse.sync()
    assert list(check()[0]) == [
        "output",
        "day",
        "mean",
        "median",
        "lower",
        "upper",
        "store",
        "q0.95",
        "fit_id",
        "made_at",
    ]
    warehouse.sell([30])
    warehouse.sql(
        "update sales set units = 999 where store = '007' and day in ('2024-01-05', '2024-01-06', '2024-01-07')"
    )
    warehouse.sql("delete from sales where store = 'NA' and day = '2024-01-10'")
    assert "6 readings added, 3 changed and 2 withdrawn" in warehouse.sync()
    second = check()
    warehouse.sql("alter table sales rename to moved")
    assert "sales" in warehouse.sync(status=1)
    warehouse.sql("create table sales as select * from moved where 1 = 0")
    assert "no rows" in warehouse.sync(status=1)
    warehouse.sql("insert into sales select * from moved")
    assert check() == second
    warehouse.sell([31])
    warehouse.jobs.write_text(warehouse.jobs.read_text().replace("[0.95]", "[0.95, 0.1]"))
    warehouse.sync()
    third = check()
    assert "0 readings added, 0 changed and 0 withdrawn" in warehouse.sync()
    assert [row | {"made_at": 0} for row in check()] == [row | {"made_at": 0} for row in third]
    assert third[0]["q0.1"] < third[0]["median"]


def test_a_run_that_is_killed_as_it_writes_leaves_the_old_forecasts(postgres, embedded, tmp_path):
    warehouse = Warehouse(postgres.new_database(), embedded, tmp_path)
    warehouse.sync()
    before = warehouse.forecasts()
    warehouse.sell([30])
    # The old rows are deleted and some new ones are written when this stalls.
    warehouse.sql(
        "create function stall() returns trigger as 'begin perform pg_sleep(2); return new; end' language plpgsql"
    )
    warehouse.sql(
        f"create trigger stall after insert on {warehouse.sink} "
        "for each row when (new.output = 'NA') execute function stall()"
    )
    warehouse.command.start()
    wait_until(lambda: warehouse.sql("select 1 from pg_stat_activity where wait_event = 'PgSleep'"))
    assert warehouse.forecasts() == before
    warehouse.command.stop(signal.SIGKILL)
    warehouse.sql(f"drop trigger stall on {warehouse.sink}")
    assert warehouse.forecasts() == before
    warehouse.sync()
    assert [row["day"] - timedelta(1) for row in warehouse.forecasts()] == [row["day"] for row in before]


def test_local_times_come_back_on_the_source_s_clock(postgres, embedded, tmp_path):
    warehouse = Warehouse(postgres.new_database(), embedded, tmp_path)
    warehouse.sql("alter table sales alter day type timestamp using day + interval '6 hours'")
    warehouse.jobs.write_text(warehouse.jobs.read_text().replace("table = { ", 'table = { time_zone = "Asia/Tokyo", '))
    warehouse.sync()
    assert warehouse.forecasts()[0]["day"] == datetime.fromisoformat("2024-01-31T06:00")


def test_one_job_s_failure_stops_no_other_harms_no_table_and_tells_no_address(embedded, tmp_path):
    warehouse, port = Warehouse(f"sqlite:///{tmp_path}/warehouse", embedded, tmp_path), free_port()
    good, closed = warehouse.jobs.read_text(), f"loader:hunter2@127.0.0.1:{port}/books"
    section = good[good.index("[models.") :]
    faulty = {
        "cannot be opened": section.replace("${WAREHOUSE}", f"postgresql://{closed}"),
        "not one of SQLAlchemy's": section.replace("${WAREHOUSE}", closed),
        "no variable UNSET": section.replace("WAREHOUSE", "UNSET"),
        "is no sink": section.replace(SINK, "sales"),
        "Prometheus did not answer": f'[models.up]\nsource = {{ prometheus = "http://{closed}", query = "up" }}\n',
    }
    sections = [own.replace(warehouse.name, uuid4().hex) for own in faulty.values()]
    warehouse.jobs.write_text(good.replace(section, "".join([*sections, section])))
    said = warehouse.sync(status=1)
    assert [cause for cause in faulty if cause not in said] == []
    assert [secret for secret in ("hunter2", str(port), "127.0.0.1", str(tmp_path)) if secret in said] == []
    assert (len(warehouse.forecasts()), len(warehouse.sql("select * from sales"))) == (9, 90)


def test_a_repeating_run_keeps_a_pin_and_takes_up_a_dataset_that_was_left_without_its_model(embedded, tmp_path, client):
    warehouse = Warehouse(f"sqlite:///{tmp_path}/warehouse", embedded, tmp_path)
    warehouse.sync()
    client.delete(first := client.model(warehouse.name))
    warehouse.sync()
    model = client.model(warehouse.name)
    assert model.dataset_id == first.dataset_id
    client.put_model(model.name, model.dataset_id, record=2, pinned_fit=model.fit_id)
    warehouse.jobs.write_text(f'{warehouse.jobs.read_text()}refit_every = "P7D"\n')
    repeating = Command(tmp_path, "sync", str(warehouse.jobs), "--every", "PT1S")
    repeating.environment = warehouse.command.environment
    with repeating:
        wait_until(lambda: repeating.log.count("Wrote 9 rows") > 1)
    kept = client.model(model)
    assert (kept.pinned_fit_id, kept.record["horizon"], kept.refit_every) == (model.fit_id, 2, "P7D")


def test_the_manual_s_job_and_its_panel_s_query_run(warehouse, embedded):
    manual = (ROOT / "docs/sync.md").read_text()
    job, query = (re.search(f"```{language}\n(.*?)```", manual, re.DOTALL)[1] for language in ("toml", "sql"))
    warehouse.jobs.write_text(
        job.replace("http://127.0.0.1:8000", embedded.url).replace(".demand", f".{warehouse.name}")
    )
    warehouse.sync()
    assert [row["median"] is None for row in warehouse.sql(query.replace("$store", "007"))] == [True] * 30 + [
        False
    ] * 28
