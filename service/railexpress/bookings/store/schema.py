"""Which schema version a database has, if it is a ledger's at all, and bringing it up to date."""

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from sqlalchemy import Connection

from railexpress.bookings.domain.errors import NewerSchemaError, UnusableDatabaseError
from railexpress.bookings.store.tables import metadata
from railexpress.common.names import quoted

SCHEMA_VERSION = 7

_VERSIONS = sa.table("alembic_version")
_ADDED_IN = {"epochs": 4, "purges": 4, "replans": 6}
"""The schema version that made each table, unless it was the first."""
_ENCODINGS = ("UTF8", "SQL_ASCII")
"""SQL_ASCII stores the client's UTF-8 as it comes."""


def stored_version(connection: Connection) -> int:
    """0 if it has none of the ledger's tables. Changes nothing, and raises if it must not be used.

    A table counts as the ledger's if it has the right primary key, which a restore adds after its rows.
    """
    _check_encoding(connection)
    inspector = sa.inspect(connection)
    present = {name for name in (_VERSIONS.name, *metadata.tables) if inspector.has_table(name)}
    if not present:
        return 0
    keys = inspector.get_multi_pk_constraint(filter_names=list(metadata.tables))
    own = {
        name
        for (_, name), key in keys.items()
        if set(key["constrained_columns"]) == set(metadata.tables[name].primary_key.columns.keys())
    }
    query = sa.select(sa.text("*")).select_from(_VERSIONS)
    versions = connection.scalars(query).all() if _VERSIONS.name in present else []
    if len(versions) == 1 and "documents" in own:
        if versions[0] not in map(str, range(1, SCHEMA_VERSION + 1)):
            raise NewerSchemaError(
                f"the database has schema version {quoted(str(versions[0]))}, and this railexpress knows "
                f"versions up to {SCHEMA_VERSION}; upgrade railexpress"
            )
        version = int(versions[0])
        needed = {name for name in metadata.tables if _ADDED_IN.get(name, 1) <= version}
        if needed <= own == present - {_VERSIONS.name}:
            return version
    raise UnusableDatabaseError(
        f"the database has tables that are another application's, or only part of a ledger's "
        f"({', '.join(sorted(present))}); give railexpress a database of its own, or finish the restore"
    )


def upgrade(connection: Connection, version: int) -> None:
    """From the version that `stored_version` gave in this transaction."""
    for name, added_in in _ADDED_IN.items():
        if version < added_in:  # `pg_restore --clean` leaves the tables that an older backup lacks.
            metadata.tables[name].drop(connection, checkfirst=True)
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", "railexpress.bookings.store:migrations")
    command.upgrade(config, str(SCHEMA_VERSION))


def _check_encoding(connection: Connection) -> None:
    if connection.dialect.name != "postgresql":
        return
    if (encoding := connection.scalar(sa.text("SHOW server_encoding"))) not in _ENCODINGS:
        raise UnusableDatabaseError(
            f"the database's encoding is {encoding}, which cannot hold every name; make one with "
            "`createdb --encoding UTF8 --locale C --template template0`, and restore any ledger into that"
        )
