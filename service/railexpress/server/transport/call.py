"""A method of the server, and one call of it as its handler sees it."""

import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import grpc

from railexpress.server.auth.callers import Caller
from railexpress.server.auth.rights import Rights
from railexpress.server.context import CallContext
from railexpress.server.status import StatusError
from railexpress.server.transport.admission import Pool
from railexpress.server.transport.watchdog import CLIENT_TIMEOUT_S, Watchdog

_NO_DEADLINE_S = 1e9
"""Without a deadline, gRPC reports about 9.2e18 seconds left."""

Handler = Callable[["Call"], Any]
"""Gives the serialized response or, for a stream, a generator of them."""


@dataclass(frozen=True)
class Method:
    """A row of the table in `methods.py`. Any one of the `rights` will do, and with none it is open."""

    service: str
    name: str
    descriptor: Any
    rights: Rights
    pool: Pool
    max_request_mib: float
    handler: Handler

    @property
    def path(self) -> str:
        return f"/{self.service}/{self.name}"

    @property
    def is_own(self) -> bool:
        """It is not one of gRPC's standard methods, which are logged less and go on during a drain."""
        return self.service.startswith("railexpress.")


@dataclass(frozen=True)
class Call:
    """A call that has been admitted. Its request is not read until the handler asks."""

    method: Method
    caller: Caller
    context: CallContext
    messages: Iterator[bytes]
    watchdog: Watchdog
    decode: Callable[[bytes], bytes]
    """Gives one of the `messages` in protobuf's binary form. Only a client of gRPC can send more than one."""

    @property
    def deadline(self) -> float | None:
        """As a `time.monotonic()`."""
        left = self.context.time_remaining()
        return time.monotonic() + left if left < _NO_DEADLINE_S else None

    def receive(self, within_s: float = CLIENT_TIMEOUT_S) -> bytes | None:
        """The next message, or None after the last. A client that is too slow to send it is cancelled."""
        with self.watchdog.within(within_s, self.context):
            message = next(self.messages, None)
        return None if message is None else self.decode(message)

    def read(self, within_s: float = CLIENT_TIMEOUT_S) -> bytes:
        """The request, or the first of a stream."""
        if (request := self.receive(within_s)) is None:
            self.check()
            raise StatusError.of_field("", "the call sent no request")
        if len(request) > (most_bytes := self.method.max_request_mib * 2**20):
            raise too_large(self.method, most_bytes)
        return request

    def check(self) -> None:
        """Raises if nobody waits for the answer."""
        if not self.context.is_active():
            raise cancellation_status(self.context)


def too_large(method: Method, most_bytes: float) -> StatusError:
    message = f"a request of {method.name} may have at most {most_bytes / 2**20:g} MiB"
    return StatusError(grpc.StatusCode.RESOURCE_EXHAUSTED, message)


def cancellation_status(context: CallContext) -> StatusError:
    """Why a call is over that the server did not end."""
    # A client cancels when its deadline passes, and its clock runs a moment ahead of the server's.
    if context.time_remaining() < 0.05:
        return StatusError(grpc.StatusCode.DEADLINE_EXCEEDED, "the call's deadline passed")
    return StatusError(grpc.StatusCode.CANCELLED, "the call was cancelled")
