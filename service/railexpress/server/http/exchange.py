"""One call over HTTP. The event loop moves its bytes, and the call's own thread does all else."""

import asyncio
import json
import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from typing import Self

import grpc
from starlette.types import Receive, Send

from railexpress.server.http import connect, connection
from railexpress.server.http.conversions import JsonConverter
from railexpress.server.status import StatusError
from railexpress.server.transport.call import Method, cancellation_status, too_large
from railexpress.server.transport.dispatcher import Dispatcher
from railexpress.server.transport.recording import REQUEST_ID, CallRecord

_SLOWEST_BYTES_PER_S = 8 * 2**10
_WRITE_PER_READ = 3
"""A search must leave time to write its answer as JSON: this many times what reading the request took."""
_UNAWAITED_BYTES = 64 * 2**10
"""This much of a unary response is left to the socket's buffer. The call lasts until the rest is read."""


class ConnectExchange:
    """It is also the call's context. `run` and the private coroutines belong to the event loop."""

    protocol = "http"

    def __init__(
        self,
        method: Method,
        headers: Mapping[str, str],
        form: connect.MessageForm,
        client: connection.ClientConnection,
        most_bytes: int,
        converter: JsonConverter,
    ) -> None:
        self.metadata = headers
        self._method, self._form, self._client = method, form, client
        self._most_bytes, self._converter = most_bytes, converter
        self._loop = asyncio.get_running_loop()
        self._deadline, self._reserve_s = math.inf, 0.0
        self._has_request = self._is_over = self._has_started = self._is_compressed = False
        self._callbacks: list[Callable[[], None]] = []
        self._request: queue.SimpleQueue[list[bytes] | StatusError] = queue.SimpleQueue()
        self._outbox: asyncio.Queue[bytes | StatusError | None] = asyncio.Queue()
        """Parts of the response's body, and then its status."""
        self._written = threading.Semaphore(0)
        self._length, self._last_part = 0, b""
        """Of a unary response. Its end goes with the status, so that no client leaves too early."""

    # The context.

    @property
    def context(self) -> Self:
        return self

    def peer(self) -> str:
        return self._client.peer

    def peer_identities(self) -> Iterable[bytes]:
        return self._client.identities

    def time_remaining(self) -> float:
        return max(0, self._deadline - self._reserve_s - time.monotonic())

    def is_active(self) -> bool:
        return not self._is_over

    def add_callback(self, callback: Callable[[], None]) -> bool:
        self._callbacks.append(callback)
        return not self._is_over

    def cancel(self) -> None:
        self._in_loop(lambda: self._abandon(None if self._has_request else connection.SlowClientError()))

    # What the dispatcher uses.

    def begin(self, record: CallRecord) -> None:
        self._record = record
        connect.check_headers(self.metadata, self._form)
        if (timeout_s := connect.timeout_s(self.metadata)) is not None:
            self._deadline = time.monotonic() + timeout_s
            if not timeout_s:
                raise cancellation_status(self)

    @property
    def requests(self) -> Iterator[bytes]:
        if isinstance(body := self._request.get(), StatusError):
            raise body
        message = self._form.unpacked(b"".join(body), self._most_bytes)
        body.clear()
        if len(message) > self._most_bytes:
            raise too_large(self._method, self._most_bytes)
        yield message

    def decode(self, request: bytes) -> bytes:
        if not self._form.is_json:
            return request
        began = time.monotonic()
        message = self._converter.read(self._method, request, self._record.caller, self._check)
        self._reserve_s = min(_WRITE_PER_READ * (time.monotonic() - began), self.time_remaining() / 2)
        return message

    def encode(self, response: bytes) -> bytes:
        message = response
        if self._form.is_json:
            message = self._converter.write(self._method, response, self._record.caller, self._check)
        self._is_compressed = self._form.accepts_gzip and len(message) > connect.WORTH_COMPRESSING
        if self._is_compressed:
            message = connect.compressed(message)
        return connect.enveloped(message, self._is_compressed) if self._form.streams else message

    def send(self, encoded: bytes) -> None:
        if not self._form.streams:
            self._length = len(encoded)
            encoded, self._last_part = encoded[:-_UNAWAITED_BYTES], encoded[-_UNAWAITED_BYTES:]
        if encoded and not self._is_over:
            self._in_loop(lambda: self._outbox.put_nowait(encoded))
            self._written.acquire()

    def end(self, error: StatusError | None) -> None:
        self._in_loop(lambda: self._outbox.put_nowait(error))

    def _check(self) -> None:
        if self._is_over:
            raise cancellation_status(self)

    def _in_loop(self, callback: Callable[[], None]) -> None:
        with suppress(RuntimeError):  # The listener has stopped.
            self._loop.call_soon_threadsafe(callback)

    # The event loop's side.

    async def run(self, dispatcher: Dispatcher, receive: Receive, send: Send) -> None:
        is_admitted = dispatcher.dispatch(self)
        pending: list[asyncio.Task[None] | asyncio.TimerHandle] = []
        if is_admitted:
            pending.append(asyncio.create_task(self._listen(receive)))
            if self._deadline < math.inf:
                pending.append(self._loop.call_later(self.time_remaining(), self._abandon))
        try:
            while isinstance(part := await self._outbox.get(), bytes):
                await self._write(send, part, is_last=False)
                await self._write(send, b"", is_last=False)  # uvicorn waits for the client before it writes.
                self._written.release()
            await self._finish(send, part)
        finally:
            for each in pending:
                each.cancel()
            self._abandon()

    def _abandon(self, error: StatusError | None = None) -> None:
        """Answers the client if it is still there, and frees the call's thread."""
        if self._is_over:
            return
        self._is_over = True
        error = error or cancellation_status(self)
        self._outbox.put_nowait(error)
        self._request.put(error)
        self._written.release()
        for callback in self._callbacks:
            callback()

    async def _listen(self, receive: Receive) -> None:
        try:
            if (body := await self._body(receive)) is not None:
                self._request.put(body)
        except StatusError as error:
            self._request.put(error.with_traceback(None))
            return  # Reading on would answer `Expect: 100-continue`, and so ask for the body that is refused.
        while (await receive())["type"] != "http.disconnect":
            pass
        self._abandon()

    async def _body(self, receive: Receive) -> list[bytes] | None:
        """None if the client has gone."""
        most_bytes = self._most_bytes + connect.ENVELOPE.size * self._form.streams
        parts, size, began = list[bytes](), 0, self._loop.time()
        while max(size, int(self.metadata.get("content-length", 0))) <= most_bytes:
            if self._has_request:
                return parts
            try:
                async with asyncio.timeout_at(began + connection.SEND_WITHIN_S + size / _SLOWEST_BYTES_PER_S):
                    event = await receive()
            except TimeoutError:
                raise connection.SlowClientError from None
            if event["type"] == "http.disconnect":
                return None
            parts.append(event["body"])
            size, self._has_request = size + len(event["body"]), not event["more_body"]
        raise too_large(self._method, self._most_bytes)

    async def _finish(self, send: Send, error: StatusError | None) -> None:
        if self._form.streams:
            await self._write(send, connect.end_of_stream(error, {REQUEST_ID: self._record.id}), is_last=True)
        elif error and not self._has_started:
            body = json.dumps(connect.error_document(error), ensure_ascii=False).encode()
            status, headers = connect.HTTP_STATUSES[error.code], {"content-type": "application/json"}
            if isinstance(error, connection.SlowClientError):
                status, headers["connection"] = 408, "close"
            elif error.code == grpc.StatusCode.UNAUTHENTICATED:
                headers["www-authenticate"] = "Bearer"
            elif error.retry_after_s:
                headers["retry-after"] = str(math.ceil(error.retry_after_s))
            await self._start(send, status, headers, len(body))
            await self._write(send, body, is_last=True)
        else:
            await self._write(send, self._last_part, is_last=True)

    async def _write(self, send: Send, part: bytes, *, is_last: bool) -> None:
        if not self._has_started:
            form, headers = self._form, {"content-type": self._form.media_type}
            if form.accepts_gzip if form.streams else self._is_compressed:
                headers[form.coding_header] = "gzip"
            await self._start(send, 200, headers, self._length)
        await send({"type": "http.response.body", "body": part, "more_body": not is_last})

    async def _start(self, send: Send, status: int, headers: dict[str, str], length: int) -> None:
        self._has_started = True
        headers |= {REQUEST_ID: self._record.id, **connect.API_HEADERS}
        if self._form.streams:
            headers["x-accel-buffering"] = "no"  # nginx would hold the messages back.
        else:
            headers |= {f"trailer-{REQUEST_ID}": self._record.id, "content-length": str(length)}
        encoded = [(name.encode(), value.encode()) for name, value in headers.items()]
        await send({"type": "http.response.start", "status": status, "headers": encoded})
