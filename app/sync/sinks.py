"""Writes forecasts into a SQL table, in one transaction, so that a reader sees the old ones or the new."""

from collections.abc import Mapping, Sequence
from datetime import UTC, date, datetime, time
from typing import Any
from zoneinfo import ZoneInfo

from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    Date,
    DateTime,
    Double,
    MetaData,
    Table,
    Text,
    TextClause,
    delete,
    insert,
    inspect,
    text,
)
from sqlalchemy.schema import CreateColumn
from sqlalchemy.types import TypeEngine

from app.sync.databases import connected
from app.sync.jobs import Sink
from pairgp.errors import InvalidInput

SINK_COLUMNS = ("fit_id", "made_at")  # The columns that mark a table as a sink.


def like_source(x: Sequence[Any], example: Any, zone: str | None) -> list[Any]:
    """Return the forecasts' inputs in the type of the source's time column, so that the two can be joined."""
    if not isinstance(x[0], datetime):
        return (
            [int(point) for point in x] if isinstance(example, int) and not any(point % 1 for point in x) else list(x)
        )
    if example is None or getattr(example, "tzinfo", None):
        return list(x)
    is_day = not isinstance(example, datetime) and len(str(example)) <= len("2024-01-31")
    if is_day and all(point.time() == time() for point in x):
        return [point.date() for point in x]
    return [point.astimezone(ZoneInfo(zone or "UTC")).replace(tzinfo=None) for point in x]


def write_sink(sink: Sink, columns: Mapping[str, Sequence[Any]], fit_id: str) -> None:
    """Replace all the sink's rows with these columns, adding `fit_id` and `made_at`."""
    count = len(columns["output"])
    now = datetime.now(UTC)
    columns = {f"key {name}" if name in SINK_COLUMNS else name: values for name, values in columns.items()}
    columns |= {"fit_id": [fit_id] * count, "made_at": [now] * count}
    typed = [Column(name, _type_of(values), key=f"c{place}") for place, (name, values) in enumerate(columns.items())]
    table = Table(sink.table, MetaData(), *typed, schema=sink.in_schema)
    keys = [column.key for column in typed]
    with connected(sink.sql, "sink") as connection:
        _prepare(connection, table)
        if connection.dialect.name == "postgresql":  # Two runs at once would both keep their rows. Readers go on.
            connection.execute(_statement(f"LOCK TABLE {_quoted(connection, table)} IN EXCLUSIVE MODE"))
        connection.execute(delete(table))
        connection.execute(
            insert(table), [dict(zip(keys, row, strict=True)) for row in zip(*columns.values(), strict=True)]
        )
        connection.commit()


def _prepare(connection: Connection, table: Table) -> None:
    """Make the table, or add the columns that it lacks. It is never dropped, so that its grants and views stay."""
    if not (inspector := inspect(connection)).has_table(table.name, table.schema):
        table.create(connection)
        return
    present = {column["name"] for column in inspector.get_columns(table.name, table.schema)}
    if not present.issuperset(SINK_COLUMNS):
        raise InvalidInput(
            f"The table {table.name!r} has no columns fit_id and made_at, so it is no sink, and was left alone. "
            "Name a table that does not exist yet."
        )
    for column in table.c:
        if column.name not in present:
            definition = CreateColumn(column).compile(connection)
            connection.execute(_statement(f"ALTER TABLE {_quoted(connection, table)} ADD {definition}"))


def _statement(sql: str) -> TextClause:
    """Return raw SQL as a statement without parameters.

    The dialect has doubled the percent signs in quoted names already, and `text` would double them again.
    """
    return text(sql.replace("%%", "%").replace(":", r"\:"))


def _quoted(connection: Connection, table: Table) -> str:
    return connection.dialect.identifier_preparer.format_table(table)


def _type_of(values: Sequence[Any]) -> TypeEngine[Any]:
    match next((value for value in values if value is not None), None):
        case datetime() as moment:
            return DateTime(timezone=bool(moment.tzinfo))
        case date():
            return Date()
        case int():
            return BigInteger()
        case float():
            return Double()
    return Text()
