"""railexpress serve"""

import logging
from collections.abc import Callable
from typing import Any
from urllib.parse import quote

import click
from platformdirs import user_data_path

from railexpress import server
from railexpress.cli.errors import ServerFailedError
from railexpress.cli.flags import moment
from railexpress.server.settings import split_address

_DEFAULTS = server.Settings()


def _address(text: str) -> str:
    split_address(text)
    return text


def _address_or_none(text: str) -> str | None:
    return None if text == "none" else _address(text)


def _database(given: str | None) -> str | None:
    """By default a SQLite file in the user's data directory, which is made if it is missing."""
    if given == "none":
        return None
    if given is None:
        folder = user_data_path("railexpress", appauthor=False)
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return f"sqlite:///{quote(str(folder / 'ledger.sqlite'))}"
    from railexpress.bookings.database import parse_url  # SQLAlchemy is slow to import.

    parse_url(given)
    return given


def _setting(name: str, kind: Any, metavar: str, text: str) -> Callable[[Any], Any]:
    return click.option(
        f"--{name.replace('_', '-')}",
        type=kind,
        metavar=metavar,
        help=text,
        default=getattr(_DEFAULTS, name),
        show_default=True,
        envvar=f"RAILEXPRESS_{name.upper()}",
        show_envvar=True,
    )


@click.command()
@_setting("listen", _address, "HOST:PORT", "Where to take calls. Port 0 takes a free one.")
@_setting("metrics_listen", _address_or_none, "HOST:PORT", "Where to serve Prometheus metrics, or none.")
@_setting("workers", click.IntRange(1, 256), "N", "How many solves run at once.")
@_setting("queue", click.IntRange(0, 1024), "N", "How many more may wait.")
@_setting("cache_mib", click.IntRange(min=1), "MIB", "The memory for built networks.")
@_setting("drain_seconds", click.FloatRange(min=0), "SECONDS", "How long solves may go on after SIGTERM.")
@_setting(
    "database",
    str,
    "URL",
    "sqlite:///FILE or postgresql://USER@HOST/NAME for the bookings, or none to serve Planner alone. "
    "By default a SQLite file in your data directory.",
)
@_setting(
    "now", moment, '"YYYY-MM-DD HH:MM"', "Stop the bookings' clock at this local time, to replay a day."
)
def serve(database: str | None, **flags: Any) -> None:
    """Run the gRPC service until SIGTERM or Ctrl-C.

    It has no TLS and no authentication, so it listens on loopback unless told otherwise.
    """
    try:
        settings = server.Settings(database=_database(database), **flags)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("alembic").setLevel(logging.WARNING)
    try:
        server.serve(settings)
    except OSError as error:
        raise ServerFailedError(str(error)) from None
