"""Columns as repeated messages.

Making 500,000 message objects one by one would take several seconds. But a serialized message is just its
serialized fields joined, so the writer serializes each distinct value of a column once, and joins the pieces
of each row.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, Self

import numpy as np
from google.protobuf.message import Message
from numpy.typing import NDArray

from railexpress.model.arrays import Bools, Dates, Floats, Instants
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


def _framed(kind: type[Message], name: str, contents: Sequence[bytes]) -> list[bytes]:
    tag = _tag(kind, name, _LENGTH_DELIMITED)
    heads = {size: tag + _varint(size) for size in set(map(len, contents))}
    return [heads[len(content)] + content for content in contents]


def embed(kind: type[Message], name: str, *messages: bytes) -> bytes:
    """A serialized `kind` whose field `name` holds these serialized messages."""
    return b"".join(_framed(kind, name, messages))


class Writer:
    """Serializes many messages of one kind, a field at a time. NaN, NaT and None leave a field unset."""

    def __init__(self, kind: type[Message]) -> None:
        self._kind = kind
        self._columns: list[list[bytes]] = []

    def rows(self) -> list[bytes]:
        return list(map(b"".join, zip(*self._columns, strict=True)))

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
        self._columns.append(_framed(self._kind, name, [text.encode() for text in column]))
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
        field = self._kind.DESCRIPTOR.fields_by_name[name]
        present = ~np.isnan(column) if field.has_presence else column != 0
        tag = _tag(self._kind, name, _FIXED64)
        pieces = np.empty(int(present.sum()), [("tag", f"S{len(tag)}"), ("value", "<f8")])
        pieces["tag"], pieces["value"] = tag, column[present]
        return self._scatter(pieces.view(f"V{pieces.itemsize}").astype(object), present)

    def children(self, name: str, messages: Sequence[bytes], first: NDArray[Any]) -> Self:
        """Row `i` holds the messages from `first[i]` up to `first[i + 1]`."""
        framed = _framed(self._kind, name, messages)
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
