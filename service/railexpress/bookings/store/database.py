"""Durable transactions in SQLite or PostgreSQL, and whether the database can be used."""

import logging
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from sqlalchemy import Connection, exc
from sqlalchemy.dialects import postgresql, sqlite

from railexpress.bookings.domain.errors import UnavailableError
from railexpress.bookings.store import schema, tables
from railexpress.bookings.store.backend import WAIT_S, Backend, DatabaseStateError
from railexpress.bookings.store.schema import SCHEMA_VERSION as SCHEMA_VERSION
from railexpress.bookings.store.sqlite import SqliteBackend
from railexpress.bookings.store.urls import parse_url as parse_url

_CHECK_EVERY_S = 0.25
_PROBE_BYTES = 2**18
_NOT_REACHED = UnavailableError("the database has not been reached yet")

_log = logging.getLogger(__name__)


class Database:
    """Every failure of the database itself is raised as UnavailableError.

    It is `available` from the first `check` that passes until one fails. Somebody must keep calling that.
    A transaction begins only on the very tables that `check` has passed.
    """

    def __init__(self, url: str) -> None:
        parsed = parse_url(url)
        self.file = Path(str(parsed.database)).absolute() if parsed.drivername == "sqlite" else None
        self.name = str(self.file or f"PostgreSQL database {parsed.database or ''}".strip())
        self.insert: Any = sqlite.insert if self.file else postgresql.insert
        """Makes an INSERT that can say what to do on a conflict."""
        if self.file:
            self._backend: Backend = SqliteBackend(parsed)
        else:
            from railexpress.bookings.store.postgresql import PostgresqlBackend  # psycopg is slow to import.

            self._backend = PostgresqlBackend(parsed)
        self._driver_error: type[Exception] = self._backend.engine.dialect.loaded_dbapi.Error
        self._fault: UnavailableError | None = _NOT_REACHED
        self._fingerprint: object = None
        self._write_failed = False
        self._one_writer = threading.Lock()

    @property
    def available(self) -> bool:
        return self._fault is None and not self._write_failed

    @property
    def reachable(self) -> bool:
        """It can be read, though it may be full."""
        return self._fault is None

    def close(self) -> None:
        self._backend.engine.dispose()

    def size(self) -> int:
        """The bytes that it takes on disk, with the space in it that is free for reuse."""
        with self.reading() as connection:
            return int(connection.exec_driver_sql(self._backend.SELECT_SIZE).scalar_one())

    def check(self) -> None:
        """Brings the tables up to date, and after a failed write tries whether writing works again."""
        try:
            self._backend.follow_url()
            if self._fault:
                self._set_up()
            else:
                with self.snapshot():
                    pass
        except UnavailableError as error:
            before, self._fault = self._fault, error
            if before and before is not _NOT_REACHED and _cause(before) != _cause(error):
                _log.warning("The database is still not available: %s", _cause(error))
            raise
        self._fault = None
        if self._write_failed:
            with self.writing() as connection:
                probe = {"id": "", "used": 0, "source": os.urandom(_PROBE_BYTES)}
                connection.execute(tables.networks.insert(), probe)
                connection.execute(tables.networks.delete().where(tables.networks.c.id == ""))
            self._write_failed = False

    @contextmanager
    def reading(self) -> Iterator[Connection]:
        """For single statements, each of which sees the latest commit."""
        self._raise_fault()
        with self._connected() as connection:
            yield connection

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """For statements that must all see the same commit."""
        self._raise_fault()
        with self._transaction() as connection:
            self._begin(connection, writing=False)
            yield connection

    @contextmanager
    def writing(self, check: Callable[[], None] = lambda: None) -> Iterator[Connection]:
        """A transaction that is on disk when the block has ended, or undone if the block raises.

        SQLite has one at a time, for all ledgers. `check` may end the wait for that by raising.
        """
        self._raise_fault()
        # SQLite's own wait for another writer polls, and is not fair.
        with waiting_for(self._one_writer if self.file else threading.Lock(), check):
            try:
                with self._transaction() as connection:
                    self._begin(connection, writing=True)
                    yield connection
            except UnavailableError:
                self._write_failed = True
                raise

    def _raise_fault(self) -> None:
        if fault := self._fault:
            raise type(fault)(*fault.args)

    def _begin(self, connection: Connection, *, writing: bool) -> None:
        if self._backend.begin_checked(connection, writing=writing) != self._fingerprint:
            raise DatabaseStateError("its tables have been restored or migrated, and must be checked again")

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        try:
            with self._backend.engine.connect() as connection:
                yield connection
        except (exc.IntegrityError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError, self._driver_error, DatabaseStateError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            if self.available:
                _log.warning("The database failed: %s", cause)
            raise UnavailableError("the database is not available; try again later") from OSError(cause)

    @contextmanager
    def _transaction(self) -> Iterator[Connection]:
        """Ends the transaction that the block begins."""
        with self._connected() as connection:
            try:
                yield connection
                self._backend.commit(connection)
            except BaseException:
                try:
                    connection.exec_driver_sql("ROLLBACK")
                except exc.SQLAlchemyError:
                    connection.invalidate()
                raise

    def _set_up(self) -> None:
        with self._transaction() as connection:
            self._backend.begin(connection, writing=False)
            version = self._stored_version(connection)
        if version != SCHEMA_VERSION:
            self._migrate()
        self._backend.may_create = False
        with self._transaction() as connection:
            fingerprint = self._backend.begin_checked(connection, writing=False)
            if self._stored_version(connection) != SCHEMA_VERSION:
                raise DatabaseStateError("its tables were replaced while they were being checked")
        self._fingerprint = fingerprint

    def _stored_version(self, connection: Connection) -> int:
        version = schema.stored_version(connection)
        if not (version or self._backend.may_create):
            raise DatabaseStateError(
                "its tables are gone; restore them, or restart the server to make new ones"
            )
        return version

    def _migrate(self) -> None:
        """Replicas that start together take turns, and all but the first find nothing to do."""
        with self._transaction() as connection:
            self._backend.begin_migration(connection)
            if (version := self._stored_version(connection)) == SCHEMA_VERSION:
                return
            if version:
                _log.warning("Migrating the database from schema %d to %d.", version, SCHEMA_VERSION)
            schema.upgrade(connection, version)
        if version:
            _log.warning("Migrated the database from schema %d to %d.", version, SCHEMA_VERSION)
        else:
            _log.warning("Made a new, empty database for the ledgers in %s.", self.name)
            self.close()  # A connection that finds the tables sets SQLite's journal mode.


def _cause(error: UnavailableError) -> str:
    return str(error.__cause__ or error)


@contextmanager
def waiting_for(lock: threading.Lock, check: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Gives up sooner if `check` raises."""
    end = time.monotonic() + WAIT_S
    while not lock.acquire(timeout=_CHECK_EVERY_S):
        check()
        if time.monotonic() > end:
            raise UnavailableError("the ledger is busy; try again later")
    try:
        yield
    finally:
        lock.release()
