"""The first tables."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "1"
down_revision = None


def _table(name: str, key: dict[str, Any], *, nullable: tuple[str, ...] = (), **others: Any) -> None:
    op.create_table(
        name,
        *(sa.Column(column, kind, primary_key=True) for column, kind in key.items()),
        *(sa.Column(column, kind, nullable=column in nullable) for column, kind in others.items()),
    )


def upgrade() -> None:
    text, number, data = sa.Text, sa.BigInteger, sa.LargeBinary
    _table("networks", {"id": text}, used=number, source=data)
    _table("ledgers", {"name": text}, position=number, still_clock=number, nullable=("still_clock",))
    _table("documents", {"ledger": text, "kind": text}, position=number, body=text)
    _table(
        "bookings",
        {"ledger": text, "reference": text, "customer": text},
        position=number,
        cancelled=sa.Boolean,
        loaded_after=number,
        delivered_from=number,
        ends=number,
        body=text,
        nullable=("loaded_after", "delivered_from"),
    )
    _table("changes", {"ledger": text, "position": number}, customer=text, body=text)
    _table("answers", {"ledger": text, "customer": text, "key": text}, digest=data, answer=data)
    op.create_index("bookings_in_order", "bookings", ["ledger", "position"], unique=True)
    op.create_index("bookings_of_customer", "bookings", ["ledger", "customer", "position"])
    op.create_index("changes_of_customer", "changes", ["ledger", "customer", "position"])
