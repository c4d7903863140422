"""One HTTP connection: uvicorn's, with the client's identity and the time limits that uvicorn lacks."""

import asyncio
import json
import socket
from contextlib import suppress
from http import HTTPStatus
from ipaddress import IPv6Address, ip_address
from typing import Any

import grpc
import h11
from uvicorn.protocols.http.h11_impl import H11Protocol

from railexpress.server.http.connect import error_document
from railexpress.server.status import StatusError
from railexpress.server.transport.watchdog import CLIENT_TIMEOUT_S, PING_CLIENTS_S

SEND_WITHIN_S = 5
"""A client has this long for a request's headers, and again before its body must keep pace."""
CONNECTION = "railexpress.connection"
"""Its key in the ASGI scope of each request."""


class SlowClientError(StatusError):
    """Its HTTP status is 408, since 504 would blame the server."""

    def __init__(self) -> None:
        super().__init__(grpc.StatusCode.DEADLINE_EXCEEDED, "the client was too slow to send its request")


class ClientConnection(H11Protocol):
    """`peer` and `identities` are as gRPC gives them, so that a caller has one name and one set of limits."""

    def connection_made(self, transport: asyncio.Transport) -> None:  # type: ignore[override]
        super().connection_made(transport)
        _tune(transport.get_extra_info("socket"))
        self.peer = _peer(*self.client) if self.client else "unknown::"
        self.identities = _identities(transport.get_extra_info("peercert") or {})
        self._application, self.app = self.app, self._answer
        self._idle: asyncio.TimerHandle | None = None
        self._unfinished_request: asyncio.TimerHandle | None = None
        self._unread_response: asyncio.TimerHandle | None = None
        self._time_the_client()

    def connection_lost(self, exc: Exception | None) -> None:
        for timer in filter(None, (self._idle, self._unfinished_request, self._unread_response)):
            timer.cancel()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        super().data_received(data)
        self._time_the_client()

    def pause_writing(self) -> None:
        super().pause_writing()
        self._unread_response = self.loop.call_later(CLIENT_TIMEOUT_S, self.transport.abort)

    def resume_writing(self) -> None:
        if self._unread_response:
            self._unread_response.cancel()
        super().resume_writing()

    def send_400_response(self, msg: str) -> None:
        """uvicorn's own is not JSON, and fails if the request has had an answer."""
        cause = "the request is not valid HTTP/1.1, or its headers are too large"
        self._reject(HTTPStatus.BAD_REQUEST, StatusError(grpc.StatusCode.INVALID_ARGUMENT, cause))

    async def _answer(self, scope: Any, receive: Any, send: Any) -> None:
        async def send_and_linger(event: Any) -> None:
            if event["type"] == "http.response.body" and not event.get("more_body") and self._is_sending:
                await send(event | {"more_body": True})
                await self._linger(receive)
                event = {"type": "http.response.body"}
            await send(event)

        scope[CONNECTION] = self
        await self._application(scope, receive, send_and_linger)

    @property
    def _is_sending(self) -> bool:
        return self.conn.their_state is h11.SEND_BODY

    async def _linger(self, receive: Any) -> None:
        """Discards the rest of a request that has had its answer.

        Many clients read only once they have sent it all. A connection that is closed before that is reset,
        and they never see the answer.
        """
        end = self.loop.time() + CLIENT_TIMEOUT_S
        with suppress(TimeoutError):
            while self._is_sending and not self.cycle.disconnected:
                async with asyncio.timeout_at(min(end, self.loop.time() + SEND_WITHIN_S)):
                    await receive()
        if self._is_sending:
            self.cycle.keep_alive = False

    def _time_the_client(self) -> None:
        """Between calls. uvicorn's own timer starts only after an answer, and any byte stops it for good."""
        if self._idle:
            self._idle.cancel()
        is_in_call = self.conn.our_state in (h11.SEND_RESPONSE, h11.SEND_BODY)
        if not is_in_call and self.conn.trailing_data[0]:
            self._unfinished_request = self._unfinished_request or self.loop.call_later(
                SEND_WITHIN_S, self._give_up
            )
            return
        if self._unfinished_request:
            self._unfinished_request.cancel()
            self._unfinished_request = None
        if not is_in_call:
            self._idle = self.loop.call_later(self.timeout_keep_alive, self.transport.close)

    def _give_up(self) -> None:
        self._reject(HTTPStatus.REQUEST_TIMEOUT, SlowClientError())

    def _reject(self, status: HTTPStatus, error: StatusError) -> None:
        """Closes the connection, and first says why unless the request has had an answer."""
        if self.conn.our_state in (h11.IDLE, h11.SEND_RESPONSE) and not self.transport.is_closing():
            body = json.dumps(error_document(error))
            head = f"content-type: application/json\r\ncontent-length: {len(body)}\r\nconnection: close"
            self.transport.write(f"HTTP/1.1 {status.value} {status.phrase}\r\n{head}\r\n\r\n{body}".encode())
        if self.cycle:
            self.cycle.disconnected = True
        self.transport.close()


def _tune(connection: socket.socket) -> None:
    # Headers and body are written apart, and the body would wait 40 ms for the client's acknowledgement.
    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    connection.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
    if hasattr(socket, "TCP_KEEPIDLE"):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_KEEPIDLE, PING_CLIENTS_S)


def _peer(host: str, port: int) -> str:
    address = ip_address(host)
    if isinstance(address, IPv6Address):
        address = address.ipv4_mapped or address
    return f"ipv4:{address}:{port}" if address.version == 4 else f"ipv6:[{address}]:{port}"


def _identities(certificate: dict[str, Any]) -> list[bytes]:
    """The subject's alternative names, or else its common name."""
    kinds = ("DNS", "URI", "email", "IP Address")
    alternatives = [name for kind, name in certificate.get("subjectAltName", ()) if kind in kinds]
    common = [name for part in certificate.get("subject", ()) for kind, name in part if kind == "commonName"]
    return [name.encode() for name in alternatives or common]
