"""The stations' working rules in a ledger, where each day has those of the publication that is in force."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from railexpress.common.arrays import Indices, Ints
from railexpress.model.schedule.facilities import Facilities
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.station_rules import StationRules, StationUpdate

_BY_CALL = ("call_cost", "crews", "crew_start", "outside_hours", "in_closure")


class Periods(NamedTuple):
    """The `rules` of each period, and the minutes at which the second and the later ones begin."""

    rules: tuple[StationRules, ...]
    starts: tuple[int, ...]

    @classmethod
    def of(cls, by_start: Sequence[tuple[int, StationRules]]) -> "Periods":
        """Neighbours with the same rules become one period."""
        kept = [each for at, each in enumerate(by_start) if not (at and _same(by_start[at - 1][1], each[1]))]
        return cls(tuple(rules for _, rules in kept), tuple(start for start, _ in kept[1:]))

    def joined(self) -> StationRules:
        """With a row for each period and station."""
        columns: Any = {
            field.name: np.concatenate([getattr(each, field.name) for each in self.rules])
            for field in fields(StationRules)
        }
        return StationRules(**columns)

    def rows(self, station: Indices, minute: Indices) -> Ints:
        """Where `joined` has the rules of these stations at these minutes."""
        period = np.searchsorted(self.starts, minute, "right")
        return (period * len(self.rules[0].crews) + station).astype(np.int32)


@dataclass(frozen=True, kw_only=True, eq=False)
class ScheduleWithPeriods(Schedule):
    """A call has the rules of the period in which its window begins. `station_rules` are the last ones."""

    periods: Periods

    @cached_property
    def _by_period(self) -> Schedule:
        """The same calls, as if a station were another one in each period."""
        return replace(
            Schedule(**columns_of(self)),
            station_rules=self.periods.joined(),
            call_station=self.periods.rows(self.call_station, self.loading_start),
            locations=self.locations[: self.station_count] * len(self.periods.rules),
        )

    @cached_property
    def facilities(self) -> Facilities:
        """Calls of two periods still compete for the crews of their station."""
        facilities, by_period = Schedule(**columns_of(self)).facilities, self._by_period.facilities
        for name in _BY_CALL:
            setattr(facilities, name, getattr(by_period, name))
        crews = self._by_period.station_rules.crews
        facilities.crew_changes = facilities.changes_between(lambda *at: crews[self.periods.rows(*at)])
        days = facilities.days
        days.cost[days.of_call] = by_period.days.cost[by_period.days.of_call]
        return facilities

    @cached_property
    def has_facilities(self) -> bool:
        return self._by_period.has_facilities

    @cached_property
    def has_working_rules(self) -> bool:
        return self._by_period.has_working_rules

    def describe_closed(self, call: int) -> str:
        return self._by_period.describe_closed(call)


def with_station_updates(schedule: Schedule, updates: Sequence[StationUpdate]) -> Schedule:
    """They hold in every period."""
    if not updates:
        return schedule
    stations = schedule.location_numbers
    if not isinstance(schedule, ScheduleWithPeriods):
        return replace(schedule, station_rules=schedule.station_rules.under(updates, stations))
    rules = tuple(each.under(updates, stations) for each in schedule.periods.rules)
    return replace(schedule, station_rules=rules[-1], periods=schedule.periods._replace(rules=rules))


def columns_of(schedule: Schedule) -> dict[str, Any]:
    """The arguments that make it again, without any periods."""
    return {field.name: getattr(schedule, field.name) for field in fields(Schedule)}


def _same(one: StationRules, other: StationRules) -> bool:
    return all(np.array_equal(getattr(one, f.name), getattr(other, f.name)) for f in fields(StationRules))
