"""Columns as repeated messages.

Making 500,000 message objects one by one would take several seconds. But a serialized message is just its
serialized fields joined, so the writer serializes each distinct value of a column once, and joins the pieces
of each row.
"""

from collections.abc import Callable, Sequence
from functools import cache
from itertools import chain, pairwise
from operator import add
from typing import Any, Self

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from railexpress.common.arrays import Bools, Dates, Floats, Instants
from railexpress.wire import values

_FIXED64, _LENGTH_DELIMITED = 1, 2


def _varint(number: int) -> bytes:
    digits = bytearray()
    while number > 127:
        digits.append(number & 127 | 128)
        number >>= 7
    return bytes([*digits, number])


def _tag(kind: type[Message], name: str, wire_type: int) -> bytes:
    return _varint(kind.DESCRIPTOR.fields_by_name[name].number << 3 | wire_type)


def _heads(kind: type[Message], name: str, contents: Sequence[bytes]) -> list[bytes]:
    """What goes before each content to make it a value of that field."""
    tag = _tag(kind, name, _LENGTH_DELIMITED)
    return list(map(cache(lambda size: tag + _varint(size)), map(len, contents)))


def embed(kind: type[Message], name: str, *messages: bytes) -> bytes:
    """A serialized `kind` whose field `name` holds these serialized messages."""
    return b"".join(chain.from_iterable(zip(_heads(kind, name, messages), messages, strict=True)))


def _packed(columns: dict[bytes, Floats]) -> NDArray[np.void]:
    """For each row, the bytes of every tag with its double."""
    blocks = []
    for tag, column in columns.items():
        blocks.append(np.broadcast_to(np.frombuffer(tag, np.uint8), (len(column), len(tag))))
        blocks.append(column.astype("<f8").view(np.uint8).reshape(len(column), 8))
    rows = np.ascontiguousarray(np.hstack(blocks))
    return rows.view(f"V{rows.shape[1]}").ravel()


class ColumnWriter:
    """Serializes many messages of one kind, a field at a time. NaN, NaT and None leave a field unset."""

    def __init__(self, kind: type[Message]) -> None:
        self._kind = kind
        self._columns: list[list[bytes]] = []
        self._doubles: dict[bytes, Floats] = {}

    def rows(self) -> list[bytes]:
        columns = [*self._columns, _packed(self._doubles).tolist()] if self._doubles else self._columns
        return list(map(b"".join, zip(*columns, strict=True)))

    def add(
        self, name: str, column: Sequence[Any], convert: Callable[[Any], Any] = lambda same: same
    ) -> Self:
        """A column of any type, with few distinct values."""
        pieces = {
            value: b"" if value is None else self._kind(**{name: convert(value)}).SerializeToString()
            for value in set(column)
        }
        self._columns.append(list(map(pieces.__getitem__, column)))
        return self

    def ids(self, name: str, column: Sequence[str]) -> Self:
        """Texts that are mostly distinct."""
        encoded = list(map(str.encode, column))
        self._columns += [_heads(self._kind, name, encoded), encoded]
        return self

    def enums(self, name: str, column: Sequence[str | None]) -> Self:
        kind: Any = self._kind.DESCRIPTOR.fields_by_name[name].enum_type
        return self.add(name, column, lambda value: values.write_enum(kind, value))

    def dates(self, name: str, column: Dates) -> Self:
        return self._numbers(name, column, ~np.isnat(column), str)

    def instants(self, name: str, column: Instants) -> Self:
        return self._numbers(name, column, ~np.isnan(column), lambda each: values.write_instant(float(each)))

    def integers(self, name: str, column: NDArray[Any], present: Bools | None = None) -> Self:
        return self._numbers(name, column, column != 0 if present is None else present, int)

    def doubles(self, name: str, column: Floats) -> Self:
        """Doubles that every row has make one piece together."""
        optional = self._kind.DESCRIPTOR.fields_by_name[name].has_presence
        tag, present = _tag(self._kind, name, _FIXED64), ~np.isnan(column)
        if optional and not present.all():
            return self._scatter(_packed({tag: column[present]}).astype(object), present)
        if optional or column.any():
            self._doubles[tag] = column
        return self

    def children(self, name: str, messages: Sequence[bytes], first: NDArray[Any]) -> Self:
        """Row `i` holds the messages from `first[i]` up to `first[i + 1]`."""
        framed = list(map(add, _heads(self._kind, name, messages), messages))
        self._columns.append([b"".join(framed[begin:end]) for begin, end in pairwise(first.tolist())])
        return self

    def _numbers(
        self, name: str, column: NDArray[Any], present: Bools, convert: Callable[[Any], Any]
    ) -> Self:
        distinct, position = np.unique(column[present], return_inverse=True)
        pieces = [self._kind(**{name: convert(value)}).SerializeToString() for value in distinct]
        return self._scatter(np.array(pieces, dtype=object)[position], present)

    def _scatter(self, pieces: NDArray[np.object_], present: Bools) -> Self:
        if len(pieces):
            column = np.full(len(present), b"", dtype=object)
            column[present] = pieces
            self._columns.append(column.tolist())
        return self
