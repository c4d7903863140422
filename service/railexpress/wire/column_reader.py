"""Repeated messages as columns.

Reading 500,000 message objects field by field would take several seconds, so protobuf's parser is made to
transpose them. Joined messages parse as one message, whose repeated fields are concatenated. Parsed as a type
with the same fields, all repeated, the joined rows therefore give the columns.

A row that lacks a field leaves no gap in its column. Where that matters, the rows are joined again with a
marker value after each, which shows where each row's values end.
"""

from collections.abc import Callable, Sequence
from enum import Enum
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto
from google.protobuf.descriptor_pool import DescriptorPool
from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from google.protobuf.timestamp_pb2 import Timestamp
from numpy.typing import DTypeLike, NDArray

from railexpress.common.arrays import Dates, Floats, Instants, Longs
from railexpress.wire import values

_BYTES, _INTEGER = FieldDescriptorProto.TYPE_BYTES, FieldDescriptorProto.TYPE_INT64
_COLUMN_TYPES = {
    FieldDescriptorProto.TYPE_STRING: _BYTES,
    FieldDescriptorProto.TYPE_MESSAGE: _BYTES,
    FieldDescriptorProto.TYPE_DOUBLE: FieldDescriptorProto.TYPE_SFIXED64,
}
"""A double is read as its bits, so that a marker can be told from any value. Other numbers are varints."""
_NO_TEXT_OR_MESSAGE = b"\xff"


@lru_cache(maxsize=256)
def _column_type(*fields: Any) -> type[Message]:
    file = FileDescriptorProto(name="columns.proto", syntax="proto3")
    columns = file.message_type.add(name="Columns")
    for field in fields:
        kind = _COLUMN_TYPES.get(field.type, _INTEGER)
        columns.field.add(name=field.name, number=field.number, type=kind, label="LABEL_REPEATED")
    pool = DescriptorPool()
    return GetMessageClass(pool.AddSerializedFile(file.SerializeToString()).message_types_by_name["Columns"])


def _holds_bytes(field: Any) -> bool:
    return _COLUMN_TYPES.get(field.type) == _BYTES


class ColumnReader:
    """Takes columns from messages of one kind."""

    def __init__(self, descriptor: Any, rows: Sequence[bytes]) -> None:
        """Use `of`. The rows must be as protobuf serializes them: with no single field twice."""
        self._fields = descriptor.fields_by_name
        self._rows = rows

    @classmethod
    def of(cls, message: Message) -> "ColumnReader":
        """One row. Discard the unknown fields of a client's message first: they may reuse a number."""
        return cls(message.DESCRIPTOR, [message.SerializeToString()])

    def __len__(self) -> int:
        return len(self._rows)

    def children(self, name: str) -> tuple["ColumnReader", Longs]:
        """The messages of a repeated field, and where each row's begin, with the end as one more."""
        return self.inside(name), self._first(name)

    def inside(self, name: str) -> "ColumnReader":
        """All rows' messages of a field."""
        return ColumnReader(self._fields[name].message_type, self._present(name))

    def lists(self, name: str) -> dict[int, list[int]]:
        """The integers of a repeated field, for the rows that have any."""
        numbers, first = self._present(name).tolist(), self._first(name).tolist()
        return {row: numbers[first[row] : first[row + 1]] for row in np.flatnonzero(np.diff(first)).tolist()}

    def ids(self, name: str) -> list[str]:
        """Texts that are mostly distinct."""
        return list(map(bytes.decode, self._cells(name)))

    def texts(self, name: str) -> list[str]:
        return _converted(self._cells(name), bytes.decode)

    def dates(self, name: str) -> Dates:
        """NaT where the text is not a date."""
        return np.array(_converted(self._cells(name), _day_number), np.int64).view("datetime64[D]")

    def instants(self, name: str) -> Instants:
        """NaN where unset, and infinite where the timestamp is malformed."""
        return self._spread(name, np.array(_converted(self._present(name), _instant), np.float64), np.nan)

    def integers(self, name: str, dtype: DTypeLike, unset: NDArray[Any] | int = 0) -> NDArray[Any]:
        return self._spread(name, self._present(name).astype(dtype), unset)

    def doubles(self, name: str) -> Floats:
        """An optional field is NaN where unset, and infinite where NaN was sent, which must be refused."""
        sent = self._present(name).view(np.float64)
        if not self._fields[name].has_presence:
            return self._spread(name, sent, 0)
        return self._spread(name, np.where(np.isnan(sent), np.inf, sent), np.nan)

    def enums(self, name: str, kind: type[Enum]) -> list[Any]:
        """None where the value is unspecified."""
        descriptor = self._fields[name].enum_type
        numbers = self.integers(name, np.int64).tolist()
        return _converted(
            numbers, lambda number: kind[values.read_enum(descriptor, number)] if number else None
        )

    @cached_property
    def _joined(self) -> Message:
        return _column_type(*self._fields.values()).FromString(b"".join(self._rows))

    def _present(self, name: str) -> Any:
        """The values that are present: a list of bytes, or an array of int64."""
        present = getattr(self._joined, name)
        return present[:] if _holds_bytes(self._fields[name]) else np.array(present, np.int64)

    @cached_property
    def _marked(self) -> tuple[Message, dict[str, Any]]:
        """The fields that a row lacks or repeats, parsed with markers between rows; and those markers."""
        uneven = [
            field
            for name, field in self._fields.items()
            if (count := len(getattr(self._joined, name))) and (field.is_repeated or count < len(self))
        ]
        markers = {
            field.name: _NO_TEXT_OR_MESSAGE
            if _holds_bytes(field)
            else _absent_from(self._present(field.name))
            for field in uneven
        }
        columns = _column_type(*uneven)
        separator = columns(**{name: [marker] for name, marker in markers.items()}).SerializeToString()
        return columns.FromString(separator.join([b"", *self._rows, b""])), markers

    def _first(self, name: str) -> Longs:
        """Where each row's values begin in `_present`, with the end as one more."""
        if not len(getattr(self._joined, name)):
            return np.zeros(len(self) + 1, np.int64)
        message, markers = self._marked
        marked = getattr(message, name)
        if _holds_bytes(self._fields[name]):
            is_marker = np.fromiter(map(_NO_TEXT_OR_MESSAGE.__eq__, marked[:]), np.bool_, len(marked))
        else:
            is_marker = np.array(marked, np.int64) == markers[name]
        return np.flatnonzero(is_marker) - np.arange(len(self) + 1)

    def _spread(self, name: str, present: NDArray[Any], unset: object) -> NDArray[Any]:
        if len(present) == len(self):
            return present
        column = np.full(len(self), unset, present.dtype)
        column[np.diff(self._first(name)) > 0] = present
        return column

    def _cells(self, name: str) -> list[bytes]:
        cells: list[bytes] = self._present(name)
        if len(cells) < len(self):
            cells = self._spread(name, np.array(cells, object), b"").tolist()
        return cells


def _absent_from(numbers: Longs) -> int:
    taken = np.zeros(len(numbers) + 1, np.bool_)
    taken[numbers[(numbers >= 0) & (numbers < len(taken))]] = True
    return int(np.argmin(taken))


def _converted(column: Sequence[Any], convert: Callable[[Any], Any]) -> list[Any]:
    """Converts each distinct value once."""
    return list(map({value: convert(value) for value in set(column)}.__getitem__, column))


def _instant(message: bytes) -> float:
    stamp = Timestamp.FromString(message)
    return stamp.seconds + stamp.nanos / values.NANOS if 0 <= stamp.nanos < values.NANOS else np.inf


def _day_number(text: bytes) -> int:
    try:
        return int(np.datetime64(values.read_date(text.decode()), "D").astype(np.int64))
    except ValueError:
        return int(np.datetime64("NaT", "D").astype(np.int64))
