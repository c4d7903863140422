"""Columns of byte strings, which the column reader takes apart and the column writer puts together."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railexpress.common.arrays import Indices, Longs, offsets
from railexpress_core import wire_format

VARINT, FIXED64, LENGTH_DELIMITED = 0, 1, 2
"""Protobuf's wire types."""


def tag_of(field: Any, wire_type: int) -> int:
    """The number that goes before each value of a field."""
    return int(field.number) << 3 | wire_type


@dataclass(frozen=True, eq=False)
class Spans:
    """Row `i` is `data[begin[i]:end[i]]`. Rows may share bytes, and lie in any order."""

    data: NDArray[np.uint8]
    begin: Longs
    end: Longs

    @classmethod
    def consecutive(cls, data: NDArray[np.uint8], first: Longs) -> "Spans":
        return cls(data, first[:-1], first[1:])

    @classmethod
    def of(cls, rows: Sequence[bytes]) -> "Spans":
        sizes = np.fromiter(map(len, rows), np.int64, len(rows))
        return cls.consecutive(np.frombuffer(b"".join(rows), np.uint8), offsets(sizes))

    @classmethod
    def varints(cls, numbers: NDArray[Any]) -> "Spans":
        return cls.consecutive(*wire_format.write_varints(np.ascontiguousarray(numbers, np.int64)))

    @classmethod
    def joined(cls, columns: Sequence["Spans"], first: Indices | None = None) -> "Spans":
        """Each row's bytes from all the columns in turn.

        With `first`, the rows from each of its entries up to the next are joined too.
        """
        bounds = offsets(joined_sizes(columns))
        data, position = np.empty(bounds[-1], np.uint8), bounds[:-1].copy()
        for column in columns:
            wire_format.copy_spans(column.data, column.begin, column.end, data, position)
        return cls.consecutive(data, bounds if first is None else bounds[first])

    def __len__(self) -> int:
        return len(self.begin)

    def __iter__(self) -> Iterator[bytes]:
        return map(self.data.tobytes().__getitem__, map(slice, self.begin.tolist(), self.end.tolist()))

    def take(self, rows: Indices) -> "Spans":
        return Spans(self.data, self.begin[rows], self.end[rows])

    def spread(self, rows: Indices, count: int) -> "Spans":
        """These as some of `count` rows, with the others empty. Of two for one row, the last stays."""
        begin, end = np.zeros((2, count), np.int64)
        begin[rows], end[rows] = self.begin, self.end
        return Spans(self.data, begin, end)


def joined_sizes(columns: Sequence[Spans]) -> Longs:
    """Each row's bytes in all the columns together."""
    sizes = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        sizes += column.end
        sizes -= column.begin
    return sizes
