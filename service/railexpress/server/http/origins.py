"""Keeps the pages of other sites from calling the server through their visitors' browsers."""

from collections.abc import Mapping
from ipaddress import ip_address

from railexpress.common.names import quoted
from railexpress.server.settings import Settings, split_address


class OriginPolicy:
    def __init__(self, settings: Settings) -> None:
        assert settings.http_listen
        self._listed = set(settings.http_origins)
        self._schemes = ("https",) if settings.tls_cert else ("http", "https")
        """Without TLS of its own, the server may stand behind a proxy that has it."""
        self._checks_host = not (settings.tokens or settings.tls_cert)
        self._names = {"localhost", split_address(settings.http_listen)[0].lower()}
        self._names |= {_name(origin.partition("://")[2]) for origin in self._listed}

    def objection(self, headers: Mapping[str, str]) -> str | None:
        """Why a request with these headers is not served."""
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        # A site can point its own name at this machine, and its pages then have the server's origin.
        if self._checks_host and (name := _name(host)) not in self._names and not _is_address(name):
            return (
                f"a server without tokens or TLS answers to the name {quoted(name)} only if --http-origins "
                "lists an origin with that name"
            )
        if origin is None or origin in self._listed:
            return None
        if any(origin.lower() == f"{scheme}://{host}" for scheme in self._schemes):
            return None
        return f"pages from {quoted(origin)} may call this server only if --http-origins lists that origin"


def _name(authority: str) -> str:
    name, colon, port = authority.rpartition(":")
    return name if colon and port.isdecimal() else authority


def _is_address(name: str) -> bool:
    try:
        ip_address(name.removeprefix("[").removesuffix("]"))
    except ValueError:
        return False
    return True
