"""Read a fit's progress from its open tasks, so that no result has to be counted on the fit's row."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("pairs", sa.Integer, nullable=False, server_default="0"))
    op.execute("UPDATE tasks SET pairs = json_array_length(batch) WHERE stage IN ('pairs', 'windows')")
    # Not in batch mode: on SQLite that rebuilds the table, and dropping the old one would cascade to every result.
    op.execute("ALTER TABLE fits DROP COLUMN open_tasks")
    op.execute("ALTER TABLE fits RENAME COLUMN pairs_done TO pairs_issued")
    op.execute(
        "UPDATE fits SET pairs_issued = pairs_issued + (SELECT sum(pairs) FROM tasks WHERE fit_id = fits.id) "
        "WHERE id IN (SELECT fit_id FROM tasks)"
    )
