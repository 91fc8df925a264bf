"""Add standing models."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.create_table(
        "models",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("dataset_id", sa.String(32), sa.ForeignKey("datasets.id", ondelete="CASCADE"), nullable=False),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="SET NULL")),
        sa.Column("pending_fit_id", sa.String(32)),
        sa.Column("seen_version", sa.Integer, nullable=False),
        sa.Column("kept", sa.JSON, nullable=False),
        sa.Column("error", sa.JSON(none_as_null=True)),
    )
