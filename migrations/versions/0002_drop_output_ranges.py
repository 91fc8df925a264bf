"""Drop each output's range of inputs, which no answer uses."""

from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    # Not in batch mode: on SQLite that rebuilds the table, and dropping the old one would cascade to every chunk.
    op.execute("ALTER TABLE outputs DROP COLUMN x_min")
    op.execute("ALTER TABLE outputs DROP COLUMN x_max")
