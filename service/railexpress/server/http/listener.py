"""Runs uvicorn on a thread of its own."""

import asyncio
import socket
import ssl
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import uvicorn

from railexpress.server.auth.certificates import TLS_CONNECTION_S, Certificates
from railexpress.server.http.application import application
from railexpress.server.http.connection import ClientConnection
from railexpress.server.http.pages import pages
from railexpress.server.settings import Settings, split_address
from railexpress.server.transport.dispatcher import Dispatcher
from railexpress.server.transport.watchdog import FLUSH_S
from railexpress.server.workers.runner import JobRunner

_IDLE_S = 75
"""Longer than proxies keep an idle connection, so that none is closed just as a proxy uses it again."""


@contextmanager
def serving_http(
    settings: Settings,
    dispatchers: Sequence[Dispatcher],
    certificates: Certificates | None,
    runner: JobRunner,
) -> Iterator[str]:
    """Gives the address with the port that was taken. Raises OSError if it cannot listen."""
    assert settings.http_listen
    host, port = split_address(settings.http_listen)
    routes = pages(settings, [each.method for each in dispatchers])
    config = uvicorn.Config(
        application(settings, dispatchers, runner, routes),
        loop="asyncio",
        http=ClientConnection,
        interface="asgi3",
        ws="none",
        lifespan="off",
        workers=1,
        log_config=None,
        log_level="error",
        access_log=False,
        proxy_headers=False,
        server_header=False,
        timeout_keep_alive=_IDLE_S,
        limit_connection_max_age=TLS_CONNECTION_S if certificates else None,
        ssl_context_factory=(lambda *_: _PresentContext.of(certificates)) if certificates else None,
    )
    config.load()
    server = _PromptServer(config)
    try:
        listener = _listening_socket(host.strip("[]"), port)
    except (OSError, UnicodeError) as error:
        raise OSError(f"cannot serve HTTP on {settings.http_listen}: {error}") from None
    with listener:
        address = f"{host}:{listener.getsockname()[1]}"
        thread = threading.Thread(target=server.run, args=([listener],), name="http", daemon=True)
        thread.start()
        try:
            yield address
        finally:
            server.should_exit = True
            thread.join()


def _listening_socket(host: str, port: int) -> socket.socket:
    """As for gRPC, `[::]` takes IPv4 too. A name with both kinds of address gets that of IPv4."""
    found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    family, *_, address = min(found, key=lambda each: each[0] != socket.AF_INET)
    return socket.create_server(address, family=family, dualstack_ipv6=address[0] == "::")


class _PromptServer(uvicorn.Server):
    """It stops after the drain, so it waits for no client that is still connected."""

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        asyncio.get_running_loop().call_later(FLUSH_S, self._abort_connections)
        await super().shutdown(sockets)

    def _abort_connections(self) -> None:
        for connection in list(self.server_state.connections):
            connection.transport.abort()


class _PresentContext(ssl.SSLContext):
    """Gives each new connection the certificates that are in force. No session outlives its certificates."""

    _certificates: Certificates

    @classmethod
    def of(cls, certificates: Certificates) -> "_PresentContext":
        context = cls(ssl.PROTOCOL_TLS_SERVER)
        context._certificates = certificates
        return context

    def wrap_bio(self, *arguments: Any, **keywords: Any) -> ssl.SSLObject:
        return self._certificates.http_context.wrap_bio(*arguments, **keywords)
