"""Note which workers are alive, when each task was queued, and which webhooks have asked for a pause."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column("tasks", sa.Column("queued_at", sa.Double))
    op.create_table(
        "workers",
        sa.Column("holder", sa.String(32), primary_key=True),
        sa.Column("host", sa.Text, nullable=False),
        sa.Column("alive_until", sa.Double, nullable=False),
    )
    op.create_table(
        "receivers",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("refusals", sa.Integer, nullable=False),
        sa.Column("paused_until", sa.Double, nullable=False),
        sa.Column("is_gone", sa.Boolean, nullable=False),
    )
