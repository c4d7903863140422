"""Columns as repeated messages and back.

Making 500,000 message objects one by one would take several seconds. But a serialized message is just its
serialized fields joined, so the writer serializes each distinct value of a column once, and joins the pieces
of each row. The reader takes one field from all rows at a time.
"""

from collections.abc import Callable, Iterable, Sequence
from enum import Enum
from itertools import compress, pairwise
from operator import attrgetter, methodcaller
from typing import Any, Self

import numpy as np
from google.protobuf.message import Message
from numpy.typing import DTypeLike, NDArray

from railexpress.model.arrays import Bools, Dates, Floats, Instants, Longs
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


class Reader:
    """Takes columns from many messages of one kind."""

    def __init__(self, messages: Iterable[Message]) -> None:
        self._messages = list(messages)

    def __len__(self) -> int:
        return len(self._messages)

    def column(self, name: str) -> list[Any]:
        return list(map(attrgetter(name), self._messages))

    def texts(self, name: str) -> list[str]:
        """A column of texts with few distinct values, which share their storage."""
        column = self.column(name)
        return list(map({text: text for text in column}.__getitem__, column))

    def array(self, name: str, dtype: DTypeLike = np.float64) -> NDArray[Any]:
        return np.fromiter(map(attrgetter(name), self._messages), dtype, len(self))

    def optional(self, name: str, unset: NDArray[Any] | int, dtype: DTypeLike) -> NDArray[Any]:
        present, given = self._given(name)
        column = np.full(len(self), unset, dtype)
        column[present] = given.array(name, dtype)
        return column

    def optional_doubles(self, name: str) -> Floats:
        """NaN where unset. A NaN that was sent becomes infinite, so that it is refused and not ignored."""
        present, given = self._given(name)
        column = np.full(len(self), np.nan)
        column[present] = np.where(np.isnan(sent := given.array(name)), np.inf, sent)
        return column

    def instants(self, name: str) -> Instants:
        """NaN where unset, and infinite where the timestamp is malformed."""
        present, given = self._given(name)
        stamps = Reader(given.column(name))
        seconds, nanos = stamps.array("seconds"), stamps.array("nanos")
        column = np.full(len(self), np.nan)
        column[present] = np.where(
            (nanos >= 0) & (nanos < values.NANOS), seconds + nanos / values.NANOS, np.inf
        )
        return column

    def dates(self, name: str) -> Dates:
        """NaT where the text is not a date."""
        texts = self.column(name)
        days = {text: _day_number(text) for text in set(texts)}
        return np.fromiter(map(days.__getitem__, texts), np.int64, len(texts)).view("datetime64[D]")

    def enums(self, name: str, descriptor: Any, kind: type[Enum]) -> list[Any]:
        """None where the value is unspecified."""
        numbers = self.column(name)
        members = {number: kind[values.read_enum(descriptor, number)] for number in set(numbers) if number}
        return list(map(members.get, numbers))

    def children(self, name: str) -> tuple["Reader", Longs]:
        """All rows' messages of a repeated field, and where each row's begin, with the end as one more."""
        messages: list[Message] = []
        first = [0]
        for repeated in map(attrgetter(name), self._messages):
            messages += repeated[:]
            first.append(len(messages))
        return Reader(messages), np.array(first, dtype=np.int64)

    def _given(self, name: str) -> tuple[Bools, "Reader"]:
        present = list(map(methodcaller("HasField", name), self._messages))
        return np.array(present, dtype=np.bool_), Reader(compress(self._messages, present))


def _day_number(text: str) -> int:
    try:
        return int(np.datetime64(values.read_date(text), "D").astype(np.int64))
    except ValueError:
        return int(np.datetime64("NaT", "D").astype(np.int64))
