"""A server's database: its ledgers, its stored networks, and the threads that watch over it."""

import logging
import threading
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from functools import partial
from typing import TypeVar

import sqlalchemy as sa

from railexpress import planner
from railexpress.bookings.domain.errors import (
    LedgerError,
    NotFoundError,
    UnavailableError,
    UnusableDatabaseError,
)
from railexpress.bookings.ledger import Ledger, LedgerOptions
from railexpress.bookings.queries import Overview
from railexpress.bookings.store import networks, tables
from railexpress.bookings.store.database import Database
from railexpress.bookings.store.log import Head
from railexpress.common.names import quoted
from railexpress.jobs.messages import PackedNetwork
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.network.network import Network
from railexpress.wire import records
from railexpress_client import v1

_Result = TypeVar("_Result")

_CHECK_EVERY_S = 0.5
_EXPIRE_EVERY_S = 3600
_BEST_EFFORT_S = 3
_BRIEF_LOAD_S = 2
"""A server whose ledgers load this quickly is healthy from the moment that it listens."""

_log = logging.getLogger(__name__)


def build_stored(source: bytes) -> Network:
    request = v1.BuildNetworkRequest.FromString(zlib.decompress(source))
    return planner.build_network(records.read(NetworkSpec, request.network))


class Ledgers:
    """One thread checks the database, and another keeps every ledger loaded and caught up."""

    def __init__(self, url: str, options: LedgerOptions) -> None:
        self.database, self._options = Database(url), options
        self._loaded = threading.Event()
        self._broken: dict[str, Head] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._used_networks: set[str] = set()
        self._threads = ThreadPoolExecutor(4, "best-effort")
        self._closing = threading.Event()

    @property
    def loading(self) -> bool:
        """The database is there, but a quote would have to wait for a ledger to be read from it."""
        reloading = any(each.cache.reloading for each in self.known())
        return self.database.reachable and (reloading or not self._loaded.is_set())

    def open(self, on_health: Callable[[], None]) -> None:
        """Raises OSError for a database that waiting cannot mend. PostgreSQL may come up later.

        `on_health` is called whenever `loading` or the database's availability may have changed.
        """
        try:
            self.database.check()
        except UnavailableError as error:
            if self.database.file or isinstance(error, UnusableDatabaseError):
                raise OSError(f"cannot use {self.database.name}: {error.__cause__ or error}") from None
            _log.warning("The %s is not available yet: %s", self.database.name, error.__cause__)
        _log.info("The ledger is in %s", self.database.name)
        threading.Thread(target=self._follow, name="ledgers", daemon=True).start()
        self._loaded.wait(_BRIEF_LOAD_S if self.database.reachable else 0)
        on_health()
        threading.Thread(target=self._watch, args=(on_health,), name="database", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.database.close()

    def get(self, name: str, *, may_be_new: bool = False) -> Ledger:
        if (ledger := self._ledgers.get(name)) is None:
            ledger = Ledger(self.database, name, build_stored, self._options)
            if not may_be_new:
                ledger.head()
            ledger = self._ledgers.setdefault(name, ledger)
        return ledger

    def known(self) -> list[Ledger]:
        """Those that this server has met, without asking the database."""
        return list(self._ledgers.values())

    def overviews(self) -> list[tuple[Ledger, Overview | None]]:
        """Of every ledger, in the order of their names."""
        found = []
        for name in sorted(self.heads()):
            with suppress(NotFoundError):
                ledger = self.get(name, may_be_new=True)
                found.append((ledger, self.overview(ledger)))
        return found

    def overview(self, ledger: Ledger) -> Overview | None:
        """None if the ledger cannot be loaded, which is tried again only once it has changed."""
        head = ledger.head()
        if self._broken.get(ledger.name) == head and not ledger.cache.at(head):
            return None
        try:
            return ledger.inspect(partial(Overview.of, ledger))
        except UnavailableError:
            raise
        except Exception:
            ledger.head()  # It may just have been deleted.
            self._broken[ledger.name] = head
            _log.exception("The ledger %s cannot be loaded", quoted(ledger.name))
            return None

    def heads(self) -> dict[str, Head]:
        query = sa.select(*tables.ledgers.c["name", "position", "epoch", "still_clock"])
        with self.database.reading() as connection:
            return {name: Head(*head) for name, *head in connection.execute(query)}

    def keep_network(self, network: PackedNetwork) -> None:
        """Does its best: without the database, the id works on this server alone."""

        def store() -> None:
            with self.database.writing() as connection:
                networks.store(self.database, connection, network.id, network.source)

        self.best_effort(store)

    def note_use(self, network_id: str) -> None:
        self._used_networks.add(network_id)

    def network_source(self, network_id: str) -> bytes | None:
        return self._read(networks.fetch, network_id)

    def find_network(self, network_id: str) -> bytes | None:
        """As `network_source`, but a database that is away or slow has nothing."""
        return self.best_effort(lambda: self.network_source(network_id))

    def was_published(self, network_id: str) -> bool | None:
        return self.best_effort(lambda: self._read(networks.was_published, network_id))

    def _read(self, query: Callable[[sa.Connection, str], _Result], network_id: str) -> _Result:
        with self.database.reading() as connection:
            return query(connection, network_id)

    def best_effort(self, work: Callable[[], _Result]) -> _Result | None:
        """For those who can do without the result: None if the database is away or slow."""
        if not self.database.reachable:
            return None
        future = self._threads.submit(work)
        try:
            return future.result(_BEST_EFFORT_S)
        except (LedgerError, TimeoutError):
            future.cancel()
            return None

    def _follow(self) -> None:
        """So that no call waits for a ledger to load, or to catch up with a long run of another's writes."""
        while not self._closing.is_set():
            with suppress(UnavailableError):
                known, heads = list(self._ledgers), self.heads()
                for name in set(known).difference(heads):
                    del self._ledgers[name]
                    self._broken.pop(name, None)
                for name, head in heads.items():
                    self._catch_up(self.get(name, may_be_new=True), head)
                self._loaded.set()
            self._closing.wait(_CHECK_EVERY_S)

    def _catch_up(self, ledger: Ledger, head: Head) -> None:
        if not (ledger.cache.at(head) or self._broken.get(ledger.name) == head or self._closing.is_set()):
            with suppress(NotFoundError):
                self.overview(ledger)

    def _watch(self, on_health: Callable[[], None]) -> None:
        healthy, expire_at = self.database.available, time.monotonic()
        while not self._closing.wait(_CHECK_EVERY_S):
            try:
                on_health()
                self.database.check()
                if time.monotonic() >= expire_at:
                    expire_at = time.monotonic() + _EXPIRE_EVERY_S
                    self._expire_networks()
            except LedgerError as error:
                if healthy:
                    _log.warning("Bookings are not available: %s", error.__cause__ or error)
            except Exception:
                _log.exception("The check of the database failed")
            if self.database.available and not healthy:
                _log.info("Bookings are available")
            healthy = self.database.available
            on_health()

    def _expire_networks(self) -> None:
        used = set(self._used_networks)
        networks.expire(self.database, used, time.time())
        self._used_networks -= used
