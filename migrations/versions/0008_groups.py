"""Store what is learned from groups of series, and plan afresh what an older format left unfinished."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_UNFINISHED = "kind = 'fit' AND status IN ('queued', 'running')"


def upgrade() -> None:
    op.create_table(
        "group_fits",
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
    )
    for table in ("tasks", "output_fits", "pair_fits", "target_fits"):
        op.execute(f"DELETE FROM {table} WHERE fit_id IN (SELECT id FROM fits WHERE {_UNFINISHED})")
    op.execute(
        f"UPDATE fits SET format_version = 3, plan = NULL, pairs_issued = 0, warnings = '[]' WHERE {_UNFINISHED}"
    )
    op.execute(
        "INSERT INTO tasks (fit_id, stage, attempt, excused, batch, pairs) "
        f"SELECT id, 'plan', 0, 0, '[[]]', 0 FROM fits WHERE {_UNFINISHED}"
    )
    # A backtest's task carries the records of its window so far. The window starts again without them.
    tasks, connection = (
        sa.table("tasks", sa.column("id"), sa.column("stage"), sa.column("batch", sa.JSON)),
        op.get_bind(),
    )
    for task, batch in connection.execute(sa.select(tasks.c.id, tasks.c.batch).where(tasks.c.stage == "windows")).all():
        connection.execute(sa.update(tasks).where(tasks.c.id == task).values(batch=[item[:2] for item in batch]))
