"""One ledger's rows: its head, its log, its documents, its bookings and its stored answers.

A position alone does not identify a log entry, because a restore or a failover can rewind the log, whose
positions are then used again. So the log is divided into epochs. Each has a random number and one writer,
who continues it only from the very position that it last wrote. A position with its epoch therefore names
one entry, and everything before it, for good. What was written before schema 4 is epoch 0.

A purge leaves gaps in the log. Each of its steps takes a position and records how far its gaps reach, so
that a reader who has missed an entry can be told from one who has not.
"""

import secrets
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import sqlalchemy as sa
from sqlalchemy import Connection, bindparam

from railexpress.bookings.domain.booking import Booking, BookingChangeKind, BookingKey
from railexpress.bookings.domain.errors import KeyReusedError, NotFoundError
from railexpress.bookings.store import codec
from railexpress.bookings.store.database import Database
from railexpress.bookings.store.tables import answers, bookings, changes, documents, epochs, ledgers, purges
from railexpress.common.names import quoted


def _where(table: sa.Table, *names: str) -> Any:
    return sa.and_(*(table.c[name] == bindparam(f"of_{name}") for name in names))


_HEAD = sa.select(ledgers.c.position, ledgers.c.epoch, ledgers.c.still_clock).where(_where(ledgers, "name"))
_LOCKED_HEAD = _HEAD.with_for_update()
_MOVE_HEAD = ledgers.update().where(_where(ledgers, "name"))
_EPOCH = (
    sa.select(epochs.c.epoch)
    .where(_where(epochs, "ledger"), epochs.c.position <= bindparam("at"))
    .order_by(epochs.c.position.desc())
    .limit(1)
)
_NEW_EPOCHS = (
    sa.select(epochs.c.position, epochs.c.epoch)
    .where(_where(epochs, "ledger"), epochs.c.position.between(bindparam("first"), bindparam("last")))
    .order_by(epochs.c.position)
)
_ANSWER = sa.select(answers.c.digest, answers.c.answer).where(_where(answers, "ledger", "customer", "key"))
_THE_BOOKING = _where(bookings, "ledger", "customer", "reference")
_BOOKING = sa.select(bookings.c.body).where(_THE_BOOKING)
_CHANGE_BOOKING = bookings.update().where(_THE_BOOKING)
_QUERIED = ("cancelled", "loaded_after", "delivered_from", "ends", "expires", "lost", "ready", "lateness")
_ADD_ANSWER, _ADD_BOOKING, _ADD_CHANGE = answers.insert(), bookings.insert(), changes.insert()
_NEW_DOCUMENTS = sa.select(documents.c.kind, documents.c.body).where(
    _where(documents, "ledger"), documents.c.position > bindparam("after")
)
_NEW_CHANGES = (
    sa.select(changes.c.body)
    .where(_where(changes, "ledger"), changes.c.position > bindparam("after"))
    .order_by(changes.c.position)
)
_HISTORY = (
    sa.select(changes.c.body)
    .where(_where(changes, "ledger", "customer", "reference"))
    .order_by(changes.c.position.desc())
    .limit(1_000)
)
_LAST_PURGE = sa.select(sa.func.max(purges.c.position)).where(
    _where(purges, "ledger"), purges.c.reach > bindparam("after")
)
_LAST_OWN_PURGE = _LAST_PURGE.where(_where(purges, "customer"))
_PAGE = 5_000


class Head(NamedTuple):
    """The log's end, and the instant that a still clock has been moved to."""

    position: int
    epoch: int
    still_clock: int | None = None


class Idempotency(NamedTuple):
    """A caller's key for a write. The operator's `customer` is empty.

    `digests` are those of what it asks: the one to store, and then any that an earlier release stored.
    """

    customer: str
    key: str
    digests: tuple[bytes, ...]


class LogEntries(NamedTuple):
    """What was written after some position: the documents' texts by kind, and the bookings' in order."""

    head: Head
    documents: dict[str, str]
    bookings: Sequence[str]


def is_live(since: int) -> Any:
    """`Booking.is_live` in SQL."""
    return ~bookings.c.cancelled & (bookings.c.loaded_after.is_(None) | (bookings.c.ends >= since))


def is_settled(before: int) -> Any:
    """Delivered or cancelled, and ended before this instant, which must be in the past."""
    return ~is_live(before) & (bookings.c.ends < before)


class Log:
    """Only one thread at a time may `append` or `remove`, and it must have locked the head."""

    def __init__(self, database: Database, name: str) -> None:
        self._database, self._name = database, name
        self._last_written: tuple[int, int] | None = None

    def head(self, connection: Connection, *, lock: bool = False) -> Head:
        """Raises NotFoundError if there is no such ledger."""
        row = connection.execute(_LOCKED_HEAD if lock else _HEAD, {"of_name": self._name}).first()
        if row is None:
            raise NotFoundError(f"there is no ledger {quoted(self._name)}; publish a timetable to make it")
        return Head(*row)

    def make_if_new(self, connection: Connection) -> None:
        insert = self._database.insert(ledgers).values(name=self._name, position=0)
        connection.execute(insert.on_conflict_do_nothing())

    def has(self, connection: Connection, head: Head, position: int, epoch: int) -> bool:
        """Whether the log that ends at this head has that entry."""
        if position >= head.position:
            return (position, epoch) == head[:2]
        return epoch == self.epoch_at(connection, position)

    def epoch_at(self, connection: Connection, position: int) -> int:
        return connection.scalar(_EPOCH, {"of_ledger": self._name, "at": position}) or 0

    def epochs_begun(self, connection: Connection, first: int, last: int) -> Sequence[Any]:
        """The position and the number of each epoch that begins from the first position to the last."""
        return connection.execute(_NEW_EPOCHS, {"of_ledger": self._name, "first": first, "last": last}).all()

    def identity(self, connection: Connection) -> int:
        """Its first epoch, which no other ledger of this name has had or will have."""
        return self.epoch_at(connection, 1)

    def last_purge(self, connection: Connection, after: int, customer: str = "") -> int:
        """The position of the last purge of any entry after this one, or 0. No customer means any."""
        query = _LAST_OWN_PURGE if customer else _LAST_PURGE
        return (
            connection.scalar(query, {"of_ledger": self._name, "of_customer": customer, "after": after}) or 0
        )

    def last_document(self, connection: Connection) -> int:
        """The position at which a document was last written."""
        query = sa.select(sa.func.max(documents.c.position)).where(documents.c.ledger == self._name)
        return connection.scalar(query) or 0

    def entries_by_customer(self, connection: Connection, after: int, until: int) -> dict[str, int]:
        """How many changes each customer's bookings have had between these positions."""
        within = changes.c.ledger == self._name, changes.c.position.between(after + 1, until)
        # Counted here, since GROUP BY would make SQLite go through the customers' index of the whole log.
        return Counter(connection.scalars(sa.select(changes.c.customer).where(*within)))

    def purged_before(self, connection: Connection) -> int:
        """The latest instant before which a purge has deleted bookings, or 0."""
        query = sa.select(documents.c.body).where(_where(documents, "ledger", "kind"))
        body = connection.scalar(query, {"of_ledger": self._name, "of_kind": codec.PURGE})
        return codec.decode_purge(body) if body else 0

    def entries_after(self, connection: Connection, position: int, epoch: int) -> LogEntries | None:
        """None if the log has lost that entry, or has gaps after it. The connection must see one commit."""
        head = self.head(connection)
        if not self.has(connection, head, position, epoch):
            return None
        if position < head.position and self.last_purge(connection, position):
            return None
        changed = connection.scalars(_NEW_CHANGES, {"of_ledger": self._name, "after": position}).all()
        return LogEntries(head, self.documents(connection, position), changed)

    def documents(self, connection: Connection, after: int = 0) -> dict[str, str]:
        rows = connection.execute(_NEW_DOCUMENTS, {"of_ledger": self._name, "after": after})
        return {row.kind: row.body for row in rows}

    def live_page(self, connection: Connection, since: int, after: int) -> Sequence[Any]:
        """The position and the text of the next few live bookings."""
        query = sa.select(bookings.c.position, bookings.c.body).order_by(bookings.c.position).limit(_PAGE)
        wanted = bookings.c.ledger == self._name, bookings.c.position > after, is_live(since)
        return connection.execute(query.where(*wanted)).all()

    def bookings(self, connection: Connection, keys: Sequence[BookingKey]) -> list[Booking]:
        """Those of these bookings that exist."""
        if len(keys) == 1:
            bodies = connection.scalars(_BOOKING, self._key_parameters(keys[0]))
        else:
            customers, references = zip(*keys, strict=True)
            among = bookings.c.reference.in_(references), bookings.c.customer.in_(set(customers))
            bodies = connection.scalars(
                sa.select(bookings.c.body).where(bookings.c.ledger == self._name, *among)
            )
        wanted = set(keys)
        return [each for each in codec.decode_bookings(bodies.all()) if each.key in wanted]

    def versions(self, connection: Connection, key: BookingKey) -> list[Booking]:
        """The booking after each of its last changes, the oldest first. Empty if there is no such booking."""
        bodies = connection.scalars(_HISTORY, self._key_parameters(key)).all()
        return list(codec.decode_bookings(reversed(bodies)))

    def first_answer(self, connection: Connection, once: Idempotency) -> bytes | None:
        key = {"of_ledger": self._name, "of_customer": once.customer, "of_key": once.key}
        if (found := connection.execute(_ANSWER, key).first()) and found.digest not in once.digests:
            raise KeyReusedError(f"the idempotency key {quoted(once.key)} has been used for another request")
        return found.answer if found else None

    def keep_answer(self, connection: Connection, once: Idempotency, answer: bytes, now: float) -> None:
        key = {"ledger": self._name, "customer": once.customer, "key": once.key}
        connection.execute(
            _ADD_ANSWER, {**key, "digest": once.digests[0], "answer": answer, "created": int(now)}
        )

    def append(
        self,
        connection: Connection,
        head: Head,
        bodies: dict[str, str],
        changed: Iterable[tuple[Booking, str]],
        still_clock: int | None,
    ) -> Head:
        """Each changed booking, with its text, takes one position. The documents and the clock share one."""
        position = head.position + (bool(bodies) or still_clock != head.still_clock)
        for kind, body in bodies.items():
            self._put_document(connection, kind, position, body)
        position = self._append_bookings(connection, changed, position)
        return head if position == head.position else self._advance(connection, head, position, still_clock)

    def remove(self, connection: Connection, head: Head, entries: dict[int, str], before: int) -> None:
        """Deletes the entries at these positions, each with its customer, for a purge up to this instant."""
        if before > self.purged_before(connection):
            self._put_document(connection, codec.PURGE, head.position + 1, codec.encode_purge(before))
        connection.execute(
            changes.delete().where(changes.c.ledger == self._name, changes.c.position.in_(entries))
        )
        reach = {customer: position for position, customer in sorted(entries.items())}
        rows = [
            {"ledger": self._name, "customer": customer, "position": head.position + 1, "reach": last}
            for customer, last in reach.items()
        ]
        # Whoever has missed an earlier purge that reaches no further has missed this one too.
        outdone = (purges.c[name] == bindparam(name) for name in ("ledger", "customer"))
        connection.execute(purges.delete().where(*outdone, purges.c.reach <= bindparam("reach")), rows)
        connection.execute(purges.insert(), rows)
        self._advance(connection, head, head.position + 1, head.still_clock)

    def _put_document(self, connection: Connection, kind: str, position: int, body: str) -> None:
        row = {"position": position, "body": body}
        insert = self._database.insert(documents).values(ledger=self._name, kind=kind, **row)
        connection.execute(insert.on_conflict_do_update(index_elements=["ledger", "kind"], set_=row))

    def _advance(self, connection: Connection, head: Head, position: int, still_clock: int | None) -> Head:
        epoch = head.epoch
        if self._last_written != head[:2]:
            epoch = 1 + secrets.randbits(62)
            connection.execute(
                epochs.insert(), {"ledger": self._name, "position": head.position + 1, "epoch": epoch}
            )
        # Before the commit, whose outcome may stay unknown.
        self._last_written = position, epoch
        new = Head(position, epoch, still_clock)
        connection.execute(_MOVE_HEAD, {"of_name": self._name, **new._asdict()})
        return new

    def _append_bookings(
        self, connection: Connection, changed: Iterable[tuple[Booking, str]], position: int
    ) -> int:
        added, renewed, updated, log = [], [], [], []
        for booking, body in changed:
            position += 1
            key = {"ledger": self._name, "customer": booking.customer, "reference": booking.reference}
            log.append({**key, "position": position, "body": body})
            columns = {name: getattr(booking, name) for name in _QUERIED}
            if booking.version == 1:
                added.append(log[-1] | columns)
                continue
            row = {**self._key_parameters(booking.key), **columns, "body": body}
            if booking.last_change in (BookingChangeKind.BOOKED, BookingChangeKind.HELD):
                renewed.append(row | {"position": position})  # It has the reference of an earlier hold.
            else:
                updated.append(row)
        statements = _ADD_BOOKING, _CHANGE_BOOKING, _CHANGE_BOOKING, _ADD_CHANGE
        for statement, rows in zip(statements, (added, renewed, updated, log), strict=True):
            if rows:
                connection.execute(statement, rows)
        return position

    def _key_parameters(self, key: BookingKey) -> dict[str, str]:
        return {"of_ledger": self._name, "of_customer": key[0], "of_reference": key[1]}
