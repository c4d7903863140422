"""Messages in protobuf's JSON form. The server converts small ones itself, and has a worker do the rest."""

import json
import re
from collections.abc import Callable, Iterator
from functools import cache
from itertools import islice
from typing import Any, NamedTuple

from google.protobuf import descriptor_pool, json_format
from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message_factory import GetMessageClass

from railexpress.common.names import quoted, suggestion
from railexpress.jobs.failures import InvalidRequestError
from railexpress.jobs.messages import JobContext
from railexpress_client import v1

_MOST_FAULTS = 20
_BASE64 = re.compile(r"[A-Za-z0-9+/_\r\n-]*={0,2}\s*")
_INSTANT = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]([01]\d|2[0-3]):[0-5]\d)", re.ASCII)
_DURATION = re.compile(r"-?\d+(\.\d+)?s", re.ASCII)
"""Protobuf's parser alone would take an offset such as +25:99, and read "1.5e-1s" as 1.05 seconds."""
_NO_OBJECT = "the request must be a JSON object, which is {} if it has no fields"


class _JsonKind(NamedTuple):
    types: tuple[type, ...]
    wording: str
    allows: Callable[[Any], object] = lambda _: True


_WHOLE_NUMBER = _JsonKind((int, float, str), "a whole number that fits the field")
_KINDS: dict[int | str, _JsonKind] = {
    FieldDescriptor.TYPE_DOUBLE: _JsonKind((int, float, str), "a number"),
    FieldDescriptor.TYPE_BOOL: _JsonKind((bool,), "true or false"),
    FieldDescriptor.TYPE_STRING: _JsonKind((str,), "a string of Unicode text"),
    FieldDescriptor.TYPE_BYTES: _JsonKind((str,), "a string in base64", _BASE64.fullmatch),
    "google.protobuf.Timestamp": _JsonKind(
        (str,), 'an instant such as "2026-03-02T08:30:00+08:00"', _INSTANT.fullmatch
    ),
    "google.protobuf.Duration": _JsonKind((str,), 'a number of seconds such as "90s"', _DURATION.fullmatch),
}


def from_json(descriptor: Any, text: bytes) -> bytes:
    """The binary form. Raises InvalidRequestError, also for an unknown field."""
    if not text:  # It is not taken for {}: a body that a script has lost must not delete the default ledger.
        raise _invalid(_NO_OBJECT)
    try:
        document = json.loads(text, object_pairs_hook=_json_object)
    except RecursionError:
        raise _invalid("the request's JSON is nested too deeply") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise _invalid(f"the request is not valid JSON at {place}: {error.msg}") from None
    except ValueError:
        raise _invalid("the request is not JSON in UTF-8, or has a number that is too long") from None
    _raise_any(_Shape(tries_values=False).faults(descriptor, document, ""))
    try:
        message = json_format.ParseDict(document, GetMessageClass(descriptor)())
    except (json_format.ParseError, OverflowError) as error:
        _raise_any(_Shape(tries_values=True).faults(descriptor, document, ""))
        raise _invalid(quoted(str(error))) from None
    return message.SerializeToString()


def to_json(descriptor: Any, serialized: bytes) -> bytes:
    document = json_format.MessageToDict(GetMessageClass(descriptor).FromString(serialized))
    return json.dumps(document, ensure_ascii=False, separators=(",", ":")).encode()


def conversion_request(descriptor: Any, message: bytes) -> bytes:
    """The request of a job for `read` or `write`."""
    return b"\n".join((descriptor.full_name.encode(), message))


def read(context: JobContext) -> bytes:
    return from_json(*_conversion(context))


def write(context: JobContext) -> bytes:
    return to_json(*_conversion(context))


def _conversion(context: JobContext) -> tuple[Any, bytes]:
    name, _, message = context.job.request.partition(b"\n")
    return descriptor_pool.Default().FindMessageTypeByName(name.decode()), message


def _json_object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(members := dict(pairs)) < len(pairs):
        repeated = next(name for name, _ in pairs if members.pop(name, pairs) is pairs)
        raise _invalid(f"an object of the request has the key {quoted(repeated)} twice")
    return members


def _invalid(description: str) -> InvalidRequestError:
    return InvalidRequestError([v1.Fault(description=description)], 1)


def _raise_any(faults: Iterator[tuple[str, str]]) -> None:
    if first := list(islice(faults, _MOST_FAULTS)):
        raise InvalidRequestError(
            [v1.Fault(field=path.removeprefix("."), description=cause) for path, cause in first], len(first)
        )


class _Shape(NamedTuple):
    """Finds a document's faults, each with the path that a fault of its field has over gRPC.

    Protobuf's parser names no such path. It also takes `true` for 1, `[]` for an empty message, and the later
    of `weightKg` and `weight_kg`. `tries_values` has it parse each value alone, to find those that it
    refuses.
    """

    tries_values: bool

    def faults(self, descriptor: Any, document: Any, path: str) -> Iterator[tuple[str, str]]:
        if not isinstance(document, dict):
            yield path, "must be an object" if path else _NO_OBJECT
            return
        fields, given = _fields_by_key(descriptor), dict[Any, str]()
        for key, value in document.items():
            if (field := fields.get(key)) is None:
                known = [each.json_name for each in descriptor.fields]
                yield path, f"{descriptor.name} has no field {quoted(key)}{suggestion(key, known)}"
            elif value is not None:
                if (rival := given.setdefault(field.containing_oneof or field, key)) != key:
                    yield f"{path}.{field.name}", f"may not be given together with {quoted(rival)}"
                yield from self._field_faults(field, value, f"{path}.{field.name}")

    def _field_faults(self, field: Any, value: Any, path: str) -> Iterator[tuple[str, str]]:
        if not field.is_repeated:
            yield from self._value_faults(field, value, path)
        elif not (field.message_type and field.message_type.GetOptions().map_entry):
            if not isinstance(value, list):
                yield path, "must be an array"
                return
            for position, each in enumerate(value):
                yield from self._value_faults(field, each, f"{path}[{position}]")
        elif not isinstance(value, dict):
            yield path, "must be an object"
        else:
            keys, values = field.message_type.fields
            for key, each in value.items():
                yield from self._value_faults(keys, key, place := f"{path}[{quoted(key)}]")
                yield from self._value_faults(values, each, place)

    def _value_faults(self, field: Any, value: Any, path: str) -> Iterator[tuple[str, str]]:
        if (kind := _kind_of(field)) is None:
            yield from self.faults(field.message_type, value, path)
        elif (
            type(value) not in kind.types
            or not kind.allows(value)
            or (self.tries_values and not _parses(field, value))
        ):
            yield path, f"must be {kind.wording}"


def _parses(field: Any, value: Any) -> bool:
    alone = {field.name: [value] if field.is_repeated else value}
    try:
        json_format.ParseDict(alone, GetMessageClass(field.containing_type)())
    except (json_format.ParseError, OverflowError):
        return False
    return True


@cache
def _fields_by_key(descriptor: Any) -> dict[str, Any]:
    return {key: field for field in descriptor.fields for key in (field.json_name, field.name)}


@cache
def _kind_of(field: Any) -> _JsonKind | None:
    """None for a message that is written as an object."""
    if field.message_type:
        return _KINDS.get(field.message_type.full_name)
    if field.enum_type:
        names = list(field.enum_type.values_by_name)
        known = {*names, *field.enum_type.values_by_number}
        return _JsonKind((str, int), f"one of {', '.join(names[1:])}", known.__contains__)
    return _KINDS.get(field.type, _WHOLE_NUMBER)
