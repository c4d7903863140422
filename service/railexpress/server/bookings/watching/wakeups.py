"""Wakes the streams that a ledger has news for. One thread polls the database for all of them."""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from railexpress.bookings.domain.errors import LedgerError
from railexpress.bookings.store.log import Head, Log
from railexpress.server.bookings.ledgers import Ledgers

_POLL_S = 0.2
"""How long another replica's write may go unnoticed."""
_REST_S = 0.02
"""The least time between two polls, so that a burst of writes makes few messages."""

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Subscription:
    """What one stream waits for. An empty `customer` means all."""

    ledger: str
    customer: str
    sees_revision: bool
    woken: threading.Event = field(default_factory=threading.Event)


class _LedgerNews(NamedTuple):
    """Whose bookings have changed, and whether anything else has."""

    customers: set[str]
    revised: bool

    def concerns(self, subscription: Subscription) -> bool:
        if self.revised and subscription.sees_revision:
            return True
        return subscription.customer in self.customers if subscription.customer else bool(self.customers)


class Wakeups:
    """The thread runs only while there are subscriptions. It never waits for a stream."""

    def __init__(self, ledgers: Ledgers) -> None:
        self._ledgers = ledgers
        self._subscriptions: set[Subscription] = set()
        self._lock, self._written = threading.Lock(), threading.Event()
        self._is_polling = False

    def note_write(self) -> None:
        """Polls now. A write calls it after its commit."""
        self._written.set()

    @contextmanager
    def subscribed(self, subscription: Subscription) -> Iterator[None]:
        """Whatever is committed within the block wakes it. It may also be woken for nothing."""
        with self._lock:
            if not self._is_polling:
                threading.Thread(target=self._poll, name="wakeups", daemon=True).start()
                self._is_polling = True
            self._subscriptions.add(subscription)
        try:
            yield
        finally:
            with self._lock:
                self._subscriptions.remove(subscription)

    def _present(self) -> list[Subscription]:
        with self._lock:
            return list(self._subscriptions)

    def _poll(self) -> None:
        heads: dict[str, Head] = {}
        while True:
            with self._lock:
                if not self._subscriptions:
                    self._is_polling = False
                    return
            self._written.clear()
            try:
                heads = self._wake_concerned(heads)
            except Exception as error:
                if not isinstance(error, LedgerError):
                    _log.exception("The poll for changes failed")
                for each in self._present():  # Each stream meets the fault itself, and ends with its status.
                    each.woken.set()
            time.sleep(_REST_S)
            self._written.wait(_POLL_S)

    def _wake_concerned(self, before: dict[str, Head]) -> dict[str, Head]:
        """Gives the heads. A stream that subscribes after they are read gets all up to them by itself."""
        heads, subscriptions = self._ledgers.heads(), self._present()
        watched = {each.ledger for each in subscriptions}
        news = {name: self._news(name, before.get(name), heads.get(name)) for name in watched}
        for each in subscriptions:
            if (found := news[each.ledger]) is None or found.concerns(each):
                each.woken.set()
        return heads

    def _news(self, name: str, old: Head | None, new: Head | None) -> _LedgerNews | None:
        """None if every stream must look: the ledger is new to the poll, deleted or rewound."""
        if old is None or new is None:
            return None
        if old == new:
            return _LedgerNews(set(), revised=False)
        log = Log(self._ledgers.database, name)
        with self._ledgers.database.reading() as connection:
            if not log.has(connection, new, old.position, old.epoch):
                return None
            entries = log.entries_by_customer(connection, old.position, new.position)
        # Any other position was taken by a document, the clock or a purge.
        return _LedgerNews(set(entries), revised=sum(entries.values()) < new.position - old.position)
