"""Connections to SQLite or PostgreSQL: durable transactions, the schema version, and being away."""

import logging
import os
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from sqlalchemy import Connection, exc
from sqlalchemy.dialects import postgresql, sqlite

from railexpress.bookings.domain.errors import NewerSchemaError, UnavailableError
from railexpress.bookings.store import tables
from railexpress.common.names import quoted

SCHEMA_VERSION = 4

_WAIT_S = 30
"""How long a call waits for a lock or a connection."""
_CHECK_EVERY_S = 0.25
_CONNECTIONS = 16
_MIGRATION_LOCK = 0x7261696C
_PROBE_BYTES = 2**18
_VERSION = sa.text("SELECT version_num FROM alembic_version")
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
}

_log = logging.getLogger(__name__)


def parse_url(text: str) -> sa.URL:
    """Raises ValueError, which never repeats the text: that may hold a password."""
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    if url.drivername in ("postgresql", "postgres", "postgresql+psycopg"):
        if "@" in f"{url.host}{url.database}":
            raise ValueError("the database's URL has a second @; in a password, write it as %40")
        return url.set(drivername="postgresql+psycopg", query={**_POSTGRESQL_DEFAULTS, **url.query})
    is_file = url.database not in (None, "", ":memory:") and not (url.host or url.query)
    if url.drivername == "sqlite" and is_file:
        return url
    raise ValueError("the database must be sqlite:///FILE, postgresql://USER@HOST/NAME or none")


class Database:
    """Every failure of the database itself is raised as UnavailableError.

    It is `available` from the first `check` that passes until one fails. Somebody must keep calling that.
    """

    def __init__(self, url: str) -> None:
        parsed = parse_url(url)
        self.file = Path(str(parsed.database)) if parsed.drivername == "sqlite" else None
        self.name = str(self.file or f"PostgreSQL database {parsed.database or ''}".strip())
        self.insert: Any = sqlite.insert if self.file else postgresql.insert
        """Makes an INSERT that can say what to do on a conflict."""
        self._engine = sa.create_engine(
            parsed,
            isolation_level="AUTOCOMMIT",  # Transactions are begun by hand, each in the mode that it needs.
            pool_size=_CONNECTIONS,
            max_overflow=0,
            pool_timeout=_WAIT_S,
            pool_use_lifo=True,
            hide_parameters=True,
            connect_args={"timeout": _WAIT_S} if self.file else {},
        )
        sa.event.listen(self._engine, "connect", _set_up_sqlite if self.file else _set_up_postgresql)
        self._fault: UnavailableError | None = UnavailableError("the database has not been reached yet")
        self._write_failed = False
        self._one_writer = threading.Lock()
        self._begin_writing = "BEGIN IMMEDIATE" if self.file else "BEGIN ISOLATION LEVEL READ COMMITTED"

    @property
    def available(self) -> bool:
        return self._fault is None and not self._write_failed

    @property
    def reachable(self) -> bool:
        """It can be read, though it may be full."""
        return self._fault is None

    def close(self) -> None:
        self._engine.dispose()

    def check(self) -> None:
        """Brings the tables up to date, and after a failed write tries whether writing works again."""
        try:
            with self._connected() as connection:
                known = self._fault is None or sa.inspect(connection).has_table("alembic_version")
                version = connection.scalar(_VERSION) if known else None
            if version != str(SCHEMA_VERSION):
                self._migrate()
        except UnavailableError as error:
            self._fault = error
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
        begin = "BEGIN" if self.file else "BEGIN ISOLATION LEVEL REPEATABLE READ"
        with self._transaction(begin) as connection:
            yield connection

    @contextmanager
    def writing(self) -> Iterator[Connection]:
        """A transaction that is on disk when the block has ended, or undone if the block raises."""
        self._raise_fault()
        # SQLite's own wait for another writer polls, and is not fair.
        with waiting_for(self._one_writer if self.file else threading.Lock()):
            try:
                with self._transaction(self._begin_writing) as connection:
                    yield connection
            except UnavailableError:
                self._write_failed = True
                raise

    def _raise_fault(self) -> None:
        if fault := self._fault:
            raise type(fault)(*fault.args)

    @contextmanager
    def _connected(self) -> Iterator[Connection]:
        try:
            with self._engine.connect() as connection:
                yield connection
        except (exc.IntegrityError, exc.DataError):
            raise
        except (exc.DBAPIError, exc.TimeoutError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            if self.available:
                _log.warning("The database failed: %s", cause)
            raise UnavailableError("the database is not available; try again later") from OSError(cause)

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[Connection]:
        with self._connected() as connection:
            connection.exec_driver_sql(begin)
            try:
                yield connection
                connection.exec_driver_sql("COMMIT")
            except BaseException:
                try:
                    connection.exec_driver_sql("ROLLBACK")
                except exc.SQLAlchemyError:
                    connection.invalidate()
                raise

    def _migrate(self) -> None:
        """Replicas that start together take turns, and all but the first find nothing to do."""
        with self._transaction(self._begin_writing) as connection:
            if not self.file:
                connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_MIGRATION_LOCK)))
            known = sa.inspect(connection).has_table("alembic_version")
            version = connection.scalar(_VERSION) if known else None
            if version is not None and version not in map(str, range(1, SCHEMA_VERSION + 1)):
                raise NewerSchemaError(
                    f"the database has schema version {quoted(version)}, and this railexpress knows versions "
                    f"up to {SCHEMA_VERSION}; upgrade railexpress"
                )
            config = Config(attributes={"connection": connection})
            config.set_main_option("script_location", "railexpress.bookings.store:migrations")
            command.upgrade(config, str(SCHEMA_VERSION))
        if version not in (None, str(SCHEMA_VERSION)):
            _log.warning("Migrated the database from schema %s to %s.", version, SCHEMA_VERSION)


@contextmanager
def waiting_for(lock: threading.Lock, check: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Gives up sooner if `check` raises."""
    end = time.monotonic() + _WAIT_S
    while not lock.acquire(timeout=_CHECK_EVERY_S):
        check()
        if time.monotonic() > end:
            raise UnavailableError("the ledger is busy; try again later")
    try:
        yield
    finally:
        lock.release()


def _wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Earlier versions can corrupt a database in WAL mode."""
    return version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51) or (3, 44, 6) <= version < (3, 45)


def _set_up_sqlite(connection: Any, _: object) -> None:
    journal = "WAL" if _wal_is_safe(sqlite3.sqlite_version_info) else "DELETE"
    connection.execute(f"PRAGMA journal_mode = {journal}")
    connection.execute("PRAGMA synchronous = EXTRA")
    connection.execute("PRAGMA fullfsync = ON")


def _set_up_postgresql(connection: Any, _: object) -> None:
    """A replica that hangs while it holds a ledger's lock must not hold it for good."""
    connection.execute(f"SET lock_timeout = '{_WAIT_S}s'; SET idle_in_transaction_session_timeout = '10min'")
    connection.execute(
        "SELECT set_config('synchronous_commit', 'on', false) "
        "WHERE current_setting('synchronous_commit') = 'off'"
    )
    connection.commit()
