"""Cancels the calls of clients that neither send nor read, since each holds one of a pool's few threads."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

import grpc

CLIENT_TIMEOUT_S = 60


class Watchdog:
    def __init__(self) -> None:
        self._watched: dict[object, tuple[float, grpc.ServicerContext]] = {}

    @contextmanager
    def within(self, seconds: float, context: grpc.ServicerContext) -> Iterator[None]:
        self._watched[key := object()] = time.monotonic() + seconds, context
        try:
            yield
        finally:
            del self._watched[key]

    def maintain(self) -> None:
        for end, context in self._watched.copy().values():
            if time.monotonic() > end:
                context.cancel()
