"""A server's database: its ledgers, its stored networks, and the thread that watches over it."""

import logging
import threading
import time
import zlib
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from typing import TypeVar

import sqlalchemy as sa

from railexpress import planner
from railexpress.bookings.domain.errors import LedgerError, NewerSchemaError, UnavailableError
from railexpress.bookings.ledger import Ledger
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.store import networks, tables
from railexpress.bookings.store.database import Database
from railexpress.jobs.messages import PackedNetwork
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.network.network import Network
from railexpress.wire import records
from railexpress_client import v1

_Result = TypeVar("_Result")

_CHECK_EVERY_S = 0.5
_EXPIRE_EVERY_S = 3600
_BEST_EFFORT_S = 3

_log = logging.getLogger(__name__)


def build_stored(source: bytes) -> Network:
    request = v1.BuildNetworkRequest.FromString(zlib.decompress(source))
    return planner.build_network(records.read(NetworkSpec, request.network))


class Ledgers:
    """`on_health` hears whether the database is available, whenever that may have changed."""

    def __init__(self, url: str, still_at: datetime | None, on_commit: Callable[[Transaction], None]) -> None:
        self.database = Database(url)
        self._still_at, self._on_commit = still_at, on_commit
        self._ledgers: dict[str, Ledger] = {}
        self._used_networks: set[str] = set()
        self._threads = ThreadPoolExecutor(4, "best-effort")
        self._closing = threading.Event()

    def open(self, on_health: Callable[[bool], None]) -> None:
        """Raises OSError for a database that waiting cannot mend. PostgreSQL may come up later."""
        try:
            self.database.check()
        except UnavailableError as error:
            if self.database.file or isinstance(error, NewerSchemaError):
                raise OSError(f"cannot use {self.database.name}: {error.__cause__ or error}") from None
            _log.warning("The %s is not available yet: %s", self.database.name, error.__cause__)
        _log.info("The ledger is in %s", self.database.name)
        on_health(self.database.available)
        threading.Thread(target=self._watch, args=(on_health,), name="database", daemon=True).start()

    def close(self) -> None:
        self._closing.set()
        self._threads.shutdown(wait=False, cancel_futures=True)
        self.database.close()

    def get(self, name: str, *, may_be_new: bool = False) -> Ledger:
        if name not in self._ledgers:
            ledger = Ledger(self.database, name, build_stored, self._still_at, self._on_commit)
            if not may_be_new:
                ledger.require()
            self._ledgers.setdefault(name, ledger)
        return self._ledgers[name]

    def all(self) -> list[Ledger]:
        with self.database.reading() as connection:
            names = connection.scalars(sa.select(tables.ledgers.c.name)).all()
        return [self.get(name) for name in names]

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

    def _watch(self, on_health: Callable[[bool], None]) -> None:
        healthy, expire_at = self.database.available, time.monotonic()
        while not self._closing.wait(_CHECK_EVERY_S):
            try:
                on_health(self.database.available)
                self.database.check()
                if time.monotonic() >= expire_at:
                    self._expire_networks()
                    expire_at = time.monotonic() + _EXPIRE_EVERY_S
            except LedgerError as error:
                if healthy:
                    _log.warning("Bookings are not available: %s", error.__cause__ or error)
            except Exception:
                _log.exception("The check of the database failed")
            if self.database.available and not healthy:
                _log.info("Bookings are available")
            on_health(healthy := self.database.available)

    def _expire_networks(self) -> None:
        used = set(self._used_networks)
        networks.expire(self.database, used, time.time())
        self._used_networks -= used
