"""The order in which admitted calls get what only a few can use at once."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_POLL_S = 0.2
"""How often a waiting call looks whether it is still wanted. Each look takes the GIL from those that work."""


class FairQueue:
    """A semaphore whose free permit goes to the caller that holds the fewest, and among those round-robin."""

    def __init__(self, at_once: int) -> None:
        self.active = 0
        self._at_once = at_once
        self._held: Counter[str] = Counter()
        self._waiting: dict[str, list[threading.Event]] = {}
        self._lock = threading.Lock()

    @contextmanager
    def acquire(self, caller: str, check: Callable[[], None]) -> Iterator[None]:
        """Waits for as long as `check` does not raise."""
        granted = threading.Event()
        with self._lock:
            self._waiting.setdefault(caller, []).append(granted)
            self._grant()
        try:
            while not granted.wait(_POLL_S):
                check()
            check()
            yield
        finally:
            with self._lock:
                if granted.is_set():
                    self.active -= 1
                    self._held[caller] -= 1
                    if not self._held[caller]:
                        del self._held[caller]
                    self._grant()
                else:
                    self._waiting[caller].remove(granted)
                    if not self._waiting[caller]:
                        del self._waiting[caller]

    def _grant(self) -> None:
        if self._waiting and self.active < self._at_once:
            caller = min(self._waiting, key=self._held.__getitem__)
            first, *others = self._waiting.pop(caller)
            if others:
                self._waiting[caller] = others
            self.active += 1
            self._held[caller] += 1
            first.set()
