"""The trains as they now run: a published timetable under its run updates, with bid prices."""

from copy import copy
from dataclasses import replace

from railexpress.bookings.domain.booking import BookedLeg
from railexpress.bookings.domain.service_record import ServiceRecord
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.arrays import Floats
from railexpress.model.results.types import ResourceKind
from railexpress.model.schedule.resources import Route
from railexpress.model.schedule.run_updates import apply_updates
from railexpress.model.schedule.schedule import Schedule
from railexpress.solvers import Quoter


class LiveTimetable:
    """It never changes. `capacity` is 0 where handling is barred, and `priced_cost` is cost plus price."""

    def __init__(self, published: PublishedTimetable, record: ServiceRecord, prices: Floats) -> None:
        self.published, self.record, self.prices = published, record, prices
        self.schedule = schedule = apply_updates(published.schedule, published.index, record.updates)
        for resource, grams in published.numbered(record.allowances):
            _allow(schedule, resource, int(grams))
        self.clock, self.resources, self.index = schedule.clock, schedule.resources, published.index
        self.quoter = Quoter(schedule)
        self.capacity = self.quoter.capacity
        self.priced_cost = self.quoter.cost + prices

    def priced(self, prices: Floats) -> "LiveTimetable":
        other = copy(self)
        other.prices, other.priced_cost = prices, self.quoter.cost + prices
        return other

    def withholding(self, until: int) -> "LiveTimetable":
        other = copy(self)
        other.record = replace(self.record, withheld_until=until)
        return other

    @property
    def last_loading(self) -> int | None:
        starts = self.schedule.loading_start[self.schedule.can_load]
        return self.clock.instant(int(starts.max())) if len(starts) else None

    def legs(self, route: Route) -> tuple[BookedLeg, ...]:
        index, schedule, instant = self.index, self.schedule, self.clock.instant
        return tuple(
            BookedLeg(
                *index.run_name(board),
                *index.call_name(board),
                *index.call_name(alight),
                mode=schedule.modes[schedule.run_mode.item(schedule.call_run.item(board))],
                km=schedule.km.item(alight) - schedule.km.item(board),
                loading_start=instant(schedule.loading_start.item(board)),
                departure=instant(schedule.departure.item(board)),
                arrival=instant(schedule.arrival.item(alight)),
            )
            for board, alight in route
        )

    def times(self, calls: range) -> list[tuple[int, int]]:
        return [(self.schedule.arrival.item(call), self.schedule.departure.item(call)) for call in calls]

    def has_passed(self, resource: int, now: float) -> bool:
        """Whether it is too late to change what the resource carries."""
        return self.clock.instant(self.schedule.resource_time.item(resource)) < now


def _allow(schedule: Schedule, resource: int, grams: int) -> None:
    """Raises a capacity to these grams. Handling that is not allowed becomes so, for just that much."""
    call, kind = schedule.resources.call[resource], schedule.resources.kind_of(resource)
    if kind != ResourceKind.SECTION:
        allowed = schedule.can_load if kind == ResourceKind.LOADING else schedule.can_unload
        schedule.capacity_g[resource] *= allowed[call]
        allowed[call] = True
    schedule.capacity_g[resource] = max(schedule.capacity_g[resource], grams)
