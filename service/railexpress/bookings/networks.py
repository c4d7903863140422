"""Stored networks, so that an id works after a restart and on any replica."""

import time
from collections.abc import Collection

import sqlalchemy as sa

from railexpress.bookings.database import Database
from railexpress.bookings.service_record import ServiceRecord
from railexpress.bookings.tables import documents, networks

KEPT_S = 7 * 86_400
"""How long a network that no ledger draws on is kept after its last use, by the real clock."""


def store(database: Database, connection: sa.Connection, network_id: str, source: bytes) -> None:
    insert = database.insert(networks).values(id=network_id, used=int(time.time()), source=source)
    connection.execute(
        insert.on_conflict_do_update(index_elements=["id"], set_={"used": insert.excluded.used})
    )


def fetch(connection: sa.Connection, network_id: str) -> bytes | None:
    if not network_id.isalnum():
        return None
    source: bytes | None = connection.scalar(sa.select(networks.c.source).where(networks.c.id == network_id))
    return source


def expire(database: Database, used: Collection[str], now: float) -> None:
    """Notes that these networks have just been used, and deletes those that nothing uses."""
    with database.writing() as connection:
        records = connection.scalars(sa.select(documents.c.body).where(documents.c.kind == "record")).all()
        published = {
            each.network_id for body in records for each in ServiceRecord.from_json(body).publications
        }
        connection.execute(
            networks.update().where(networks.c.id.in_({*used, *published})).values(used=int(now))
        )
        connection.execute(networks.delete().where(networks.c.used < int(now) - KEPT_S))
