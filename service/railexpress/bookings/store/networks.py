"""Stored networks, so that an id works after a restart and on any replica."""

import time
from collections.abc import Collection
from typing import TypeVar

import sqlalchemy as sa

from railexpress.bookings.store.codec import RECORD, decode_record
from railexpress.bookings.store.database import Database
from railexpress.bookings.store.tables import documents, networks

_Value = TypeVar("_Value")

KEPT_S = 7 * 86_400
"""How long a network that no ledger draws on is kept after its last use, by the real clock."""


def store(
    database: Database, connection: sa.Connection, network_id: str, source: bytes, *, published: bool = False
) -> None:
    news = {"used": int(time.time()), **({"published": True} if published else {})}
    insert = database.insert(networks).values(id=network_id, source=source, **news)
    connection.execute(insert.on_conflict_do_update(index_elements=["id"], set_=news))


def fetch(connection: sa.Connection, network_id: str) -> bytes | None:
    return _look_up(connection, networks.c.source, network_id)


def was_published(connection: sa.Connection, network_id: str) -> bool | None:
    """Whether any ledger has, or has had, this network. None if it is not stored."""
    return _look_up(connection, networks.c.published, network_id)


def _look_up(connection: sa.Connection, column: sa.ColumnElement[_Value], network_id: str) -> _Value | None:
    query = sa.select(column).where(networks.c.id == network_id)
    return connection.scalar(query) if network_id.isalnum() else None


def expire(database: Database, used: Collection[str], now: float) -> None:
    """Notes that these networks have just been used, and deletes those that nothing uses."""
    with database.writing() as connection:
        records = connection.scalars(sa.select(documents.c.body).where(documents.c.kind == RECORD)).all()
        published = {each.network_id for body in records for each in decode_record(body).publications}
        in_use = networks.c.id.in_({*used, *published})
        connection.execute(networks.update().where(in_use).values(used=int(now)))
        connection.execute(networks.delete().where(networks.c.used < int(now) - KEPT_S))
