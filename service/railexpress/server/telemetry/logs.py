"""The server's log: one line an event, as JSON or as text, and never a stack trace."""

import json
import logging
import os
import queue
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from datetime import UTC, datetime
from typing import Any

from railexpress.common.tracebacks import error_location

request_id: ContextVar[str] = ContextVar("request_id", default="")
"""Of the call that this thread serves."""

_WAITING_LINES = 10_000
_WRITE_EVERY_S = 0.05
_FLUSH_S = 2

_encode = json.JSONEncoder(ensure_ascii=False).encode
_log = logging.getLogger(__name__)


@contextmanager
def logging_to_stderr(*, as_json: bool, level: str) -> Iterator[None]:
    """Takes over all that this process would write there. For a program's main function."""
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    handler = _LogHandler(as_json)
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("railexpress").setLevel(level.upper())
    logging.captureWarnings(True)
    threading.excepthook = lambda failure: _log.error("A thread failed", exc_info=failure.exc_value)
    sys.unraisablehook = lambda failure: _log.error("A clean-up failed", exc_info=failure.exc_value)
    try:
        yield
    finally:
        handler.finish()


class _LogHandler(logging.Handler):
    """A thread writes, so that a slow reader holds up no call. Lines that find no room are counted."""

    def __init__(self, as_json: bool) -> None:
        super().__init__()
        self._as_json = as_json
        self._lines: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._dropped = 0
        self._finished = threading.Event()
        self._writer = threading.Thread(target=self._write, name="log", daemon=True)
        self._writer.start()

    def emit(self, record: logging.LogRecord) -> None:
        if self._lines.qsize() >= _WAITING_LINES:
            self._dropped += 1
            return
        fields: dict[str, Any] = {"request_id": request_id.get(), **getattr(record, "fields", {})}
        if record.exc_info and record.exc_info[1]:
            fields["cause"] = error_location(record.exc_info[1])
        fields["lines_dropped"], self._dropped = self._dropped or "", 0
        head = {
            "time": datetime.fromtimestamp(record.created, UTC).isoformat(timespec="milliseconds"),
            "level": record.levelname.lower(),
            "message": record.getMessage(),
        }
        fields = {name: value for name, value in fields.items() if value != ""}
        self._lines.put(json.dumps(head | fields) if self._as_json else _text(head, fields))

    def finish(self) -> None:
        self._finished.set()
        self._writer.join(_FLUSH_S)

    def _write(self) -> None:
        finished = False
        while not finished:
            finished = self._finished.wait(_WRITE_EVERY_S)
            lines = (f"{self._lines.get()}\n" for _ in range(self._lines.qsize()))
            data = "".join(lines).encode(errors="backslashreplace")
            with suppress(OSError):
                while data:
                    data = data[os.write(2, data) :]


def _text(head: dict[str, str], fields: dict[str, Any]) -> str:
    pairs = (f"{name}={_encode(value)}" for name, value in fields.items())
    line = " ".join([*head.values(), *pairs])
    return line if line.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line)
