"""Let the tasks of a whole table's backtest say which window they belong to."""

import sqlalchemy as sa
from alembic import op

revision = "0011"
down_revision = "0010"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("window_number", sa.Integer))
