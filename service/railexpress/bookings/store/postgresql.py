"""PostgreSQL's primary, wherever it now is.

Nothing is kept in a session, neither a setting nor a prepared statement, because a pooler such as PgBouncer
may give each transaction another one.
"""

import select
import time
from contextlib import ExitStack, suppress
from typing import Any

import psycopg
import sqlalchemy as sa
from psycopg.conninfo import conninfo_attempts
from sqlalchemy import Connection

from railexpress.bookings.store.backend import WAIT_S, Backend, DatabaseStateError

_FOLLOW_EVERY_S = 5
_MIGRATION_LOCK = 0x7261696C
_READ_ONLY = "the server is a standby, or is read-only"

# A replica that hangs while it holds a ledger's lock must not hold it for good.
_LIMITS = f"SET LOCAL lock_timeout = '{WAIT_S}s'; SET LOCAL idle_in_transaction_session_timeout = '10min'"
_DURABLE = (
    "SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'"
)
_BEGIN_READING = f"BEGIN ISOLATION LEVEL REPEATABLE READ; {_LIMITS}"
_BEGIN_WRITING = f"BEGIN ISOLATION LEVEL READ COMMITTED; {_LIMITS}; {_DURABLE}"
_SELECT_READ_ONLY = "SELECT current_setting('transaction_read_only')::boolean"
# `pg_restore --clean` drops every table before it makes any, so the lock holds it up, and the OID shows it.
_FINGERPRINT = (
    f"LOCK ledgers IN ACCESS SHARE MODE; {_SELECT_READ_ONLY}, "
    "'ledgers'::regclass::oid, (SELECT min(version_num) FROM alembic_version)"
)


class PostgresqlBackend(Backend):
    SELECT_SIZE = "SELECT pg_database_size(current_database())"

    def __init__(self, url: sa.URL) -> None:
        super().__init__(url)
        self._primary: object = None
        self._host: object = None
        self._follow_at = time.monotonic() + _FOLLOW_EVERY_S

    def begin(self, connection: Connection, *, writing: bool) -> None:
        self._begin(connection, _SELECT_READ_ONLY, writing=writing)

    def begin_checked(self, connection: Connection, *, writing: bool) -> object:
        return self._begin(connection, _FINGERPRINT, writing=writing)

    def begin_migration(self, connection: Connection) -> None:
        self._begin(
            connection, f"{_SELECT_READ_ONLY}, pg_advisory_xact_lock({_MIGRATION_LOCK})", writing=True
        )

    def follow_url(self) -> None:
        """A name can move while its old server still runs, which only a new connection shows."""
        if time.monotonic() >= self._follow_at:
            with suppress(DatabaseStateError, psycopg.Error):
                self._connect(dict(self.engine.dialect.create_connect_args(self.engine.url)[1]))[0].close()
            self._follow_at = time.monotonic() + _FOLLOW_EVERY_S

    def _begin(self, connection: Connection, query: str, *, writing: bool) -> object:
        """One round trip. Behind a pooler, the server may have changed since the last transaction."""
        driver: Any = connection.connection.driver_connection
        cursor = driver.execute(f"{_BEGIN_WRITING if writing else _BEGIN_READING}; {query}")
        while cursor.nextset():
            pass
        read_only, *rest = cursor.fetchone()
        if read_only:
            self._primary = None
            raise DatabaseStateError(_READ_ONLY)
        return rest

    def _connect(self, parameters: dict[str, Any]) -> tuple[Any, object]:
        """Asks each host whether it can be written, beginning with the one that last could.

        `target_session_attrs` cannot do that: it trusts the server's greeting, which PgBouncer keeps from
        before a promotion.
        """
        causes = []
        for attempt in sorted(conninfo_attempts(parameters), key=lambda each: _host(each) != self._host):
            try:
                driver, identity = _connect_to_primary(attempt)
            except (DatabaseStateError, psycopg.Error) as error:
                cause = str(error).strip().partition("\n")[0]
                causes.append(f"{_host(attempt)}: {cause}" if _host(attempt) else cause)
            else:
                self._host, self._primary = _host(attempt), identity
                return driver, identity
        raise DatabaseStateError("; ".join(dict.fromkeys(causes)))

    def _is_current(self, driver: Any, identity: object) -> bool:
        """An idle connection has something to read when the server has closed it."""
        if driver.closed or identity != self._primary:
            return False
        poll = select.poll()
        poll.register(driver, select.POLLIN)
        return not poll.poll(0)


def _host(attempt: dict[str, Any]) -> str:
    return ":".join(str(attempt[key]) for key in ("host", "port") if attempt.get(key))


def _connect_to_primary(attempt: dict[str, Any]) -> tuple[Any, object]:
    with ExitStack() as on_failure:
        parameters: Any = attempt | {"client_encoding": "utf8"}
        driver: Any = psycopg.connect(**parameters, autocommit=True, prepare_threshold=None)
        on_failure.callback(driver.close)
        read_only, started = driver.execute(
            f"{_SELECT_READ_ONLY}, pg_postmaster_start_time()::text"
        ).fetchone()
        if read_only:
            raise DatabaseStateError(_READ_ONLY)
        on_failure.pop_all()
    return driver, started
