"""Turning a library user's row objects into columns."""

from collections.abc import Iterator, Sequence

import numpy as np

from railexpress.common.arrays import Bools, Dates, Floats, Instants, Ints
from railexpress.common.checks import NUMBER_TYPES, Checks, Range, shown
from railexpress.common.faults import FaultPath

_COUNT = Range(2**31 - 1, whole=True)


class RowReader:
    """Reads one attribute of every row at a time. A value of the wrong type leaves a fault in `checks`."""

    def __init__(self, table: str, rows: Sequence[object], timezone: str) -> None:
        self.checks = Checks()
        self._table = table
        self._rows = rows
        self._timezone = timezone

    def _cells(self, field: str) -> Iterator[tuple[FaultPath, object]]:
        return (((self._table, row, field), getattr(each, field)) for row, each in enumerate(self._rows))

    def texts(self, field: str) -> list[str]:
        return [self._text(path, value) for path, value in self._cells(field)]

    def numbers(self, field: str) -> Floats:
        return np.array([self._number(path, value) for path, value in self._cells(field)], dtype=np.float64)

    def counts(self, field: str) -> Ints:
        counts = [
            value if self.checks.number(path, value, _COUNT) else 1 for path, value in self._cells(field)
        ]
        return np.array(counts, dtype=np.int32)

    def flags(self, field: str) -> Bools:
        return np.array([self._flag(path, value) for path, value in self._cells(field)], dtype=np.bool_)

    def dates(self, field: str) -> Dates:
        days = [value if self.checks.day(path, value) else None for path, value in self._cells(field)]
        return np.array(days, dtype="datetime64[D]")

    def instants(self, field: str) -> Instants:
        instants = [
            np.nan if value is None else self.checks.instant(path, value, self._timezone)
            for path, value in self._cells(field)
        ]
        return np.array(instants, dtype=np.float64)

    def _text(self, path: FaultPath, value: object) -> str:
        if isinstance(value, str):
            return value
        self.checks.name(path, value)
        return ""

    def _flag(self, path: FaultPath, value: object) -> bool:
        if value not in (True, False):
            self.checks.add(path, f"must be true or false, not {shown(value)}")
        return bool(value)

    def _number(self, path: FaultPath, value: object) -> float:
        """NaN stands for None, so a NaN that the user gave is a fault."""
        if isinstance(value, NUMBER_TYPES) and -1e300 < value < 1e300:
            return float(value)
        if value is not None:
            self.checks.add(path, f"must be a finite number, not {shown(value)}")
        return np.nan
