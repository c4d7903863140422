"""The trains as they now run: a timetable under its reports, with bid prices. It never changes."""

import math
from copy import copy
from dataclasses import replace

import numpy as np

from railexpress.bookings.domain.booking import BookedLeg
from railexpress.bookings.domain.service_record import RunUpdate, ServiceRecord
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common.arrays import Floats
from railexpress.model.schedule.building import handled_grams
from railexpress.model.schedule.network import Network, Slot
from railexpress.solvers.routing.quote import Quoter, Route

_CHANGING = ("arrival", "departure", "loading_start", "can_load", "can_unload", "capacity_g")


class LiveTimetable:
    """`capacity` is 0 wherever handling is not allowed, and `priced_cost` is cost plus price."""

    def __init__(self, published: PublishedTimetable, record: ServiceRecord, prices: Floats) -> None:
        self.published, self.record, self.prices = published, record, prices
        self.network = network = _overlaid(published, record)
        self.max_legs = int(network.rules.max_transfers) + 1
        self.quoter = Quoter(network)
        self.capacity = self.quoter.capacity
        self.priced_cost = self.quoter.cost + prices
        self._origin = int(network.clock.origin)

    def priced(self, prices: Floats) -> "LiveTimetable":
        other = copy(self)
        other.prices, other.priced_cost = prices, self.quoter.cost + prices
        return other

    def minute(self, instant: float) -> int:
        """The network's first minute that is not before the instant."""
        return math.ceil((instant - self._origin) / 60)

    def instant(self, minute: int) -> int:
        return self._origin + 60 * minute

    def text(self, instant: float) -> str:
        return self.network.clock.text((instant - self._origin) / 60)

    @property
    def last_loading(self) -> int | None:
        starts = self.network.loading_start[self.network.can_load]
        return self.instant(int(starts.max())) if len(starts) else None

    def legs(self, route: Route) -> tuple[BookedLeg, ...]:
        published, network = self.published, self.network
        return tuple(
            BookedLeg(
                *published.run_names[published.call_run[board]],
                *published.stop(board),
                *published.stop(alight),
                mode=published.run_mode[published.call_run[board]],
                km=network.km.item(alight) - network.km.item(board),
                loading_start=self.instant(network.loading_start.item(board)),
                departure=self.instant(network.departure.item(board)),
                arrival=self.instant(network.arrival.item(alight)),
            )
            for board, alight in route
        )

    def has_passed(self, resource: int, now: float) -> bool:
        """Whether it is too late to change what the resource carries."""
        call, slot = divmod(resource, len(Slot))
        times = self.network.arrival if slot == Slot.UNLOADING else self.network.departure
        return self.instant(times.item(call)) < now


def resources(route: Route) -> list[int]:
    """Every resource that a route uses, in the order of travel. No sound route uses one twice."""
    used = []
    for board, alight in route:
        used.append(3 * board + Slot.LOADING)
        used += range(3 * board + Slot.SECTION, 3 * alight, 3)
        used.append(3 * alight + Slot.UNLOADING)
    return used


def _overlaid(published: PublishedTimetable, record: ServiceRecord) -> Network:
    on_time = published.network
    network = replace(on_time, **{name: getattr(on_time, name).copy() for name in _CHANGING})
    for update in record.updates:
        if calls := published.calls(update.train, update.service_date):
            _retime(network, published, calls, update)
            _restrict(
                network, published.call(calls, update.station, update.visit) or calls.start, calls, update
            )
    for resource, grams in published.placed(record.allowances):
        call, slot = divmod(resource, len(Slot))
        if slot != Slot.SECTION:
            allowed = network.can_load if slot == Slot.LOADING else network.can_unload
            network.capacity_g[resource] *= allowed[call]
            allowed[call] = True
        network.capacity_g[resource] = max(network.capacity_g[resource], int(grams))
    return network


def _retime(network: Network, published: PublishedTimetable, calls: range, update: RunUpdate) -> None:
    """Sets the times, and where a stay changes, the dwell and what can be handled in it."""
    on_time, rules, run = published.network, network.rules, slice(calls.start, calls.stop)
    for station, visit, *times in update.times:
        if (call := published.call(calls, station, visit)) is not None:
            network.arrival[call], network.departure[call] = network.clock.minutes(np.array(times)).round()
    # A later timetable may have given the run stops that the report does not know.
    in_order = np.maximum.accumulate(np.column_stack([network.arrival[run], network.departure[run]]).ravel())
    network.arrival[run], network.departure[run] = in_order[::2], in_order[1::2]
    network.loading_start[run] += network.departure[run] - on_time.departure[run]
    stay = network.departure[run] - network.arrival[run]
    for stop in np.flatnonzero(stay != on_time.departure[run] - on_time.arrival[run]).tolist():
        call, dwell = calls[stop], max(stay.item(stop), int(rules.min_dwell_min))
        own = (s.handling_kg_per_min for s in network.spec.stations if s.name == published.stations[call])
        rate = next((each for each in own if each is not None), rules.handling_kg_per_min)
        network.loading_start[call] = network.departure[call] - dwell
        network.capacity_g[[3 * call + Slot.UNLOADING, 3 * call + Slot.LOADING]] = handled_grams(dwell * rate)


def _restrict(network: Network, first: int, calls: range, update: RunUpdate) -> None:
    sections = network.capacity_g[Slot.SECTION :: 3][first : calls.stop - 1]
    if update.cancelled:
        sections[:] = 0
        network.can_load[first : calls.stop] = network.can_unload[first + 1 : calls.stop] = False
    elif update.capacity_g is not None:
        sections[:] = update.capacity_g
