"""A stream of a ledger's changes that outlasts its connections."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, Self

import grpc

from railexpress_client import v1
from railexpress_client.errors import CallError, call_error, found_no_replica
from railexpress_client.tries import Tries

HEARTBEAT_S = 10.0
"""The server's interval, unless the request has one."""
_GRACE_S = 5.0
"""A connection is given up after two heartbeat intervals without a message, and this much more."""
_FINAL = (grpc.StatusCode.INVALID_ARGUMENT, grpc.StatusCode.NOT_FOUND, grpc.StatusCode.PERMISSION_DENIED)


class _SilenceError(Exception):
    """No message came in time."""


class ChangeStream:
    """An iterator over the messages of WatchChanges, heartbeats included.

    When its connection ends or falls silent, it goes on from `cursor` on any replica, so no change is missed
    and none comes twice. It raises CallError for what a new connection would not mend.

    `close` may be called from any thread, and ends the iteration. So does leaving a `with` block.
    """

    def __init__(
        self,
        stubs: Sequence[v1.BookingsStub],
        request: v1.WatchChangesRequest,
        tries: Tries,
        outage_s: float,
        on_outage: Callable[[CallError], None] | None,
    ) -> None:
        """Use `Client.watch_changes`."""
        self._stubs, self._tries, self._outage_s, self._on_outage = stubs, tries, outage_s, on_outage
        self._request = v1.WatchChangesRequest()
        self._request.CopyFrom(request)
        self._silence_s = _GRACE_S + 2 * (
            abs(request.heartbeat_interval.ToNanoseconds()) / 1e9 or HEARTBEAT_S
        )
        self._lock = threading.Lock()
        self._call: Any = None
        self._is_closed = False
        self._error: CallError | None = None
        self._first: v1.WatchChangesResponse | None = self._connect()
        if not self._first.changes:
            self._request.cursor = self._first.next_cursor

    @property
    def cursor(self) -> str:
        """Where a new stream would go on from: after the changes that this one has given."""
        return self._request.cursor

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> v1.WatchChangesResponse:
        message, self._first = self._first, None
        if not (message or self._error or self._is_closed):
            try:
                message = self._next_message()
            except CallError as error:
                self._error = error
        if self._is_closed:
            raise StopIteration
        if self._error:
            raise self._error
        assert message
        self._request.cursor = message.next_cursor
        return message

    def close(self) -> None:
        """Ends the stream. A thread that waits for a message gets StopIteration."""
        with self._lock:
            self._is_closed = True
            self._tries.cancelled.set()
            self._call.cancel()

    def _next_message(self) -> v1.WatchChangesResponse:
        try:
            return self._receive(self._silence_s)
        except grpc.RpcError as error:
            failure = call_error(error)
        except _SilenceError:
            failure = _silence()
        # Anything else gets a new connection. The server cancels a reader that has paused for long, proxies
        # end streams with various codes, and a function may give a new token for a revoked one.
        if failure.code in _FINAL or self._tries.cancelled.is_set():
            raise failure
        if self._on_outage and failure.code != grpc.StatusCode.UNAUTHENTICATED:
            self._on_outage(failure)
        self._tries.start_again(self._outage_s)
        self._tries.wait_or_raise(failure)
        return self._connect()

    def _connect(self) -> v1.WatchChangesResponse:
        """Gives the first message of a new call."""
        while True:
            try:
                return self._open()
            except (grpc.RpcError, _SilenceError) as error:
                failed = error
            if not isinstance(failed, grpc.RpcError):
                self._tries.wait_or_raise(_silence())
            elif (failure := call_error(failed)).code == grpc.StatusCode.CANCELLED:
                self._tries.wait_or_raise(failure)  # A server that is just stopping may cancel a new call.
            else:
                self._tries.pause_or_raise(failed)

    def _open(self) -> v1.WatchChangesResponse:
        """On the first channel that has a replica."""
        metadata = self._tries.metadata()
        for stub in self._stubs:
            with self._lock, self._tries.sending():
                self._call = stub.WatchChanges(self._request, metadata=metadata)
                if self._is_closed:
                    self._call.cancel()
            left = self._tries.time_left()
            try:
                return self._receive(self._silence_s if left is None else min(left, self._silence_s))
            except grpc.RpcError as error:
                if stub is self._stubs[-1] or not found_no_replica(error):
                    raise
        raise AssertionError("a client has channels")

    def _receive(self, within_s: float) -> v1.WatchChangesResponse:
        call, is_late = self._call, threading.Event()

        def give_up() -> None:
            is_late.set()
            call.cancel()

        timer = threading.Timer(min(within_s, threading.TIMEOUT_MAX), give_up)
        timer.daemon = True
        timer.start()
        try:
            message: v1.WatchChangesResponse = next(call)
        except StopIteration:
            raise _SilenceError from None
        except grpc.RpcError:
            if is_late.is_set():
                raise _SilenceError from None
            raise
        finally:
            timer.cancel()
        return message


def _silence() -> CallError:
    return CallError(grpc.StatusCode.UNAVAILABLE, "the server has sent no message in time")
