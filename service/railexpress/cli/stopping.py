"""How a command ends that runs until Ctrl-C or SIGTERM. Either is then no error."""

import signal
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress


class StopSignals:
    """Raises KeyboardInterrupt for a signal: at once, or at the end of a step that must not be cut in two."""

    def __init__(self) -> None:
        self._in_step = self._has_come = False

    @contextmanager
    def whole_step(self) -> Iterator[None]:
        """A second signal still ends it, as it may be waiting for a pipe that nobody reads."""
        self._in_step = True
        try:
            yield
        finally:
            self._in_step = False
        if self._has_come:
            raise KeyboardInterrupt

    def handle(self, *_: object) -> None:
        is_second, self._has_come = self._has_come, True
        if is_second or not self._in_step:
            raise KeyboardInterrupt


@contextmanager
def until_stopped() -> Iterator[StopSignals]:
    """A signal ends the block, and the command goes on after it."""
    stops = StopSignals()
    with ExitStack() as handlers, suppress(KeyboardInterrupt):
        for number in (signal.SIGINT, signal.SIGTERM):
            handlers.callback(signal.signal, number, signal.signal(number, stops.handle))
        yield stops
