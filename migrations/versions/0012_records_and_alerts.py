"""Add standing models' records, rules, events and deliveries, and each output's last input."""

import sqlalchemy as sa
from alembic import op

revision = "0012"
down_revision = "0011"


def _model(primary_key: bool = True) -> sa.Column[str]:
    owner = sa.ForeignKey("models.name", ondelete="CASCADE")
    return sa.Column("model", sa.Text, owner, primary_key=primary_key, nullable=False)


def upgrade() -> None:
    op.add_column("outputs", sa.Column("last", sa.Double))
    op.create_table(
        "watches",
        _model(),
        sa.Column("rules", sa.JSON, nullable=False),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("fit_id", sa.String(32)),
        sa.Column("check_id", sa.String(32)),
        sa.Column("due_at", sa.Double),
        sa.Column("warnings", sa.JSON, nullable=False),
    )
    op.create_table(
        "watched",
        _model(),
        sa.Column("output", sa.Text, primary_key=True),
        sa.Column("errors", sa.Double, nullable=False),
        sa.Column("sizes", sa.Double, nullable=False),
        sa.Column("memories", sa.JSON, nullable=False),
    )
    op.create_table(
        "records",
        _model(),
        sa.Column("output", sa.Text, primary_key=True),
        sa.Column("origin", sa.Double, primary_key=True),
        sa.Column("last", sa.Double, nullable=False),
        sa.Column("level", sa.Double, nullable=False),
        sa.Column("scale", sa.Double, nullable=False),
        sa.Column("turns", sa.Boolean, nullable=False),
        sa.Column("numbers", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "events",
        sa.Column("id", sa.String(32), primary_key=True),
        _model(primary_key=False),
        sa.Column("rule", sa.Text, nullable=False),
        sa.Column("kind", sa.String(16), nullable=False),
        sa.Column("output", sa.Text, nullable=False),
        sa.Column("opened_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("closed_at", sa.DateTime(timezone=True)),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("since", sa.Double, nullable=False),
        sa.Column("input_kind", sa.String(16), nullable=False),
    )
    op.create_index("events_by_model", "events", ["model", "closed_at", "output"])
    op.create_table(
        "deliveries",
        sa.Column("event_id", sa.String(32), sa.ForeignKey("events.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("closes", sa.Boolean, primary_key=True),
        sa.Column("address", sa.Text, nullable=False),
        sa.Column("body", sa.LargeBinary, nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
        sa.Column("error", sa.Text),
    )
    op.create_index("deliveries_by_status", "deliveries", ["status", "address", "due_at"])
