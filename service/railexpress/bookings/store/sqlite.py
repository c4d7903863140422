"""A SQLite file, which a restore may replace while it is open."""

import sqlite3
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from railexpress.bookings.store.backend import WAIT_S, Backend, DatabaseStateError

_HAS_LEDGER = "SELECT 1 FROM sqlite_master WHERE name = 'bookings_in_order'"
_UNWRITTEN_PAGES = 25_000
"""About 100 MB. Without WAL, readers wait from when a write first puts a page into the file until it ends."""


class SqliteBackend(Backend):
    SELECT_SIZE = "SELECT page_count * page_size FROM pragma_page_count(), pragma_page_size()"

    def __init__(self, url: sa.URL) -> None:
        super().__init__(url)
        self._file = Path(str(url.database)).absolute()

    def begin(self, connection: Connection, *, writing: bool) -> None:
        connection.exec_driver_sql("BEGIN IMMEDIATE" if writing else "BEGIN")

    def begin_checked(self, connection: Connection, *, writing: bool) -> object:
        self.begin(connection, writing=writing)
        driver: Any = connection.connection.driver_connection
        return connection.info["identity"], driver.execute("SELECT * FROM alembic_version").fetchall()

    def begin_migration(self, connection: Connection) -> None:
        self.begin(connection, writing=True)

    def commit(self, connection: Connection) -> None:
        if connection.info["identity"] != self._identity():
            raise DatabaseStateError(f"{self._file} has been moved or replaced")
        super().commit(connection)

    def follow_url(self) -> None:
        """Each use of a connection does that already."""

    def _identity(self) -> object:
        try:
            status = self._file.stat()
        except OSError:
            return None
        return status.st_dev, status.st_ino

    def _connect(self, parameters: dict[str, Any]) -> tuple[Any, object]:
        identity = self._identity()
        if not (identity or self.may_create):
            raise DatabaseStateError(
                f"{self._file} is gone; restore it, or restart the server to make a new one"
            )
        uri = f"{self._file.as_uri()}?mode={'rw' if identity else 'rwc'}"
        driver = sqlite3.connect(uri, uri=True, timeout=WAIT_S, check_same_thread=False)
        try:
            # The journal mode is stored in the file, which may be another application's.
            if driver.execute(_HAS_LEDGER).fetchall():
                journal = "WAL" if _wal_is_safe(sqlite3.sqlite_version_info) else "DELETE"
                driver.execute(f"PRAGMA journal_mode = {journal}")
            driver.execute("PRAGMA synchronous = EXTRA")
            driver.execute("PRAGMA fullfsync = ON")
            driver.execute(f"PRAGMA cache_spill = {_UNWRITTEN_PAGES}")
        except sqlite3.Error:
            driver.close()
            raise
        return driver, identity or self._identity()

    def _is_current(self, driver: Any, identity: object) -> bool:
        return identity == self._identity()


def _wal_is_safe(version: tuple[int, int, int]) -> bool:
    """Earlier versions can corrupt a database in WAL mode."""
    return version >= (3, 51, 3) or (3, 50, 7) <= version < (3, 51) or (3, 44, 6) <= version < (3, 45)
