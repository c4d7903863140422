"""The frozen ledgers of tests/compatibility/samples, as databases."""

import sqlite3
from contextlib import closing, contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from railexpress.bookings.store.database import parse_url
from support.servers import postgresql

SAMPLES = Path(__file__).parents[2] / "compatibility" / "samples"


def restored(name, folder):
    """The URL of a SQLite database that holds the sample."""
    with closing(sqlite3.connect(folder / f"{name}.sqlite")) as connection:
        connection.executescript((SAMPLES / f"{name}.sql").read_text("utf-8"))
    return f"sqlite:///{folder}/{name}.sqlite"


@contextmanager
def connected(url):
    with sa.create_engine(parse_url(url), poolclass=sa.NullPool).begin() as connection:
        yield connection


@contextmanager
def copying_to(kind):
    """A function that takes the URL of a SQLite database, and gives that of its copy in this kind."""
    if kind == "sqlite":
        yield lambda url: url
        return
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with postgresql.running_cluster() as cluster:
        yield lambda url: _copied(url, cluster.new_database())


def _copied(source_url, target_url):
    tables = sa.MetaData()
    with connected(source_url) as source, connected(target_url) as target:
        tables.reflect(source)
        for table in tables.sorted_tables:
            for column in table.columns:
                column.type = column.type.as_generic()
                if isinstance(column.type, sa.Boolean) and column.server_default is not None:
                    column.server_default = sa.DefaultClause(sa.false())
            table.create(target)
            if rows := [row._asdict() for row in source.execute(table.select())]:
                target.execute(table.insert(), rows)
    return target_url


def leaves(value, path=()):
    """Each value of a stored document, with the keys that lead to it."""
    if isinstance(value, dict | list):
        for key, each in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(each, (*path, key))
    else:
        yield path, value
