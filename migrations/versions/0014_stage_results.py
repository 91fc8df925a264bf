"""Keep every stage's records in one table, and store each backtest's result whole.

An unfinished backtest starts again, and so does a large fit that was still being planned.
"""

import json
from datetime import UTC, datetime, timedelta
from typing import Any

import numpy as np
import sqlalchemy as sa
from alembic import op

revision = "0014"
down_revision = "0013"

_UNFINISHED = "status IN ('queued', 'running')"
_TURN = 360.0
_BAND = ("mean", "lower", "upper")
_TASKS = sa.table(
    "tasks",
    *map(sa.column, ("fit_id", "stage", "attempt", "excused", "pairs", "window_number")),
    sa.column("batch", sa.JSON),
)


def upgrade() -> None:
    results = op.create_table(
        "stage_results",
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("kind", sa.String(16), primary_key=True),
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
    )
    connection = op.get_bind()
    op.execute(
        "INSERT INTO stage_results SELECT fit_id, 'group', CAST(number AS TEXT), record FROM group_fits "
        f"WHERE fit_id IN (SELECT id FROM fits WHERE {_UNFINISHED})"
    )
    op.execute(
        "INSERT INTO stage_results SELECT fit_id, 'result', '', record FROM backtest_windows WHERE variant = 'result'"
    )
    of_one_target = sa.text(
        "SELECT fits.id, input_kind FROM fits JOIN datasets ON datasets.id = dataset_id WHERE status = 'succeeded' "
        "AND fits.id IN (SELECT fit_id FROM backtest_windows WHERE variant = 'model')"
    )
    for fit_id, kind in connection.execute(of_one_target).all():
        record = json.dumps(_result(_windows(fit_id, "model"), _windows(fit_id, "single_output"), kind))
        connection.execute(results.insert(), {"fit_id": fit_id, "kind": "result", "key": "", "record": record})
    _restart_unfinished()
    for table in ("group_fits", "plan_parts", "backtest_windows"):
        op.drop_table(table)


def _restart_unfinished() -> None:
    connection, new = op.get_bind(), {"attempt": 0, "excused": 0, "pairs": 0}
    for fit_id in connection.scalars(sa.text("SELECT DISTINCT fit_id FROM tasks WHERE stage = 'sections'")).all():
        connection.execute(_TASKS.delete().where(_TASKS.c.fit_id == fit_id))
        connection.execute(_TASKS.insert().values(fit_id=fit_id, stage="plan", batch=[[]], **new))
    backtests = f"kind = 'backtest' AND {_UNFINISHED}"
    op.execute(f"DELETE FROM tasks WHERE fit_id IN (SELECT id FROM fits WHERE {backtests})")
    for table in ("output_fits", "pair_fits", "target_fits", "group_fits", "plan_parts"):
        op.execute(f"DELETE FROM {table} WHERE fit_id IN (SELECT id FROM fits WHERE kind = 'window')")
    op.execute("DELETE FROM fits WHERE kind = 'window'")
    op.execute(f"UPDATE fits SET pairs_issued = 0, warnings = '[]' WHERE {backtests}")
    query = sa.text(f"SELECT id, pairs_total, request FROM fits WHERE {backtests}").columns(request=sa.JSON)
    for fit_id, runs, request in connection.execute(query).all():
        for run in range(1 if "table" in request else runs):
            connection.execute(
                _TASKS.insert().values(fit_id=fit_id, stage="cut", batch=[[str(run)]], window_number=run, **new)
            )


def _windows(fit_id: str, variant: str) -> list[dict[str, Any]]:
    query = sa.text("SELECT record FROM backtest_windows WHERE fit_id = :fit AND variant = :variant ORDER BY position")
    return list(map(json.loads, op.get_bind().scalars(query, {"fit": fit_id, "variant": variant})))


def _result(with_sources: list[dict[str, Any]], alone: list[dict[str, Any]], kind: str) -> dict[str, Any]:
    """As the earlier releases worked it out whenever it was read. The first of them stored no baseline."""
    rows = [
        {
            "window": number,
            "x": _as_point(x, kind),
            **{name: full[name][row] for name in ("y", *_BAND)},
            **{f"single_output_{name}": single[name][row] for name in _BAND},
            "baseline_mean": full["baseline"]["mean"][row] if full.get("baseline") else None,
        }
        for number, (full, single) in enumerate(zip(with_sources, alone, strict=True))
        for row, x in enumerate(full["x"])
    ]
    naive = [window["baseline"] for window in with_sources if window.get("baseline")]
    baseline = _scores(naive) if naive else None
    return {"model": _scores(with_sources), "single_output": _scores(alone), "baseline": baseline, "rows": rows}


def _scores(windows: list[dict[str, Any]]) -> dict[str, float]:
    y, mean, lower, upper, crps = np.hstack([[window[name] for name in ("y", *_BAND, "crps")] for window in windows])
    misses, inside = np.abs(y - mean), (lower <= y) & (y <= upper)
    if windows[0].get("turns"):
        misses = np.abs((y - mean + _TURN / 2) % _TURN - _TURN / 2)
        inside = (y - lower) % _TURN <= (upper - lower) % _TURN
    return {"mae": misses.mean(), "rmse": np.sqrt((misses**2).mean()), "crps": crps.mean(), "coverage": inside.mean()}


def _as_point(x: list[float], kind: str) -> float | str | list[float]:
    if kind == "datetime":
        return (datetime.fromtimestamp(0, UTC) + timedelta(seconds=x[0])).isoformat().replace("+00:00", "Z")
    return x[0] if len(x) == 1 else x
