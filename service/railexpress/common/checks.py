"""Collecting the faults of an input, so that its user hears of all of them at once."""

from collections.abc import Container, Hashable, Mapping, Sized
from dataclasses import dataclass, fields
from datetime import UTC, date, datetime, time
from typing import Any

import numpy as np

from railexpress.common import clock, limits
from railexpress.common.arrays import Bools, Floats, Instants
from railexpress.common.faults import Fault, FaultPath, InvalidInputError
from railexpress.common.names import UnknownNames, quoted, suggestion

NUMBER_TYPES = (int, float, np.integer, np.floating)
YEARS = f"must lie in the years {limits.MIN_YEAR} to {limits.MAX_YEAR}"
FIRST_INSTANT = datetime(limits.MIN_YEAR, 1, 1, tzinfo=UTC).timestamp()
END_INSTANT = datetime(limits.MAX_YEAR + 1, 1, 1, tzinfo=UTC).timestamp()


def outside_years(instants: Instants) -> Bools:
    return (instants < FIRST_INSTANT) | (instants >= END_INSTANT)


def shown(value: object) -> str:
    """A value as a message quotes it."""
    if isinstance(value, str):
        return quoted(value)
    if isinstance(value, int) and value.bit_length() > 64:
        return "a number of that size"
    if isinstance(value, float | np.floating):
        return f"{value:.12g}"
    return "blank" if value is None else quoted(str(value))[1:-1]


@dataclass(frozen=True)
class Range:
    """The numbers that a field allows. With `positive`, 0 is left out."""

    high: float
    low: float = 0
    positive: bool = False
    whole: bool = False

    def allows(self, value: object) -> bool:
        if not isinstance(value, NUMBER_TYPES) or type(value) is bool:
            return False
        if not self.low <= value <= self.high or (self.positive and value == 0):
            return False
        return not self.whole or bool(value == int(value))

    def allows_each(self, values: Floats) -> Bools:
        return (values > 0 if self.positive else values >= self.low) & (values <= self.high)

    def complaint(self, value: object) -> str:
        kind = "a whole number" if self.whole else "a number"
        span = "above 0 and at most" if self.positive else f"from {self.low:,g} to"
        return f"must be {kind} {span} {int(self.high):,}, not {shown(value)}"


AMOUNT = Range(limits.MAX_AMOUNT)
CAPACITY = Range(limits.MAX_CAPACITY_KG)
CREWS = Range(limits.MAX_CALLS, whole=True)
DURATION = Range(limits.MAX_DURATION_MIN, whole=True)
KM = Range(limits.MAX_KM)
RATE = Range(limits.MAX_RATE)
SEED = Range(limits.MAX_SEED, whole=True)
TIME_LIMIT = Range(limits.MAX_TIME_LIMIT_S, positive=True)
WEIGHT = Range(limits.MAX_WEIGHT_KG, low=0.001)


class Checks:
    """The faults found so far. Each check says whether its value passed."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def add(self, path: FaultPath, message: str) -> None:
        self.faults.append(Fault(path, message))

    def raise_any(self) -> None:
        if self.faults:
            raise InvalidInputError(self.faults)

    def that(self, passed: bool, path: FaultPath, message: str) -> bool:
        if not passed:
            self.add(path, message)
        return passed

    def number(self, path: FaultPath, value: object, allowed: Range) -> bool:
        return allowed.allows(value) or self.that(False, path, allowed.complaint(value))

    def numbers(self, path: FaultPath, record: object, **allowed: Range) -> None:
        for field, span in allowed.items():
            self.number((*path, field), getattr(record, field), span)

    def optional_numbers(self, path: FaultPath, record: object, **allowed: Range) -> None:
        given = {field: span for field, span in allowed.items() if getattr(record, field) is not None}
        self.numbers(path, record, **given)

    def name(self, path: FaultPath, value: object) -> bool:
        if not isinstance(value, str):
            return self.that(False, path, f"must be text, not {shown(value)}")
        if len(value) > limits.MAX_NAME_CHARS:
            return self.that(False, path, f"is longer than {limits.MAX_NAME_CHARS} characters")
        return bool(value.strip()) or self.that(False, path, "is blank")

    def known(self, path: FaultPath, value: str, names: Container[str], unknown: UnknownNames) -> bool:
        return self.name(path, value) and (value in names or self.that(False, path, unknown(value)))

    def choice(self, path: FaultPath, value: object, choices: list[str]) -> None:
        if value not in choices:
            listed = " or ".join(map(shown, choices))
            self.add(path, f"must be {listed}, not {shown(value)}{suggestion(str(value), choices)}")

    def first_time(self, path: FaultPath, key: Hashable, seen: set[Hashable], what: str) -> None:
        if key in seen:
            names = key if isinstance(key, tuple) else (key,)
            self.add(path, f"duplicate {what.format(*map(shown, names))}")
        seen.add(key)

    def day(self, path: FaultPath, value: object) -> bool:
        if not isinstance(value, date) or isinstance(value, datetime):
            return self.that(False, path, f"must be a date, not {shown(value)}")
        return self.that(limits.MIN_YEAR <= value.year <= limits.MAX_YEAR, path, YEARS)

    def time_of_day(self, path: FaultPath, value: object) -> None:
        if value is not None and (not isinstance(value, time) or value.tzinfo is not None):
            self.add(path, f"must be a local time of day, not {shown(value)}")

    def instant(self, path: FaultPath, value: object, timezone: str) -> float:
        """The seconds since the epoch of a date and time, or NaN if it is at fault."""
        if not isinstance(value, datetime):
            self.add(path, f"must be a date and time, not {shown(value)}")
        elif self.day(path, value.date()):
            try:
                return clock.to_instant(value, clock.zone(timezone))
            except ValueError as error:
                self.add(path, str(error))
        return np.nan

    def at_most(self, path: FaultPath, count: int, limit: int, what: str) -> bool:
        return self.that(count <= limit, path, f"{count:,} {what} are more than the limit of {limit:,}")

    def columns(self, path: FaultPath, table: Sized, kind: Any, limit: int) -> None:
        """A table, whose columns are the fields of `kind`, has few enough rows and no short column.

        A column whose default is empty may be so.
        """
        self.at_most(path, len(table), limit, "rows")
        for field in fields(kind):
            value = getattr(table, field.name)
            if field.default == () and not len(value):
                continue
            by_name = value.items() if isinstance(value, Mapping) else [(None, value)]
            for name, column in by_name:
                place = (*path, field.name) if name is None else (*path, field.name, name)
                self.that(
                    len(column) == len(table), place, f"has {len(column):,} values for {len(table):,} rows"
                )
