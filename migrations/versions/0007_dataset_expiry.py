"""A dataset that its caller may never learn of expires."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("expires_at", sa.Double))
    op.create_index("datasets_by_expiry", "datasets", ["expires_at"])
