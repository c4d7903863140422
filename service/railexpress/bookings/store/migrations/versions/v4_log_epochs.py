"""Gives the log its epochs and its record of purges, and each idempotency key the time when it was used."""

import time

import sqlalchemy as sa
from alembic import op

revision = "4"
down_revision = "3"


def upgrade() -> None:
    op.add_column("ledgers", sa.Column("epoch", sa.BigInteger, nullable=False, server_default="0"))
    op.create_table(
        "epochs",
        sa.Column("ledger", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("epoch", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "purges",
        sa.Column("ledger", sa.Text, primary_key=True),
        sa.Column("customer", sa.Text, primary_key=True),
        sa.Column("position", sa.BigInteger, primary_key=True),
        sa.Column("reach", sa.BigInteger, nullable=False),
    )
    # As a default, the time reaches the old rows without rewriting them.
    now = str(int(time.time()))
    op.add_column("answers", sa.Column("created", sa.BigInteger, nullable=False, server_default=now))
