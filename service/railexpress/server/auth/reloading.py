"""Files of credentials that are read again whenever they change."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.formats.text import bad_input, read_bytes
from railexpress.server.telemetry.metrics import Metrics

_MAX_BYTES = 4 * 2**20
_Seen = list[bytes] | tuple[Fault, ...]
"""The files' contents, or the faults that keep them from being read."""

_log = logging.getLogger(__name__)


class Reloading(ABC):
    """Faulty files raise InvalidInputError at first. Later they leave the last good ones in force."""

    def __init__(self, kind: str, paths: Sequence[Path], metrics: Metrics) -> None:
        self._kind, self._paths = kind, paths
        self._valid = metrics.credentials_valid.labels(kind)
        self._seen = self._tried = self._read()
        self._use(self._seen)

    @abstractmethod
    def load(self, contents: Sequence[bytes]) -> None:
        """Puts them in force, or raises InvalidInputError, which must repeat nothing of them."""

    def maintain(self) -> None:
        """A change counts once it has been seen twice, so that a half-written file is not taken."""
        before, self._seen = self._seen, self._read()
        if self._seen != before or self._seen == self._tried:
            return
        self._tried = self._seen
        try:
            self._use(self._seen)
        except InvalidInputError as error:
            self._valid.set(0)
            _log.error("The new %s cannot be used, so the old stay in force: %s", self._kind, error)
        else:
            _log.info("The %s have been read again", self._kind)

    def _read(self) -> _Seen:
        try:
            return list(map(read_credentials, self._paths))
        except InvalidInputError as error:
            return error.faults

    def _use(self, seen: _Seen) -> None:
        if isinstance(seen, tuple):
            raise InvalidInputError(seen)
        self.load(seen)
        self._valid.set(1)


def read_credentials(path: Path) -> bytes:
    try:
        if path.exists() and not path.is_file():
            raise bad_input(path, "must be an ordinary file, which can be read again")
        return read_bytes(path, _MAX_BYTES) if path.stat().st_size else b""
    except OSError as error:
        raise bad_input(path, f"cannot be read: {error.strerror}") from None
