"""Keep a dataset's empty rows, and the file that it was made from."""

import sqlalchemy as sa
from alembic import op

revision = "0013"
down_revision = "0012"


def _dataset() -> sa.Column[str]:
    return sa.Column("dataset_id", sa.String(32), sa.ForeignKey("datasets.id", ondelete="CASCADE"), primary_key=True)


def upgrade() -> None:
    op.create_table(
        "blanks",
        _dataset(),
        sa.Column("version", sa.Integer, primary_key=True),
        sa.Column("x", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "originals",
        _dataset(),
        sa.Column("style", sa.JSON, nullable=False),
        sa.Column("options", sa.Text, nullable=False),
        sa.Column("content", sa.LargeBinary),
    )
