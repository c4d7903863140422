"""The rules of `itinerary_rules` for one route at a time, as columns would be too slow for a quote.

The two are separate on purpose, and the ledger's changes must pass both. Neither shares code with the kernel.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railexpress.common.names import quoted
from railexpress.model.pricing import costs
from railexpress.model.results.types import ViolationKind
from railexpress.model.schedule.resources import Route
from railexpress.model.schedule.schedule import Schedule
from railexpress.model.schedule.transfer_rules import FORBIDDEN

_Hop = tuple[int, float]
"""The minutes and the cost per kg of a move off the rails."""


class LegViolation(NamedTuple):
    """A rule that a route breaks, at its leg of this position."""

    leg: int
    kind: ViolationKind
    message: str


def transfer_time(schedule: Schedule, alight: int, board: int) -> tuple[int, bool]:
    """The minutes needed from the arrival to the loading, with any road, and whether a rule forbids it."""
    start, end, ruled_min = schedule.call_station.item(alight), schedule.call_station.item(board), 0
    if schedule.transfer_rules:
        ruled_min = schedule.ruled_transfer_min(np.array([alight]), np.array([board])).item()
    is_forbidden = ruled_min == FORBIDDEN
    road_min = 0 if start == end else schedule.roads.links.get((start, end), (0, 0))[0]
    return road_min + max(
        0 if is_forbidden else ruled_min, schedule.station_transfer_min.item(end)
    ), is_forbidden


class RouteCheck(NamedTuple):
    """One shipment, in the numbers and minutes of a schedule."""

    schedule: Schedule
    origin: int
    destination: int
    ready: int
    deadline: int
    barred_modes: int

    def violations(self, route: Route) -> Iterator[LegViolation]:
        """Every rule that the route breaks on its own, whatever the time and the other shipments.

        As in the evaluator, a missing road takes no time and hides no other violation.
        """
        schedule, kind, on_hand = self.schedule, ViolationKind, self.ready
        for leg, (board, alight) in enumerate(route):
            name, run = f"leg {leg + 1}", schedule.call_run.item(board)
            if leg == schedule.max_legs:
                yield LegViolation(leg, kind.TOO_MANY_TRANSFERS, "it has more transfers than the rules allow")
            if self.barred_modes >> schedule.run_mode.item(run) & 1:
                yield LegViolation(leg, kind.BARRED_MODE, f"{name} is on a mode that its product bars")
            if not (schedule.can_load[board] and schedule.can_unload[alight]):
                cause = f"{schedule.describe_run(run)} is cancelled or handles no freight at an end of {name}"
                yield LegViolation(leg, kind.NO_HANDLING, cause)
            for call in (board, alight) if schedule.has_working_rules else ():
                if schedule.is_closed[call]:
                    yield LegViolation(leg, kind.STATION_CLOSED, schedule.describe_closed(call))
            if (hop := self._approach(route, leg)) is None:
                yield LegViolation(leg, kind.DISCONNECTED, f"{name} does not start where the freight is")
            if leg:
                left = route[leg - 1][1]
                needed_min, is_forbidden = transfer_time(schedule, left, board)
                if is_forbidden:
                    yield LegViolation(leg, kind.NO_HANDLING, schedule.describe_forbidden(left, board))
            else:
                needed_min = hop[0] if hop else 0
            if on_hand + needed_min > schedule.loading_start.item(board):
                yield LegViolation(leg, kind.MISSED_LOADING, f"{name} loads before the freight is there")
            on_hand = schedule.arrival.item(alight)
        if (hop := self._delivery(route)) is None:
            cause = f"it does not end at {quoted(schedule.locations[self.destination])}"
            yield LegViolation(len(route), kind.DISCONNECTED, cause)
        if route and on_hand + (hop[0] if hop else 0) > self.deadline:
            yield LegViolation(len(route) - 1, kind.MISSES_DEADLINE, "it arrives after its deadline")

    def setting_out(self, route: Route) -> int:
        """When the freight must leave its origin."""
        minutes, _ = self._approach(route, 0) or (0, 0)
        return self.schedule.loading_start.item(route[0][0]) - minutes

    def delivered(self, route: Route) -> int | None:
        """None if the route does not deliver it."""
        hop = self._delivery(route)
        return None if hop is None else self.schedule.arrival.item(route[-1][1]) + hop[0]

    def cost_per_kg(self, route: Route) -> float:
        schedule, legs = self.schedule, len(route)
        transport = sum(costs.transport_per_kg(schedule, *leg) for leg in route)
        if schedule.roads.links:
            hops = (*(self._approach(route, leg) for leg in range(legs)), self._delivery(route))
            transport += sum(hop[1] for hop in hops if hop)
        handling, transfers = costs.handling_per_kg(schedule, legs), costs.transfer_per_kg(schedule, legs)
        return float(transport + handling + transfers)

    def _hop(self, start: int, end: int, may_drive: bool) -> _Hop | None:
        roads = self.schedule.roads.links
        return (0, 0.0) if start == end else roads.get((start, end)) if may_drive else None

    def _approach(self, route: Route, leg: int) -> _Hop | None:
        station = self.schedule.call_station.item
        start = station(route[leg - 1][1]) if leg else self.origin
        return self._hop(start, station(route[leg][0]), leg > 0 or start >= self.schedule.station_count)

    def _delivery(self, route: Route) -> _Hop | None:
        if not route:
            return None
        station, end = self.schedule.call_station.item(route[-1][1]), self.destination
        return self._hop(station, end, end >= self.schedule.station_count)
