"""Single values that protobuf spells otherwise than Python. Readers raise ValueError with the cause."""

import re
from contextlib import suppress
from datetime import date, datetime, time

from google.protobuf.descriptor import EnumDescriptor
from google.protobuf.duration_pb2 import Duration
from google.protobuf.timestamp_pb2 import Timestamp

from railexpress.common import clock, limits
from railexpress.common.arrays import OneOrMany, where
from railexpress.common.checks import END_INSTANT, FIRST_INSTANT
from railexpress.common.names import quoted

NANOS = 10**9
OUT_OF_RANGE = f"is not a time in the years {limits.MIN_YEAR} to {limits.MAX_YEAR}"
_FAR_S = 2.0**62


def read_date(text: str) -> date:
    with suppress(ValueError):
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            return date.fromisoformat(text)
    raise ValueError(not_a_date(text))


def not_a_date(text: str) -> str:
    return f"{quoted(text)} is not a date of the form YYYY-MM-DD" if text else "is required"


def read_time(text: str) -> time:
    with suppress(ValueError):
        if re.fullmatch(r"\d\d:\d\d(:\d\d)?", text):
            return time.fromisoformat(text)
    raise ValueError(f"{quoted(text)} is not a time of day of the form HH:MM")


def write_time(moment: time) -> str:
    return moment.isoformat("auto" if moment.second or moment.microsecond else "minutes")


def read_seconds(duration: Duration) -> float:
    seconds, nanos = duration.seconds, duration.nanos
    if abs(nanos) >= NANOS or seconds * nanos < 0:
        raise ValueError("is not a valid duration")
    return seconds + nanos / NANOS


def write_duration(seconds: float) -> dict[str, int]:
    """The fields of a Duration."""
    if not abs(seconds) < _FAR_S:
        raise ValueError("is not a finite duration")
    whole = int(seconds)
    return {"seconds": whole, "nanos": max(1 - NANOS, min(NANOS - 1, round((seconds - whole) * NANOS)))}


def read_moment(stamp: Timestamp) -> datetime:
    if not (0 <= stamp.nanos < NANOS and FIRST_INSTANT <= stamp.seconds < END_INSTANT):
        raise ValueError(OUT_OF_RANGE)
    return clock.to_local(stamp.seconds + stamp.nanos / NANOS, clock.zone("UTC"))


def split_instant(instant: OneOrMany) -> tuple[OneOrMany, OneOrMany]:
    """Whole seconds and nanoseconds. An instant that is out of range stays so, for the server to refuse."""
    instant = where(instant < _FAR_S, where(instant > -_FAR_S, instant, -_FAR_S), _FAR_S)
    seconds = instant // 1
    nanos = ((instant - seconds) * NANOS + 0.5) // 1
    return seconds, where(nanos < NANOS, nanos, NANOS - 1)


def write_instant(instant: float) -> dict[str, int]:
    """The fields of a Timestamp."""
    seconds, nanos = split_instant(instant)
    return {"seconds": int(seconds), "nanos": int(nanos)}


def _enum_prefix(kind: EnumDescriptor) -> str:
    return str(kind.values_by_number[0].name).removesuffix("UNSPECIFIED")


def read_enum(kind: EnumDescriptor, number: int) -> str:
    """The value's name without its prefix, which is the model's name for it."""
    if number not in kind.values_by_number:
        raise ValueError(f"{number} is not a known value of {kind.name}")
    return str(kind.values_by_number[number].name).removeprefix(_enum_prefix(kind))


def write_enum(kind: EnumDescriptor, value: str) -> int:
    name = _enum_prefix(kind) + value.upper().replace("-", "_")
    if name not in kind.values_by_name:
        raise ValueError(f"{quoted(value)} is not a known value of {kind.name}")
    return int(kind.values_by_name[name].number)
