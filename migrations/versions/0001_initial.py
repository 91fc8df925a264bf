"""Datasets, fits, their results and the work ledger."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "datasets",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("name", sa.Text),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("input_kind", sa.String(16), nullable=False),
        sa.Column("input_names", sa.JSON, nullable=False),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_table(
        "outputs",
        sa.Column("dataset_id", sa.String(32), sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, nullable=False),
        sa.Column("count", sa.Integer, nullable=False),
        sa.Column("x_min", sa.JSON, nullable=False),
        sa.Column("x_max", sa.JSON, nullable=False),
    )
    op.create_table(
        "chunks",
        sa.Column("dataset_id", sa.String(32), primary_key=True),
        sa.Column("output", sa.Text, primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("dimensions", sa.Integer, nullable=False),
        sa.Column("x", sa.LargeBinary, nullable=False),
        sa.Column("y", sa.LargeBinary, nullable=False),
        sa.Column("noise_sd", sa.LargeBinary),
        sa.ForeignKeyConstraint(["dataset_id", "output"], ["outputs.dataset_id", "outputs.name"], ondelete="CASCADE"),
    )
    op.create_table(
        "fits",
        sa.Column("id", sa.String(32), primary_key=True),
        sa.Column("dataset_id", sa.String(32), sa.ForeignKey("datasets.id"), nullable=False),
        sa.Column("dataset_version", sa.Integer, nullable=False),
        sa.Column("kind", sa.String(16), nullable=False),
        sa.Column("format_version", sa.Integer, nullable=False),
        sa.Column("status", sa.String(16), nullable=False),
        sa.Column("open_tasks", sa.Integer, nullable=False),
        sa.Column("served_at", sa.Double, nullable=False),
        sa.Column("pairs_done", sa.Integer, nullable=False),
        sa.Column("pairs_total", sa.Integer, nullable=False),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("finished_at", sa.DateTime(timezone=True)),
        sa.Column("error", sa.JSON(none_as_null=True)),
        sa.Column("warnings", sa.JSON, nullable=False),
        sa.Column("model", sa.JSON, nullable=False),
        sa.Column("request", sa.JSON, nullable=False),
        sa.Column("plan", sa.Text),
        sa.Index("fits_by_dataset", "dataset_id"),
        sa.Index("fits_by_status", "status"),
    )
    op.create_table(
        "output_fits",
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
    )
    op.create_table(
        "pair_fits",
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("first", sa.Text, primary_key=True),
        sa.Column("second", sa.Text, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
        sa.Index("pair_fits_by_second", "fit_id", "second"),
    )
    op.create_table(
        "target_fits",
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
    )
    op.create_table(
        "backtest_windows",
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("variant", sa.String(16), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("record", sa.Text, nullable=False),
    )
    op.create_table(
        "tasks",
        sa.Column("id", sa.BigInteger().with_variant(sa.Integer, "sqlite"), primary_key=True),
        sa.Column("fit_id", sa.String(32), sa.ForeignKey("fits.id", ondelete="CASCADE"), nullable=False),
        sa.Column("stage", sa.String(16), nullable=False),
        sa.Column("attempt", sa.Integer, nullable=False),
        sa.Column("excused", sa.Integer, nullable=False),
        sa.Column("holder", sa.String(32)),
        sa.Column("lease_until", sa.Double),
        sa.Column("batch", sa.JSON, nullable=False),
        sa.Index("tasks_by_fit", "fit_id", "holder", "id"),
        sa.Index("tasks_by_lease", "lease_until"),
        sqlite_autoincrement=True,
    )
    op.create_table(
        "counters",
        sa.Column("name", sa.String(32), primary_key=True),
        sa.Column("shard", sa.Integer, primary_key=True),
        sa.Column("value", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "replies",
        sa.Column("key", sa.String(64), primary_key=True),
        sa.Column("fingerprint", sa.String(64), nullable=False),
        sa.Column("created_at", sa.Double, nullable=False),
        sa.Column("status", sa.Integer),
        sa.Column("location", sa.Text),
        sa.Column("body", sa.LargeBinary),
        sa.Index("replies_by_age", "created_at"),
    )
