"""What differs between SQLite and PostgreSQL, and the pool of connections that both have."""

from abc import ABC, abstractmethod
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection, exc

WAIT_S = 30
"""How long a call waits for a lock or a connection."""
_CONNECTIONS = 16


class DatabaseStateError(Exception):
    """The database cannot be used as it is now. The message gives the cause, for the log."""


class Backend(ABC):
    """The pool replaces a connection that is dead, or that no longer leads where the URL does.

    The methods raise DatabaseStateError or the driver's own errors, besides SQLAlchemy's.
    """

    SELECT_SIZE: str

    def __init__(self, url: sa.URL) -> None:
        self.may_create = True
        """Once it has held a ledger, an empty database is one that is being restored, or the wrong one."""
        self.engine = sa.create_engine(
            url,
            isolation_level="AUTOCOMMIT",  # Transactions are begun by hand, each in the mode that it needs.
            pool_size=_CONNECTIONS,
            max_overflow=0,
            pool_timeout=WAIT_S,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        sa.event.listen(self.engine, "do_connect", self._on_connect)
        sa.event.listen(self.engine, "checkout", self._on_checkout)

    @abstractmethod
    def begin(self, connection: Connection, *, writing: bool) -> None:
        """Begins a transaction in a database that may have no tables."""

    @abstractmethod
    def begin_checked(self, connection: Connection, *, writing: bool) -> object:
        """Begins one, and gives a fingerprint that changes if the tables are replaced or migrated."""

    @abstractmethod
    def begin_migration(self, connection: Connection) -> None:
        """Begins one that waits for any other replica's migration."""

    def commit(self, connection: Connection) -> None:
        connection.exec_driver_sql("COMMIT")

    @abstractmethod
    def follow_url(self) -> None:
        """Called often, to find out whether the URL now leads elsewhere."""

    @abstractmethod
    def _connect(self, parameters: dict[str, Any]) -> tuple[Any, object]:
        """A connection of the driver, and the identity of the file or the server that it has reached."""

    @abstractmethod
    def _is_current(self, driver: Any, identity: object) -> bool:
        """Takes no round trip."""

    def _on_connect(
        self, _dialect: object, record: Any, _arguments: object, parameters: dict[str, Any]
    ) -> Any:
        driver, identity = self._connect(parameters)
        record.info.update(identity=identity, is_new=True)
        return driver

    def _on_checkout(self, driver: Any, record: Any, _proxy: object) -> None:
        if not record.info.pop("is_new", False) and not self._is_current(driver, record.info["identity"]):
            raise exc.DisconnectionError
