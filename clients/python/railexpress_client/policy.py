"""What all of a client's calls have in common: the token, the default deadline and the number of retries."""

import threading
from weakref import WeakSet

from railexpress_client.tokens import Token, authorization
from railexpress_client.tries import Tries

BRIEF_S = 60.0
"""For a call that the server answers by itself. A write may wait 30 s for its ledger."""
LONG_S = 3600.0
"""For a call that queues for a worker, behind solves."""


class Policy:
    def __init__(self, token: Token | None, timeout: float | None, retries: int) -> None:
        if timeout is not None and not timeout > 0:
            raise ValueError(f"timeout must be more than 0 seconds, not {timeout!r}")
        if not (isinstance(retries, int) and retries >= 0):
            raise ValueError(f"retries must be a whole number from 0, not {retries!r}")
        self._metadata = authorization(token)
        self._timeout, self._retries = timeout, retries
        self._under_way: WeakSet[Tries] = WeakSet()
        self._lock = threading.Lock()

    def seconds(self, timeout: float | None, usual: float) -> float:
        """The call's own timeout comes first, then the client's, then what is `usual` for such a call."""
        return (self._timeout or usual) if timeout is None else timeout

    def begin(self, timeout: float | None, usual: float, *, repeatable: bool = True) -> Tries:
        tries = Tries(self.seconds(timeout, usual), self._retries, self._metadata, repeatable=repeatable)
        with self._lock:
            self._under_way.add(tries)
        return tries

    def cancel_all(self) -> None:
        """Ends the calls that are between two tries."""
        with self._lock:
            for tries in self._under_way:
                tries.cancelled.set()
