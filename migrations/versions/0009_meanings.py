"""An output has keys, a variable and a role. Null is what every older output is: a series to forecast, with no keys."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.add_column("outputs", sa.Column("meaning", sa.Text))
