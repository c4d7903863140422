"""Adds the index of each booking's history, and the columns by which lists select bookings.

Earlier releases would ignore live feeds, closed stations and where freight was found.
"""

import json

import sqlalchemy as sa
from alembic import op

revision = "7"
down_revision = "6"

_STEP = 5_000


def upgrade() -> None:
    op.add_column("bookings", sa.Column("lost", sa.Boolean, nullable=False, server_default=sa.false()))
    op.add_column("bookings", sa.Column("ready", sa.BigInteger))
    op.add_column("bookings", sa.Column("lateness", sa.BigInteger))
    op.add_column("changes", sa.Column("reference", sa.Text))
    _fill_references()
    op.create_index("changes_of_booking", "changes", ["ledger", "reference", "customer", "position"])


def _fill_references() -> None:
    """Schemas 1 and 2 stored a booking as an array, with its reference second."""
    connection = op.get_bind()
    changes = sa.table("changes", *map(sa.column, ("ledger", "position", "reference", "body")))
    key = changes.c["ledger", "position"]
    page = sa.select(*key, changes.c.body).order_by(*key).limit(_STEP)
    fill = changes.update().where(key[0] == sa.bindparam("name"), key[1] == sa.bindparam("at"))
    last = ("", 0)
    while rows := connection.execute(page.where(sa.tuple_(*key) > last)).all():
        stored = (json.loads(row.body) for row in rows)
        references = (each[1] if isinstance(each, list) else each["reference"] for each in stored)
        connection.execute(
            fill,
            [
                {"name": row.ledger, "at": row.position, "reference": reference}
                for row, reference in zip(rows, references, strict=True)
            ],
        )
        last = rows[-1].ledger, rows[-1].position
