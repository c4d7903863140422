import sys
from typing import Any
from urllib.parse import quote

import click
from platformdirs import user_data_path

from railexpress import server
from railexpress.cli.errors import ServerFailedError
from railexpress.cli.flags import MOMENT, PATH, Decorator, moment, with_variable
from railexpress.server.settings import split_address
from railexpress.server.telemetry.logs import logging_to_stderr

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
    from railexpress.bookings.store.database import parse_url  # SQLAlchemy is slow to import.

    parse_url(given)
    return given


def _setting(name: str, kind: Any, metavar: str | None, text: str) -> Decorator:
    default = getattr(_DEFAULTS, name, None)
    return with_variable(name, text, type=kind, is_flag=kind is bool, metavar=metavar, default=default)


@click.command()
@_setting("listen", _address, "HOST:PORT", "Where to take gRPC calls. Port 0 takes a free one.")
@_setting("http_listen", _address_or_none, "HOST:PORT", "Where to take calls over HTTP too. Off by default.")
@with_variable(
    "http_origins",
    "The sites whose pages may call over HTTP, such as https://shop.example.com, with commas between them.",
    metavar="ORIGINS",
    default="",
    callback=lambda _context, _flag, text: tuple(text.replace(",", " ").split()),
)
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
@_setting("now", moment, MOMENT, "Stop the bookings' clock at this local time, to replay a day.")
@_setting("rescue_notice", int, "MINUTES", "Reroute freight only to loadings at least this far ahead.")
@_setting("tls_cert", PATH, "FILE", "The server's certificate chain, in PEM form.")
@_setting("tls_key", PATH, "FILE", "Its private key.")
@_setting("tls_client_ca", PATH, "FILE", "Admit only clients with a certificate from these authorities.")
@_setting("tokens", PATH, "FILE", "Admit only calls with a token from this file; see railexpress token.")
@_setting("allow_insecure", bool, None, "Listen beyond loopback without both TLS and authentication.")
@_setting("allow_insecure_metrics", bool, None, "Serve the metrics, which have neither, beyond loopback.")
@_setting("max_request_mib", click.IntRange(1, 2047), "MIB", "The largest request.")
@_setting("max_solve_seconds", click.FloatRange(min=1), "SECONDS", "The longest that a call holds a worker.")
@_setting(
    "caller_solves", click.IntRange(min=1), "N", "How many solves one caller may have running or waiting."
)
@_setting("caller_bookings", click.IntRange(min=1), "N", "How many Bookings calls it may have at once.")
@_setting(
    "customer_writes",
    click.IntRange(0, 10**9),
    "N",
    "How many orders and changes to them one customer may send in a minute. 0 is no limit.",
)
@_setting("log_format", click.Choice(["json", "text"]), None, "By default text on a terminal, else json.")
@_setting("log_level", click.Choice(["debug", "info", "warning", "error"]), None, "By default info.")
def serve(database: str | None, log_format: str | None, log_level: str | None, **given: Any) -> None:
    """Run the service until SIGTERM or Ctrl-C.

    Beyond loopback it needs TLS, and either tokens or clients' certificates. Their files are read again when
    they change.
    """
    try:
        settings = server.Settings(database=_database(database), **given)
    except ValueError as error:
        raise click.UsageError(str(error)) from None
    as_json = log_format == "json" if log_format else not sys.stderr.isatty()
    try:
        with logging_to_stderr(as_json=as_json, level=log_level or "info"):
            server.serve(settings)
    except OSError as error:
        raise ServerFailedError(str(error)) from None
