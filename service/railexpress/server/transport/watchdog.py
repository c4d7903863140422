"""Cancels the calls of clients that neither send nor read, since each holds one of a pool's few threads."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from railexpress.server.context import CallContext

CLIENT_TIMEOUT_S = 60
PING_CLIENTS_S = 300
"""Otherwise a client that has vanished would keep its watches and its solves for two hours."""
FLUSH_S = 2
"""How long a listener that stops lets its clients read their last answers."""


class Watchdog:
    def __init__(self) -> None:
        self._watched: dict[object, tuple[float, CallContext]] = {}

    @contextmanager
    def within(self, seconds: float, context: CallContext) -> Iterator[None]:
        self._watched[key := object()] = time.monotonic() + seconds, context
        try:
            yield
        finally:
            del self._watched[key]

    def maintain(self) -> None:
        for end, context in self._watched.copy().values():
            if time.monotonic() > end:
                context.cancel()
