"""A ledger's copy in memory, which catches up from the log, or is loaded anew if the log cannot serve."""

import logging
import threading
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

from sqlalchemy import Connection

from railexpress.bookings.domain.booking import Booking, BookingKey
from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.domain.policy import LedgerPolicy
from railexpress.bookings.domain.service_record import NamedPrices, ServiceRecord
from railexpress.bookings.operations.live_bookings import LiveBookings
from railexpress.bookings.operations.transaction import Difference, LedgerState, Transaction
from railexpress.bookings.store import codec, networks
from railexpress.bookings.store.database import waiting_for
from railexpress.bookings.store.log import Head, Log, LogEntries
from railexpress.bookings.timetable.feeds.live_feeds import LiveFeeds
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.prices import BidPrices
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.names import quoted
from railexpress.model.network.network import Network

_Taken = TypeVar("_Taken")

Snapshot = Callable[[], AbstractContextManager[Connection]]
"""Gives a connection that sees one commit throughout. On SQLite it holds up writers, so be brief."""

_log = logging.getLogger(__name__)


class LedgerCache:
    """Threads may share it. `build` makes a network from its stored source."""

    def __init__(self, name: str, log: Log, build: Callable[[bytes], Network]) -> None:
        self._name, self._log, self._build = name, log, build
        self._state: LedgerState | None = None
        self._identity = 0
        self._advancing = threading.Lock()
        self.reloading = False

    @property
    def last_seen(self) -> LedgerState | None:
        """The copy as it is, which may be behind the database."""
        return self._state

    def at(self, head: Head) -> LedgerState | None:
        """The copy, if it is of just this head."""
        state = self._state
        return state if state and (state.position, state.epoch) == head[:2] else None

    def inspect(self, snapshot: Snapshot, take: Callable[[LedgerState], _Taken]) -> _Taken:
        """Catches up, and holds the copy still while `take` looks at it."""
        with waiting_for(self._advancing):
            self._state = self._latest(snapshot)
            return take(self._state)

    def conclude(self, txn: Transaction, head: Head) -> None:
        """Takes in a commit, unless a reader has caught up with it already."""
        with self._advancing:
            if not txn.state.position:
                self._identity = head.epoch
            if self._state is txn.state or not txn.state.position:
                self._state = txn.concluded(head.position, head.epoch)

    def _latest(self, snapshot: Snapshot) -> LedgerState:
        if (old := self._state) is None:
            return self._load(snapshot)
        with snapshot() as connection:
            entries = self._log.entries_after(connection, old.position, old.epoch)
            rewound = not entries and self._is_rewound(connection, old)
        if entries:
            return old if self.at(entries.head) else self._caught_up(snapshot, old, entries)
        if rewound:
            _log.warning(
                "The database no longer has position %d of the ledger %s, as after a restore or a failover. "
                "The ledger is loaded anew, and the writes that were lost must be repeated.",
                old.position,
                quoted(self._name),
            )
        try:
            self.reloading = True
            return self._load(snapshot)
        finally:
            self.reloading = False

    def _is_rewound(self, connection: Connection, old: LedgerState) -> bool:
        """Writes were lost. That is not so after a purge, or if the ledger was deleted and made anew."""
        log = self._log
        is_same = log.identity(connection) == self._identity
        return is_same and not log.has(connection, log.head(connection), old.position, old.epoch)

    def _caught_up(self, snapshot: Snapshot, old: LedgerState, entries: LogEntries) -> LedgerState:
        txn, news = Transaction(old, 0), entries.documents
        txn.still_clock = entries.head.still_clock
        timetable = old.timetable
        if codec.RECORD in news or codec.FEED_RUNS in news:
            record = codec.decode_record(news[codec.RECORD]) if codec.RECORD in news else timetable.record
            published = None if record.has_runs_of(timetable.record) else self._published(snapshot, record)
            txn.switch(
                timetable.under(
                    record, published, _feeds(news, published or timetable.published, timetable.feeds)
                )
            )
        elif codec.FEEDS in news:
            txn.timetable = timetable.following(_feeds(news, timetable.published, timetable.feeds))
        if codec.PRICES in news:
            prices = codec.decode_prices(news[codec.PRICES])
            txn.timetable = txn.timetable.priced(BidPrices.numbered(txn.timetable.published, prices))
        if codec.POLICY in news:
            txn.policy = codec.decode_policy(news[codec.POLICY])
        for booking in codec.decode_bookings(entries.bookings):
            txn.exchange(txn.find(booking.key), booking)
            txn.differences[booking.key] = Difference(None, booking)
        return txn.concluded(entries.head.position, entries.head.epoch)

    def _load(self, snapshot: Snapshot) -> LedgerState:
        """Reads the bookings a page at a time, and then takes what has changed meanwhile from the log."""
        entries = None
        while entries is None:
            with snapshot() as connection:
                start, bodies = self._log.head(connection), self._log.documents(connection)
                identity = self._log.identity(connection)
            found = self._live_bookings(snapshot, codec.decode_record(bodies[codec.RECORD]).since)
            with snapshot() as connection:
                entries = self._log.entries_after(connection, start.position, start.epoch)
        found.update((each.key, each) for each in codec.decode_bookings(entries.bookings))
        head, bodies = entries.head, bodies | entries.documents
        record = codec.decode_record(bodies[codec.RECORD])
        published = self._published(snapshot, record)
        prices = codec.decode_prices(bodies[codec.PRICES]) if codec.PRICES in bodies else NamedPrices()
        feeds = _feeds(bodies, published, LiveFeeds(published))
        timetable = LiveTimetable(published, record, BidPrices.numbered(published, prices), feeds)
        live = LiveBookings(each for each in found.values() if each.is_live(record.since))
        room = timetable.capacity - published.loads(live.by_key.values())
        policy = codec.decode_policy(bodies[codec.POLICY]) if codec.POLICY in bodies else LedgerPolicy()
        self._identity = identity
        return LedgerState(
            head.position, timetable, room, live, head.still_clock, head.epoch, policy, live.next_expiry
        )

    def _live_bookings(self, snapshot: Snapshot, since: int) -> dict[BookingKey, Booking]:
        found: dict[BookingKey, Booking] = {}
        after = 0
        while True:
            with snapshot() as connection:
                rows = self._log.live_page(connection, since, after)
            if not rows:
                return found
            found.update((each.key, each) for each in codec.decode_bookings(row.body for row in rows))
            after = rows[-1].position

    def _published(self, snapshot: Snapshot, record: ServiceRecord) -> PublishedTimetable:
        def load(network_id: str) -> Network:
            if self._state and (known := self._state.timetable.published.networks.get(network_id)):
                return known
            with snapshot() as connection:
                source = networks.fetch(connection, network_id)
            if source is None:
                raise NotFoundError(f"the database has lost the ledger's network {quoted(network_id)}")
            return self._build(source)

        return PublishedTimetable(record, load)


def _feeds(bodies: dict[str, str], published: PublishedTimetable, old: LiveFeeds) -> LiveFeeds:
    """With what is new in these documents."""
    feeds = codec.decode_feeds(bodies[codec.FEEDS]) if codec.FEEDS in bodies else old.feeds
    if codec.FEED_RUNS in bodies:
        return LiveFeeds(published, feeds, codec.decode_feed_runs(bodies[codec.FEED_RUNS]))
    return old.with_feeds(feeds) if old.published is published else LiveFeeds(published, feeds, old.runs)
