"""The database's URL, which for PostgreSQL may list several hosts."""

import re
from urllib.parse import unquote

import sqlalchemy as sa
from sqlalchemy import exc

_POSTGRESQL = re.compile(r"(?:postgres|postgresql|postgresql\+psycopg)://([^:/]*(?::[^@]*)?@)?([^/?]*)(.*)")
_HOST = re.compile(r"(\[.+\]|[^:/]*)(?::([^:]*))?")
_POSTGRESQL_DEFAULTS = {
    "connect_timeout": "3",
    "tcp_user_timeout": "10000",
    "keepalives_idle": "5",
    "keepalives_interval": "2",
}


def parse_url(text: str) -> sa.URL:
    """Raises ValueError, which never repeats the text: that may hold a password."""
    if found := _POSTGRESQL.fullmatch(text):
        user, hosts, rest = found.groups("")
        url = sa.make_url(f"postgresql+psycopg://{user}{rest}")
        if "@" in f"{hosts}{url.host}{url.database}":
            raise ValueError("the database's URL has a second @; in a password, write it as %40")
        return url.set(query={**_POSTGRESQL_DEFAULTS, **url.query, **_addresses(hosts, url)})
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        url = sa.URL.create("unknown")
    is_file = url.database not in (None, "", ":memory:") and not (url.host or url.query)
    if url.drivername == "sqlite" and is_file:
        return url
    raise ValueError("the database must be sqlite:///FILE, postgresql://USER@HOST/NAME or none")


def _addresses(authority: str, url: sa.URL) -> dict[str, str]:
    """The hosts and a port for each, from libpq's forms or SQLAlchemy's. The query's prevail."""

    def listed(key: str) -> list[str]:
        return [each for value in url.normalized_query.get(key, ()) for each in value.split(",")]

    def split(address: str) -> tuple[str, str]:
        found = _HOST.fullmatch(address)
        return (found[1].strip("[]"), found[2] or "") if found else (address, "")

    before = [(unquote(host), port) for host, port in map(split, authority.split(","))]
    addresses = list(map(split, listed("host"))) or [(host, "") for host, _ in before]
    shared = listed("port") or [port for _, port in before]
    if len(shared) == 1:
        shared *= len(addresses)
    ports = [own or port for (_, own), port in zip(addresses, shared, strict=False)]
    if len(shared) != len(addresses) or not all(re.fullmatch("[0-9]{0,5}", port) for port in ports):
        raise ValueError(
            "the database's URL must give its ports as numbers, one for all hosts or one for each"
        )
    lists = {"host": [host for host, _ in addresses], "port": ports}
    return {key: ",".join(values) for key, values in lists.items() if any(values)}
