"""Hypothesis strategies for protobuf messages of any kind, made from their descriptors."""

import math
import re
from collections import defaultdict
from copy import deepcopy
from datetime import UTC, datetime
from functools import cache

from google.protobuf.descriptor import FieldDescriptor
from google.protobuf.message import Message
from hypothesis import strategies as st

from railexpress.common import limits

_LIMITS = sorted({value for name, value in vars(limits).items() if name.startswith("MAX_")})
_INTEGERS = [
    *(0, 1, 2, 3, -1, 2**31 - 1, -(2**31), 2**32, 2**53 + 1, 2**63 - 1, -(2**63)),
    *(int(limit) + more for limit in _LIMITS for more in (0, 1)),
]
_DOUBLES = [
    *(0.0, -0.0, 1.0, -1.0, 5e-324, 1e-300, 1e-9, 0.0005, 0.001, 0.0015, 1e39, 1.7e308, -1.7e308),
    *(math.nan, math.inf, -math.inf, 90.0, limits.MAX_KM, limits.MAX_PENALTY_RATIO),
    *(limits.MAX_WEIGHT_KG, limits.MAX_RATE, limits.MAX_AMOUNT, limits.MAX_AMOUNT + 1),
]
_NAMES = [
    *("\0", "a\0b", "a\r\nb", "%s{0}{", "'; --", '"]\\', "a/b", "%2F", "[a-", "*", "=1+1", "0", "-1"),
    *("哈尔滨西", "\u202eß", "İ\u0301", "\U0010ffff", "\ufeff", "\uffff", "²", "٢", "9" * 18, "9" * 19),
    *("x" * 64, "🚄" * 64, "🚄" * limits.MAX_NAME_CHARS),
]
_TEXTS = ["", " ", "\n", "\u2028", "x" * (limits.MAX_NAME_CHARS + 1), "🚄\0" * 3000, *_NAMES]
_TEXTS_BY_FORM = {
    r"\d{4}-\d\d-\d\d": [
        *("2024-06-02", "2024-06-03", "2024-06-04", "2024-06-05", "2024-06-10", "2023-06-04", "2024-10-27"),
        *("1980-01-01", "2200-12-31", "0001-01-01", "9999-12-31", "0000-00-00", "2023-02-29", "٢٠٢٤-٠٦-٠٣"),
    ],
    r"\d\d:\d\d": ["00:00", "02:30", "06:00", "23:59", "23:59:59", "24:00", "12:60", "١٢:٠٠", "12:00+01"],
    r"[A-Z]\w+/\w+": ["UTC", "Pacific/Kiritimati", "Etc/GMT+12", "Australia/Lord_Howe", "Asia/Kathmandu"],
}
_YEARS = (1, 1970, limits.MIN_YEAR, 2038, limits.MAX_YEAR + 1, 9999)
_SECONDS = {
    "Timestamp": [
        *(int(datetime(year, 1, 1, tzinfo=UTC).timestamp()) + by for year in _YEARS for by in (0, -1)),
        *(2**63 - 1, -(2**63)),
    ],
    "Duration": [
        *(0, 1, 60, -60, 86_400, limits.MAX_TIME_LIMIT_S, 315_576_000_000, 2**63 - 1, -(2**63)),
        *(
            60 * minutes
            for most in (limits.MAX_STOP_MIN, limits.MAX_DURATION_MIN)
            for minutes in (most, -most)
        ),
    ],
}
_NANOS = [0, 0, 0, 0, 1, 999_999_999, -1, 10**9]
_SHIFTS_MIN = [1, 5, 30, 60, 180, 600, 1440, 2880]
_FIXED32 = 5
_BITS = {FieldDescriptor.CPPTYPE_INT32: 32, FieldDescriptor.CPPTYPE_INT64: 64}


def pick(draw, choices):
    """By tossing coins, since `sampled_from` favours the first few of many choices."""
    choices = list(choices)
    while len(choices) > 1:
        choices = choices[draw(st.booleans()) :: 2]
    return choices[0]


@st.composite
def changed(draw, valid):
    """A copy of the message with a few changes at any depth. Most are mild enough to pass validation."""
    message = deepcopy(valid)
    for _ in range(pick(draw, [1, 1, 1, 1, 1, 2, 2, 4])):
        _Changer(draw, message).change()
    return message


@st.composite
def arbitrary(draw, kind):
    """A message of that class that is made from nothing."""
    message = kind()
    for _ in range(pick(draw, [0, 1, 4, 12])):
        _Changer(draw, message).change()
    return message


@st.composite
def renamed(draw, messages, names):
    """Copies in which one of these names is an odd one throughout, so that they are as valid as before."""
    old, new, copies = pick(draw, names), pick(draw, _NAMES), deepcopy(messages)
    for message in copies:
        _rename(message, old, new)
    return copies


@cache
def _is_map(field):
    return bool(field.message_type and field.message_type.GetOptions().map_entry)


@cache
def _element(field):
    """The field that describes one value."""
    return field.message_type.fields_by_name["value"] if _is_map(field) else field


def _values(holder, field):
    value = getattr(holder, field.name)
    if field.is_repeated:
        return [value[key] for key in sorted(value)] if _is_map(field) else list(value)
    return [value] if (holder.HasField(field.name) if field.has_presence else value) else []


def _sites(message):
    """Every field, set or not, of the message and of those in it. Times and durations count as one value."""
    for field in message.DESCRIPTOR.fields:
        yield message, field
        if (kind := _element(field).message_type) and kind.name not in _SECONDS:
            for each in _values(message, field):
                yield from _sites(each)


def _put(container, key, value):
    if isinstance(value, Message):
        container[key].CopyFrom(value)
    else:
        container[key] = value


def _rename(message, old, new):
    for holder, field in list(_sites(message)):
        value = getattr(holder, field.name)
        if _is_map(field):
            if old in value:
                _put(value, new, value[old])
        elif field.type == field.TYPE_STRING and field.is_repeated:
            value[:] = [new if each == old else each for each in value]
        elif field.type == field.TYPE_STRING and value == old:
            setattr(holder, field.name, new)


class _Changer:
    def __init__(self, draw, message):
        self._draw, self._message = draw, message
        self._holders = defaultdict(list)
        for holder, field in _sites(message):
            self._holders[field].append(holder)

    def _pick(self, choices):
        return pick(self._draw, choices)

    def change(self):
        """Every field of the API has a like chance, however many messages have it."""
        if not self._holders:
            return
        field = self._pick(self._holders)
        holder = self._pick(self._holders[field])
        way = self._pick([self._set] * 13 + [self._clear] * 2 + [self._add_unknown])
        way(holder, field)

    def _clear(self, holder, field):
        holder.ClearField(field.name)

    def _add_unknown(self, holder, field):
        """A field with a number that is taken but another wire type, or with a number of its own."""
        tag = self._pick([field.number, 1000]) << 3 | _FIXED32
        holder.MergeFromString(bytes([tag & 127 | 128, tag >> 7]) + b"\xff" * 4)

    def _set(self, holder, field):
        present = getattr(holder, field.name)
        if _is_map(field):
            self._change_map(present, field)
        elif field.is_repeated:
            self._change_list(present, field)
        elif field.message_type:
            present.SetInParent()
            present.CopyFrom(self._value(field, present))
        else:
            setattr(holder, field.name, self._value(field, present))

    def _change_list(self, items, field):
        if not items:
            items.append(self._value(field, items.add() if field.message_type else None))
            del items[:-1]
            return
        at = self._pick(range(len(items)))
        item = deepcopy(items[at])
        match self._pick(["remove", "repeat", "move", "replace"]):
            case "remove":
                del items[at]
            case "repeat":
                items.extend([item] * self._pick([1, 1, 1, 9]))
            case "move":
                del items[at]
                items.insert(self._pick(range(len(items) + 1)), item)
            case "replace":
                _put(items, at, self._value(field, item))

    def _change_map(self, entries, field):
        key = self._pick(sorted(entries) or [""])
        if key in entries and self._pick([True, False]):
            del entries[key]
        else:
            new_key = self._value(field.message_type.fields_by_name["key"], key)
            _put(entries, new_key, deepcopy(entries[key]))

    def _value(self, field, present):
        if field.message_type:
            is_time = field.message_type.name in _SECONDS
            return self._time(field, present) if is_time else self._other_message(field, present)
        if field.enum_type:
            return self._pick([*field.enum_type.values_by_number, -1, 2**31 - 1])
        if field.cpp_type in _BITS:
            near = [(present or 0) + by for by in (1, -1, 2, 5)]
            end = 2 ** (_BITS[field.cpp_type] - 1)
            return self._pick(n for n in (*self._pick([near, _INTEGERS]), 0) if -end <= n < end)
        match field.type:
            case field.TYPE_BOOL:
                return not present
            case field.TYPE_DOUBLE:
                near = [(present or 20) * by for by in (0.5, 2, 0.1, 10, 1.0001, 1000)]
                return self._pick(self._pick([near, _DOUBLES]))
            case field.TYPE_BYTES:
                at = self._pick(range(len(present or b"") + 1))
                return self._pick([present[:at], present[:at] + b"\xff" + present[at + 1 :]])
            case field.TYPE_STRING:
                return self._text(field, present or "")
        raise NotImplementedError(f"there is no strategy for the type of {field.full_name}")

    def _others(self, like):
        """The values of the message's fields that are like this."""
        fields = [(field, holders) for field, holders in self._holders.items() if like(field)]
        return [value for field, holders in fields for each in holders for value in _values(each, field)]

    def _text(self, field, present):
        alike = [texts for form, texts in _TEXTS_BY_FORM.items() if re.fullmatch(form, present)]
        same_field = sorted(set(self._others(lambda other: other == field)) - {present})
        any_field = sorted(set(self._others(lambda other: other.type == other.TYPE_STRING)))
        near = alike[0] if alike else same_field or any_field
        any_form = [text for texts in _TEXTS_BY_FORM.values() for text in texts]
        return self._pick(self._pick([near, near, _TEXTS, [*any_field, *any_form]]) or _TEXTS)

    def _time(self, field, present):
        if self._pick([False, True]):
            return type(present)(
                seconds=self._pick(_SECONDS[field.message_type.name]), nanos=self._pick(_NANOS)
            )
        others = self._others(lambda other: other.message_type == field.message_type)
        start = present if present.seconds or not others else self._pick(others)
        seconds = start.seconds + 60 * self._pick(_SHIFTS_MIN) * self._pick([1, -1])
        return type(present)(seconds=max(-(2**63), min(seconds, 2**63 - 1)))

    def _other_message(self, field, present):
        others = self._others(lambda other: _element(other).message_type == field.message_type)
        other = deepcopy(self._pick([*others, type(present)()]))
        if other.DESCRIPTOR.fields:
            _Changer(self._draw, other).change()
        return other
