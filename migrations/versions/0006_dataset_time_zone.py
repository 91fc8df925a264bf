"""A dataset keeps the zone that its file was read in."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("datasets", sa.Column("time_zone", sa.Text))
