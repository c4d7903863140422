"""The tries of one call: their common deadline, which failures get another, and the pauses between them."""

import math
import random
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeVar

import grpc

from railexpress_client.errors import CallError, call_error, retry_delay
from railexpress_client.tokens import Metadata

_Response = TypeVar("_Response")

_FIRST_PAUSE_S = 0.1
_LONGEST_PAUSE_S = 5.0
_NO_DEADLINE_S = 1e8
"""gRPC takes a deadline that is very far off for one that has passed."""

_TLS_MISMATCH = re.compile("WRONG_VERSION_NUMBER|CERTIFICATE_VERIFY_FAILED|Hostname Verification")
"""UNAVAILABLE that no wait will mend. Only gRPC's text tells it from a server that is away."""

_jitter = random.SystemRandom()
"""Processes that seed `random` alike must still not retry in step."""


class Tries:
    """`repeatable` says that the call does no harm if it is made twice."""

    def __init__(
        self, timeout: float, retries: int, metadata: Callable[[], Metadata], *, repeatable: bool
    ) -> None:
        self.cancelled = threading.Event()
        self._end = time.monotonic() + timeout
        self._retries_left: float = retries
        self._pause = _FIRST_PAUSE_S
        self.metadata = metadata
        self._repeatable = repeatable

    def start_again(self, timeout: float) -> None:
        """For a stream that has lost its connection: any number of tries, until a new deadline."""
        self._end, self._retries_left, self._pause = time.monotonic() + timeout, math.inf, _FIRST_PAUSE_S

    def time_left(self) -> float | None:
        """As gRPC's `timeout`."""
        left = max(0.0, self._end - time.monotonic())
        return left if left < _NO_DEADLINE_S else None

    def run(self, method: Callable[..., _Response], request: object) -> _Response:
        while True:
            metadata = self.metadata()
            try:
                with self.sending():
                    return method(request, metadata=metadata, timeout=self.time_left())
            except grpc.RpcError as error:
                failed = error
            # In the handler, a CallError would get gRPC's error as its context, which Dask cannot pickle.
            self.pause_or_raise(failed)

    @contextmanager
    def sending(self) -> Iterator[None]:
        """If the client is closed just before a try, gRPC raises ValueError. This raises CallError for it."""
        try:
            yield
        except ValueError:
            if self.cancelled.is_set():
                raise _cancelled() from None
            raise

    def pause_or_raise(self, error: grpc.RpcError) -> None:
        """Returns when it is time for the next try. If there is to be none, it raises CallError."""
        failure = call_error(error)
        least = None
        if failure.code == grpc.StatusCode.RESOURCE_EXHAUSTED:
            least = retry_delay(error)  # The server gives one only if it has done nothing.
        elif failure.code == grpc.StatusCode.UNAVAILABLE and not _TLS_MISMATCH.search(failure.message):
            least = 0.0 if self._repeatable else None
        if least is None:
            raise failure from None
        self.wait_or_raise(failure, least)

    def wait_or_raise(self, failure: CallError, least: float = 0.0) -> None:
        """As `pause_or_raise`, for a failure that is known to be worth another try."""
        if not self._retries_left:
            raise failure from None
        pause = least + self._pause * _jitter.uniform(0.5, 1)
        if time.monotonic() + pause >= self._end:
            raise failure from None
        self._retries_left -= 1
        self._pause = min(2 * self._pause, _LONGEST_PAUSE_S)
        if self.cancelled.wait(pause):
            raise _cancelled() from None


def _cancelled() -> CallError:
    return CallError(grpc.StatusCode.CANCELLED, "the call was cancelled between two tries")
