"""One ledger. The database holds it; the copy in memory catches up from the log before each use."""

import threading
import time
from collections.abc import Callable
from datetime import datetime
from typing import Any, NamedTuple, TypeVar

import numpy as np
import sqlalchemy as sa
from sqlalchemy import Connection, bindparam

from railexpress.bookings.domain.booking import Booking, BookingKey
from railexpress.bookings.domain.errors import KeyReusedError, NotFoundError
from railexpress.bookings.domain.service_record import Publication, ServiceRecord
from railexpress.bookings.operations.transaction import Difference, LedgerState, Transaction, free_room
from railexpress.bookings.store import codec, networks
from railexpress.bookings.store.database import Database, waiting_for
from railexpress.bookings.store.tables import answers, bookings, changes, documents, ledgers
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.names import quoted
from railexpress.model.network.network import Network

_Taken = TypeVar("_Taken")
_Head = tuple[int, int | None]
"""The position of the log's end, and the instant that a still clock has been moved to."""


def _where(table: sa.Table, *names: str) -> Any:
    return sa.and_(*(table.c[name] == bindparam(f"of_{name}") for name in names))


_HEAD = sa.select(ledgers.c.position, ledgers.c.still_clock).where(_where(ledgers, "name"))
_LOCKED_HEAD = _HEAD.with_for_update()
_MOVE_HEAD = ledgers.update().where(_where(ledgers, "name"))
_ANSWER = sa.select(answers.c.digest, answers.c.answer).where(_where(answers, "ledger", "customer", "key"))
_THE_BOOKING = _where(bookings, "ledger", "customer", "reference")
_BOOKING = sa.select(bookings.c.body).where(_THE_BOOKING)
_CHANGE_BOOKING = bookings.update().where(_THE_BOOKING)
_QUERIED = ("cancelled", "loaded_after", "delivered_from", "ends")
_ADD_ANSWER, _ADD_BOOKING, _ADD_CHANGE = answers.insert(), bookings.insert(), changes.insert()
_NEW_DOCUMENTS = sa.select(documents.c.kind, documents.c.body).where(
    _where(documents, "ledger"), documents.c.position > bindparam("after")
)
_NEW_CHANGES = (
    sa.select(changes.c.body)
    .where(_where(changes, "ledger"), changes.c.position > bindparam("after"))
    .order_by(changes.c.position)
)


class Idempotency(NamedTuple):
    """A caller's key for a write, with a digest of what it asks. The operator's `customer` is empty."""

    customer: str
    key: str
    digest: bytes


class OfferedNetwork(NamedTuple):
    """A network that is being published, with the bytes from which it can be built again."""

    id: str
    network: Network
    source: bytes


class Ledger:
    """Threads and replicas may share it.

    `build` makes a network from its stored source. With `still_at`, a local time, the clock stands there
    until it is moved. `on_commit` hears of each write that this object makes.
    """

    def __init__(
        self,
        database: Database,
        name: str,
        build: Callable[[bytes], Network],
        still_at: datetime | None = None,
        on_commit: Callable[[Transaction], None] = lambda _: None,
    ) -> None:
        self.database, self.name, self.still_at = database, name, still_at
        self._build, self._on_commit = build, on_commit
        self._state: LedgerState | None = None
        self._advancing, self._writing = threading.Lock(), threading.Lock()

    def now(self, state: LedgerState) -> float:
        if (still := self.still_at) is None:
            return time.time()
        zone = still.tzinfo or state.timetable.clock.zone
        return max(still.replace(tzinfo=zone).timestamp(), state.still_clock or 0)

    def require(self) -> int:
        """The position of the log's end. Raises NotFoundError if there is no such ledger."""
        with self.database.reading() as connection:
            return self._head(connection, _HEAD)[0]

    def state(self) -> LedgerState:
        """The ledger as of now, without its lock."""
        position = self.require()
        if (state := self._state) is not None and state.position == position:
            return state
        return self._refreshed(lambda state: state)

    def contents(self) -> tuple[LedgerState, list[Booking]]:
        """The ledger as of now, with its live bookings at that moment."""
        return self._refreshed(lambda state: (state, list(state.live.values())))

    def _refreshed(self, take: Callable[[LedgerState], _Taken]) -> _Taken:
        with waiting_for(self._advancing), self.database.snapshot() as connection:
            return take(self._catch_up(connection, *self._head(connection, _HEAD)))

    def stored(self, connection: Connection, key: BookingKey) -> Booking | None:
        body = connection.scalar(_BOOKING, self._key_parameters(key))
        return None if body is None else codec.decode_booking(body)

    def _key_parameters(self, key: BookingKey) -> dict[str, str]:
        return {"of_ledger": self.name, "of_customer": key[0], "of_reference": key[1]}

    def first_answer(self, connection: Connection, once: Idempotency | None) -> bytes | None:
        if once is None:
            return None
        key = {"of_ledger": self.name, "of_customer": once.customer, "of_key": once.key}
        if (found := connection.execute(_ANSWER, key).first()) and found.digest != once.digest:
            raise KeyReusedError(f"the idempotency key {quoted(once.key)} has been used for another request")
        return found.answer if found else None

    def write(
        self,
        decide: Callable[[Transaction], bytes],
        once: Idempotency | None = None,
        *,
        dry_run: bool = False,
        offered: OfferedNetwork | None = None,
    ) -> bytes:
        """Lets `decide` change the latest ledger, and commits its changes, their log and its answer together.

        Offering a network stores it, and makes the ledger if there is none.
        """
        with waiting_for(self._writing):
            try:
                with self.database.writing() as connection:
                    if offered:
                        self._make_if_new(connection, offered)
                    head = self._head(connection, _LOCKED_HEAD)
                    if not dry_run and (first := self.first_answer(connection, once)) is not None:
                        return first
                    state = self._locked(connection, head, offered)
                    txn = Transaction(state, self.now(state), lambda key: self.stored(connection, key))
                    answer = decide(txn)
                    txn.verify()
                    if dry_run:
                        raise _Undo
                    position = self._save(connection, txn, once, answer)
            except _Undo:
                return answer
            with self._advancing:
                # A reader may have caught up with this commit already.
                if self._state is (state if state.position else None):
                    self._state = txn.concluded(position)
        self._on_commit(txn)
        return answer

    def _head(self, connection: Connection, query: Any) -> _Head:
        if (head := connection.execute(query, {"of_name": self.name}).first()) is None:
            raise NotFoundError(f"there is no ledger {quoted(self.name)}; publish a timetable to make it")
        return head[0], head[1]

    def _make_if_new(self, connection: Connection, offered: OfferedNetwork) -> None:
        insert = self.database.insert(ledgers).values(name=self.name, position=0)
        connection.execute(insert.on_conflict_do_nothing())
        networks.store(self.database, connection, offered.id, offered.source, published=True)

    def _blank(self, offered: OfferedNetwork) -> LedgerState:
        """A ledger before its first publication: it has the network's time zone, and no runs."""
        record = ServiceRecord((Publication(offered.id, "9999-12-31", 0, False),))
        published = PublishedTimetable(record, lambda _: offered.network)
        timetable = LiveTimetable(published, ServiceRecord(), np.zeros(0))
        return LedgerState(0, timetable, timetable.capacity, {})

    def _locked(self, connection: Connection, head: _Head, offered: OfferedNetwork | None) -> LedgerState:
        if offered and not head[0]:
            return self._blank(offered)
        if (state := self._state) is not None and state.position == head[0]:
            return state
        with waiting_for(self._advancing):
            return self._catch_up(connection, *head)

    def _catch_up(self, connection: Connection, position: int, still_clock: int | None) -> LedgerState:
        old = self._state
        if old is not None and old.position == position:
            return old
        # A log that has become shorter is a database restored from a backup.
        after = old.position if old and old.position < position else 0
        since = {"of_ledger": self.name, "after": after}
        news = self._documents(connection, after)
        record = codec.decode_record(news[codec.RECORD]) if codec.RECORD in news else None
        if old is None or not after or (record and record.publications != old.timetable.record.publications):
            self._state = self._load(connection, position, still_clock)
            return self._state
        txn = Transaction(old, 0)
        txn.still_clock, published = still_clock, old.timetable.published
        if record:
            txn.switch(LiveTimetable(published, record, old.timetable.prices))
        if codec.PRICES in news:
            prices = published.price_column(codec.decode_prices(news[codec.PRICES]))
            txn.timetable = txn.timetable.priced(prices)
        for booking in codec.decode_bookings(connection.scalars(_NEW_CHANGES, since).all()):
            txn.exchange(txn.find(booking.key), booking)
            txn.differences[booking.key] = Difference(None, booking)
        self._state = txn.concluded(position)
        return self._state

    def _load(self, connection: Connection, position: int, still_clock: int | None) -> LedgerState:
        bodies = self._documents(connection, 0)
        record = codec.decode_record(bodies[codec.RECORD])
        known = self._state.timetable.published.networks if self._state else {}
        published = PublishedTimetable(record, lambda key: known.get(key) or self._network(connection, key))
        prices = codec.decode_prices(bodies[codec.PRICES]) if codec.PRICES in bodies else ()
        timetable = LiveTimetable(published, record, published.price_column(prices))
        is_live = (bookings.c.ledger == self.name) & ~bookings.c.cancelled & (bookings.c.ends >= record.since)
        query = sa.select(bookings.c.body).where(is_live).order_by(bookings.c.position)
        with connection.scalars(query) as rows:
            live = {each.key: each for each in codec.decode_bookings(rows)}
        return LedgerState(position, timetable, free_room(timetable, live.values()), live, still_clock)

    def _documents(self, connection: Connection, after: int) -> dict[str, str]:
        rows = connection.execute(_NEW_DOCUMENTS, {"of_ledger": self.name, "after": after})
        return {row.kind: row.body for row in rows}

    def _network(self, connection: Connection, network_id: str) -> Network:
        if (source := networks.fetch(connection, network_id)) is None:
            raise NotFoundError(f"the database has lost the ledger's network {quoted(network_id)}")
        return self._build(source)

    def _save(self, connection: Connection, txn: Transaction, once: Idempotency | None, answer: bytes) -> int:
        """Gives the new position. Each changed booking takes one, and all other changes share one."""
        old, timetable, position = txn.state, txn.timetable, txn.state.position
        bodies = {}
        if timetable.record is not old.timetable.record:
            bodies[codec.RECORD] = codec.encode_record(timetable.record)
        if timetable.prices is not old.timetable.prices:
            bodies[codec.PRICES] = codec.encode_prices(timetable.published.price_values(timetable.prices))
        position += bool(bodies) or txn.still_clock != old.still_clock
        for kind, body in bodies.items():
            row = {"position": position, "body": body}
            insert = self.database.insert(documents).values(ledger=self.name, kind=kind, **row)
            connection.execute(insert.on_conflict_do_update(index_elements=["ledger", "kind"], set_=row))
        position = self._save_bookings(connection, txn, position)
        if position != old.position:
            head = {"position": position, "still_clock": txn.still_clock}
            connection.execute(_MOVE_HEAD, {"of_name": self.name, **head})
        if once:
            connection.execute(
                _ADD_ANSWER,
                {"ledger": self.name, **once._asdict(), "answer": answer, "created": int(txn.now)},
            )
        return position

    def _save_bookings(self, connection: Connection, txn: Transaction, position: int) -> int:
        added, changed, log = [], [], []
        for key, (before, booking) in txn.differences.items():
            position, body = position + 1, codec.encode_booking(booking)
            log.append({"ledger": self.name, "position": position, "customer": key[0], "body": body})
            columns = {name: getattr(booking, name) for name in _QUERIED}
            if before is None:
                added.append({**log[-1], **columns, "reference": key[1]})
            else:
                changed.append({**self._key_parameters(key), **columns, "body": body})
        for statement, rows in ((_ADD_BOOKING, added), (_CHANGE_BOOKING, changed), (_ADD_CHANGE, log)):
            if rows:
                connection.execute(statement, rows)
        return position


class _Undo(Exception):
    """Rolls a dry run back."""
