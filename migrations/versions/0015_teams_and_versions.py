"""Add teams, named keys, the audit trail, datasets' versions and pinned fits. What is stored joins the team default."""

import sqlalchemy as sa
from alembic import op

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    for table in ("datasets", "fits"):
        op.add_column(table, sa.Column("team", sa.Text, nullable=False, server_default="default"))
    op.add_column("outputs", sa.Column("removed", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("outputs", sa.Column("earlier", sa.JSON))
    op.add_column("models", sa.Column("pinned_fit_id", sa.String(32)))
    op.add_column("records", sa.Column("fit_id", sa.String(32)))
    op.create_table(
        "versions",
        sa.Column("dataset_id", sa.String(32), sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("key", sa.Text),
        *(sa.Column(name, sa.Integer, nullable=False) for name in ("added", "changed", "withdrawn")),
        sa.Column("reverts_to", sa.Integer),
    )
    op.create_table(
        "api_keys",
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("team", sa.Text, nullable=False),
        sa.Column("role", sa.String(16), nullable=False),
        sa.Column("digest", sa.String(64), nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("revoked_at", sa.DateTime(timezone=True)),
    )
    op.create_table(
        "audit",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("team", sa.Text, nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("key", sa.Text),
        sa.Column("action", sa.Text, nullable=False),
        sa.Column("resource", sa.Text, nullable=False),
        sa.Column("request_id", sa.Text),
        sa.Index("audit_by_age", "at"),
    )
