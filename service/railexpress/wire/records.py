"""Dataclasses as messages and back, field by field.

A dataclass's annotations and a message's descriptor together say how each field converts, so a field that is
added to the model and not to the API fails at once. An unset field takes the dataclass's default, and is
a fault if there is none and it cannot be None.
"""

import dataclasses
from collections.abc import Callable, Collection, Mapping
from datetime import date, datetime, time
from enum import EnumType
from functools import cache, lru_cache
from types import NoneType, UnionType
from typing import Any, NamedTuple, TypeVar, get_args, get_origin, get_type_hints

from google.protobuf.descriptor import Descriptor, FieldDescriptor
from google.protobuf.message import Message

from railexpress.common.faults import Fault, FaultPath, InvalidInputError
from railexpress.model.inputs.spec import Stop
from railexpress.wire import values

_Record = TypeVar("_Record")

FIELD_NAMES = {
    "arrival_min": "arrival",
    "crew_lead_min": "crew_lead",
    "critical_delay_min": "critical_delay",
    "delay_min": "delay",
    "departure_min": "departure",
    "duration_min": "duration",
    "heartbeat_interval_s": "heartbeat_interval",
    "hold_s": "hold",
    "latitude": "latitude_deg",
    "longitude": "longitude_deg",
    "max_hold_min": "max_hold",
    "min_dwell_min": "min_dwell",
    "min_transfer_min": "min_transfer",
    "notice_min": "notice",
    "promise_min": "promise",
    "replan_interval_min": "replan_interval",
    "seconds": "elapsed",
    "slack_below_s": "slack_below",
    "terminal_dwell_min": "terminal_dwell",
    "time_limit_s": "time_limit",
    "transport_min": "transport_time",
}
"""The API's name for each attribute of the model that it spells otherwise. A Duration needs no unit."""

_INT_BITS = {FieldDescriptor.TYPE_INT32: 31, FieldDescriptor.TYPE_INT64: 63}


class _Codec(NamedTuple):
    """Converts one value. Both ways raise ValueError, or InvalidInputError with paths inside the value."""

    read: Callable[[Any], Any]
    write: Callable[[Any], Any]


class _Field(NamedTuple):
    attribute: str
    field: Any
    codec: _Codec
    required: bool
    nullable: bool


def read(kind: type[_Record], message: Message, at: FaultPath = (), **given: Any) -> _Record:
    """The message as a dataclass; `given` supplies attributes that the caller has converted itself.

    Raises InvalidInputError with every fault, each path beginning with `at`.
    """
    return _read(kind, _fields(kind, message.DESCRIPTOR, frozenset(given)), message, given, at)  # type: ignore[arg-type]


def _read(
    kind: type[_Record], fields: list[_Field], message: Message, given: dict[str, Any], at: FaultPath = ()
) -> _Record:
    faults: list[Fault] = []
    sent = dict(message.ListFields())
    for attribute, field, codec, required, nullable in fields:
        if (value := sent.get(field)) is None:
            if not required:
                continue
            if field.has_presence:
                given[attribute] = None
                faults += [] if nullable else [Fault((*at, attribute), "is required")]
                continue
            value = getattr(message, field.name)
        try:
            given[attribute] = codec.read(value)
        except ValueError as error:
            faults += faults_of(error, (*at, attribute))
    if faults:
        raise InvalidInputError(faults)
    return kind(**given)


def write(
    kind: type[Message], record: object, at: FaultPath = (), skip: Collection[str] = ()
) -> dict[str, Any]:
    """The dataclass as the arguments of a message, less the attributes in `skip`. Raises as `read` does."""
    return _write(_fields(type(record), kind.DESCRIPTOR, frozenset(skip)), record, at)  # type: ignore[arg-type]


def faults_of(error: ValueError, at: FaultPath) -> list[Fault]:
    """What a conversion raised, as faults of the value at that path."""
    if isinstance(error, InvalidInputError):
        return [Fault((*at, *fault.path), fault.message) for fault in error.faults]
    return [Fault(at, str(error))]


def _write(fields: list[_Field], record: object, at: FaultPath = ()) -> dict[str, Any]:
    arguments, faults = {}, []
    for attribute, field, codec, _, _ in fields:
        value = getattr(record, attribute)
        if value is not None and (value is not False or field.has_presence):
            try:
                arguments[field.name] = codec.write(value)
            except ValueError as error:
                faults += faults_of(error, (*at, attribute))
    if faults:
        raise InvalidInputError(faults)
    return arguments


@cache
def _fields(kind: Any, descriptor: Descriptor, skip: frozenset[str] = frozenset()) -> list[_Field]:
    hints = get_type_hints(kind)
    fields = []
    for attribute in dataclasses.fields(kind):
        if attribute.name in skip:
            continue
        field = descriptor.fields_by_name[FIELD_NAMES.get(attribute.name, attribute.name)]
        hint = hints[attribute.name]
        has_default = not (attribute.default is attribute.default_factory is dataclasses.MISSING)
        nullable = isinstance(hint, UnionType) and NoneType in get_args(hint)
        codec = _field_codec(kind, attribute.name, get_args(hint)[0] if nullable else hint, field)
        if field.message_type and attribute.default == 0:
            codec = _unset_if_zero(codec)
        fields.append(_Field(attribute.name, field, codec, not has_default, nullable))
    return fields


def _unset_if_zero(codec: _Codec) -> _Codec:
    """A duration that is 0 by default is then left out like a number, and adds nothing to a digest."""
    return _Codec(codec.read, lambda amount: codec.write(amount) if amount else None)


def _field_codec(owner: type, attribute: str, hint: Any, field: Any) -> _Codec:
    if get_origin(hint) is Mapping:
        item = _codec(get_args(hint)[1], field.message_type.fields_by_name["value"])
        return _Codec(lambda given: _each(item.read, given), lambda given: _each(item.write, given))
    if field.is_repeated:
        item = _codec(get_args(hint)[0], field)
        return _Codec(lambda given: tuple(_all(item.read, given[:])), lambda given: _all(item.write, given))
    if field.message_type and field.message_type.name == "Duration":
        return _duration_codec(owner, attribute, hint)
    return _codec(hint, field)


def _all(convert: Callable[[Any], Any], items: Collection[Any]) -> list[Any]:
    try:
        return list(map(convert, items))
    except ValueError:
        return list(_each(convert, dict(enumerate(items))).values())  # It raises the faults of them all.


def _each(convert: Callable[[Any], Any], items: Mapping[Any, Any]) -> dict[Any, Any]:
    converted, faults = {}, []
    for key, item in items.items():
        try:
            converted[key] = convert(item)
        except ValueError as error:
            faults += faults_of(error, (key,))
    if faults:
        raise InvalidInputError(faults)
    return converted


def _duration_codec(owner: type, attribute: str, hint: type) -> _Codec:
    unit = 60 if attribute.endswith("_min") else 1

    def read_duration(duration: Any) -> float:
        seconds = values.read_seconds(duration)
        if hint is float:
            return seconds / unit
        if seconds % unit and owner is not Stop:
            raise ValueError("must be a whole number of minutes")
        return int(seconds // unit)

    return _Codec(read_duration, lru_cache(4096)(lambda amount: values.write_duration(amount * unit)))


def _codec(hint: Any, field: Any) -> _Codec:
    if hasattr(hint, "__dataclass_fields__"):
        fields = _fields(hint, field.message_type)
        return _Codec(lambda message: _read(hint, fields, message, {}), lambda record: _write(fields, record))
    if field.enum_type:
        by_name = hint.__members__.__getitem__ if isinstance(hint, EnumType) else str.lower
        return _Codec(
            lambda number: by_name(values.read_enum(field.enum_type, number)),
            lambda value: values.write_enum(field.enum_type, value),
        )
    if hint is int:
        return _Codec(int, lambda number: _write_int(number, _INT_BITS[field.type]))
    return _SCALARS[hint]


def _write_int(number: int, bits: int) -> int:
    if not abs(number) < 2**bits or number != int(number):
        raise ValueError(f"{number} is not a whole number in the range that is allowed")
    return int(number)


_SCALARS = {
    bool: _Codec(bool, bool),
    float: _Codec(float, float),
    str: _Codec(str, str),
    bytes: _Codec(bytes, bytes),
    date: _Codec(values.read_date, date.isoformat),
    time: _Codec(values.read_time, values.write_time),
    datetime: _Codec(values.read_moment, lambda moment: values.write_instant(moment.timestamp())),
}
