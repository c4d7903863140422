"""One ledger. The database holds it; the copy in memory catches up from the log before each use."""

import logging
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from datetime import datetime
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np
from sqlalchemy import Connection

from railexpress.bookings.cache import LedgerCache
from railexpress.bookings.domain.booking import Booking, BookingKey
from railexpress.bookings.domain.service_record import Publication, ServiceRecord
from railexpress.bookings.operations import holds
from railexpress.bookings.operations.live_bookings import LiveBookings
from railexpress.bookings.operations.publishing import Publishing, zone_has_changed
from railexpress.bookings.operations.transaction import LedgerState, OutdatedError, Transaction
from railexpress.bookings.store import codec, networks
from railexpress.bookings.store.database import Database, waiting_for
from railexpress.bookings.store.kept_replans import KeptReplan
from railexpress.bookings.store.log import Head, Idempotency, Log
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.prices import BidPrices
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.names import counted, quoted
from railexpress.model.network.network import Network

_Taken = TypeVar("_Taken")

_MOST_PREPARATIONS = 3

_log = logging.getLogger(__name__)


class OfferedNetwork(NamedTuple):
    """A network that is being published, with the bytes from which it can be built again."""

    id: str
    network: Network
    source: bytes


class Write(NamedTuple):
    """`decide` changes the locked ledger and gives the answer. `prepare` does the long work before the lock.

    `check` raises once nobody waits for the answer. Offering a network stores it, and makes the ledger if
    there is none. `store` writes other rows in the same transaction, unless that is a dry run.
    """

    decide: Callable[[Transaction], bytes]
    prepare: Callable[[], None] | None = None
    check: Callable[[], None] = lambda: None
    once: Idempotency | None = None
    dry_run: bool = False
    offered: OfferedNetwork | None = None
    store: Callable[[Connection, Transaction], None] | None = None


class Answer(NamedTuple):
    data: bytes
    replayed: bool


class LedgerOptions(NamedTuple):
    """With `still_at`, a local time, the clock stands there until it is moved.

    `on_commit` hears of each write that this process makes.
    """

    still_at: datetime | None = None
    rescue_notice_s: float = 0
    on_commit: Callable[[Transaction], None] = lambda _: None


class Ledger:
    """Threads and replicas may share it. `build` makes a network from its stored source."""

    def __init__(
        self,
        database: Database,
        name: str,
        build: Callable[[bytes], Network],
        options: LedgerOptions | None = None,
    ) -> None:
        self.database, self.name, self.options = database, name, options or LedgerOptions()
        self.log = Log(database, name)
        self.kept_replan = KeptReplan(database, name)
        self.cache = LedgerCache(name, self.log, build)
        self._writing, self._opening = threading.Lock(), threading.Lock()
        self._is_open = False

    def now(self, state: LedgerState) -> float:
        if (still := self.options.still_at) is None:
            return time.time()
        zone = still.tzinfo or state.timetable.clock.zone
        return max(still.replace(tzinfo=zone).timestamp(), state.still_clock or 0)

    def head(self) -> Head:
        """Raises NotFoundError if there is no such ledger."""
        with self.database.reading() as connection:
            return self.log.head(connection)

    def state(self) -> LedgerState:
        """The ledger as of now, without its lock."""
        self._open()
        return self.cache.at(self.head()) or self._inspect(lambda state: state)

    def inspect(self, take: Callable[[LedgerState], _Taken]) -> _Taken:
        """Calls `take` on the ledger as of now. Its bookings stay as they are meanwhile, so be brief."""
        self._open()
        return self._inspect(take)

    def contents(self) -> tuple[LedgerState, list[Booking]]:
        """The ledger as of now, with its live bookings at that moment."""
        return self.inspect(lambda state: (state, list(state.live.by_key.values())))

    def stored(self, keys: Sequence[BookingKey]) -> list[Booking]:
        with self.database.reading() as connection:
            return self.log.bookings(connection, keys) if keys else []

    def versions(self, key: BookingKey) -> list[Booking]:
        with self.database.reading() as connection:
            return self.log.versions(connection, key)

    def first_answer(self, once: Idempotency) -> bytes | None:
        with self.database.reading() as connection:
            return self.log.first_answer(connection, once)

    def write(self, write: Write) -> Answer:
        """Commits the changes, their log and the answer together. A used key gets its first answer."""
        if not write.offered:
            self._open()
        return self._write(write)

    @property
    def has_expiries_due(self) -> bool:
        """By the copy in memory, without asking the database."""
        return (state := self.cache.last_seen) is not None and state.next_expiry <= self.now(state)

    def expire_holds(self, check: Callable[[], None] = lambda: None) -> None:
        """Logs the expiries that the copy in memory shows to be due. Every write does that first too."""
        if self.has_expiries_due:
            self.write(Write(lambda _: b"", check=check))

    def retire(self) -> None:
        """Lets what ended before yesterday become history, as every publication does."""
        self._open()
        self._republish()

    @contextmanager
    def locked(self, check: Callable[[], None]) -> Iterator[tuple[Connection, Head]]:
        """A transaction for deleting rows, with the ledger's lock. It does not need the ledger to load."""
        with waiting_for(self._writing, check), self.database.writing(check) as connection:
            head = self.log.head(connection, lock=True)
            check()
            yield connection, head

    def locked_state(self, connection: Connection, head: Head) -> LedgerState:
        """The ledger as of now, for whoever has its lock."""
        return self.cache.at(head) or self.cache.inspect(lambda: nullcontext(connection), lambda state: state)

    def _inspect(self, take: Callable[[LedgerState], _Taken]) -> _Taken:
        return self.cache.inspect(self.database.snapshot, take)

    def _open(self) -> None:
        """Loads the ledger, moves it to this machine's time-zone data, and repairs any overload.

        That happens once, so that two replicas with different data do not keep moving it to and fro.
        """
        if self._is_open:
            return
        with waiting_for(self._opening):
            if self._is_open:
                return
            if self._inspect(zone_has_changed):
                changed = counted(self._republish(), "booking")
                _log.warning(
                    "The time-zone data has moved runs of the ledger %s, with %s.", quoted(self.name), changed
                )
            elif self._inspect(lambda state: state.room.min(initial=0) < 0):
                self._republish()  # Before schema 4, freight that had been stranded for days held no room.
            self._is_open = True

    def _republish(self) -> int:
        """Gives the number of bookings that it changed."""
        publishing, changed = Publishing(), list[BookingKey]()

        def prepare() -> None:
            publishing.prepare(self._inspect, self._inspect(self.now), lambda: None)

        def decide(txn: Transaction) -> bytes:
            publishing.apply(txn)
            changed.extend(txn.differences)
            return b""

        self._write(Write(decide, prepare))
        return len(changed)

    def _write(self, write: Write) -> Answer:
        if write.prepare:
            for _ in range(_MOST_PREPARATIONS - 1):
                write.prepare()
                with suppress(OutdatedError):
                    return self._commit(write, may_prepare_again=True)
            write.prepare()
        return self._commit(write, may_prepare_again=False)

    def _commit(self, write: Write, *, may_prepare_again: bool) -> Answer:
        """Expiries that are due are committed first, so that they stand whatever becomes of the write."""
        while (answer := self._transact(write, may_prepare_again=may_prepare_again)) is None:
            pass
        return answer

    def _transact(self, write: Write, *, may_prepare_again: bool) -> Answer | None:
        """None if it has expired holds in place of making the write."""
        answer = None
        with waiting_for(self._writing, write.check):
            try:
                with self.database.writing(write.check) as connection:
                    if offered := write.offered:
                        self.log.make_if_new(connection)
                    head = self.log.head(connection, lock=True)
                    if write.once and (first := self.log.first_answer(connection, write.once)) is not None:
                        return Answer(first, replayed=True)
                    write.check()
                    if offered and not head.position:
                        state = _blank(offered)
                    else:
                        state = self.locked_state(connection, head)
                    stored = partial(self.log.bookings, connection)
                    txn = Transaction(state, self.now(state), stored, self.options.rescue_notice_s)
                    txn.may_prepare_again = may_prepare_again
                    txn.versions = partial(self.log.versions, connection)
                    if state.next_expiry <= txn.now:
                        holds.expire(txn)
                    else:
                        if offered:
                            networks.store(
                                self.database, connection, offered.id, offered.source, published=True
                            )
                        answer = Answer(write.decide(txn), replayed=False)
                    txn.verify()
                    if answer and write.dry_run:
                        raise _Undo
                    head = self._save(connection, head, txn)
                    if answer and write.store:
                        write.store(connection, txn)
                    if answer and write.once:
                        self.log.keep_answer(connection, write.once, answer.data, txn.now)
            except _Undo:
                return answer
            self.cache.conclude(txn, head)
        self.options.on_commit(txn)
        return answer

    def _save(self, connection: Connection, head: Head, txn: Transaction) -> Head:
        old, timetable, bodies, encoded = txn.state.timetable, txn.timetable, {}, txn.encodings.of
        if timetable.record is not old.record:
            bodies[codec.RECORD] = codec.encode_record(timetable.record)
        if timetable.prices is not old.prices:
            bodies[codec.PRICES] = encoded(
                timetable.prices, lambda each: codec.encode_prices(each.named(timetable.published))
            )
        if timetable.feeds.feeds != old.feeds.feeds:
            bodies[codec.FEEDS] = codec.encode_feeds(timetable.feeds.feeds)
        if timetable.feeds.runs is not old.feeds.runs:
            bodies[codec.FEED_RUNS] = encoded(timetable.feeds.runs, codec.encode_feed_runs)
        if txn.policy != txn.state.policy:
            bodies[codec.POLICY] = codec.encode_policy(txn.policy)
        changed = ((each, encoded(each, codec.encode_booking)) for _, each in txn.differences.values())
        return self.log.append(connection, head, bodies, changed, txn.still_clock)


def _blank(offered: OfferedNetwork) -> LedgerState:
    """A ledger before its first publication: it has the network's time zone, and no runs."""
    record = ServiceRecord((Publication(offered.id, "9999-12-31", 0, False),))
    published = PublishedTimetable(record, lambda _: offered.network)
    timetable = LiveTimetable(published, ServiceRecord(), BidPrices(np.zeros(0)))
    return LedgerState(0, timetable, timetable.capacity, LiveBookings())


class _Undo(Exception):
    """Rolls a dry run back."""
