"""What a plan asks of the railway: its fixed cost, its crews, and the lists of what to operate."""

import heapq
from collections.abc import Iterator

import numpy as np

from railexpress.common.arrays import Floats, Indices, Ints, Longs, group_starts, pair_keys, sums
from railexpress.common.names import counted, names_at
from railexpress.model.evaluation.trips import Trips
from railexpress.model.results.marks import merged
from railexpress.model.results.operations import OpenDays, OperatedRuns, Operations, WorkedCalls
from railexpress.model.results.types import Parts, Violation, ViolationKind
from railexpress.model.schedule.schedule import Schedule


class Work:
    """The runs, calls and stations' days that some trips open."""

    def __init__(self, schedule: Schedule, trips: Trips) -> None:
        self._schedule, self._trips, self._facilities = schedule, trips, schedule.facilities
        self._opened = self._facilities.opened(trips.board, trips.alight)
        calls = np.flatnonzero(self._opened.calls)
        self._calls = calls[np.argsort(self._facilities.crew_spans(calls)[0], kind="stable")]
        self.fixed_cost = self._facilities.cost(self._opened)

    def crew_violations(self) -> Iterator[Violation]:
        """One for each minute in which a call takes a crew that its station does not have, or loses one."""
        schedule, facilities, calls = self._schedule, self._facilities, self._calls
        shortages, needed = facilities.crew_shortages(calls)
        start = facilities.crew_spans(calls)[0]
        latest = start[start.searchsorted(shortages.moments, "right") - 1]
        rows = calls[start.searchsorted(latest)], shortages.moments - latest, needed, shortages.crews
        for call, minutes_later, count, crews in zip(*(each.tolist() for each in rows), strict=True):
            run = schedule.describe_run(schedule.call_run[call])
            cause = "its number of crews changes" if minutes_later else f"work on {run} begins"
            message = (
                f"{schedule.describe_station(call)} needs {counted(count, 'crew')} at "
                f"{schedule.clock.text(facilities.crew_start[call] + minutes_later)}, when {cause}, "
                f"but it has {int(crews)}"
            )
            yield Violation(kind=ViolationKind.NO_CREW, shipment="", message=message)

    def calls_without_crew(self) -> Indices:
        """The worked calls that begin while all their station's crews are busy."""
        return self._calls[self._crews() > self._facilities.crews[self._calls]]

    def marks(self, of_leg: Longs, of_call: Longs) -> dict[str, Longs]:
        """For the rows of `operations`. A run has the marks of its legs, and a day those of its calls."""
        opened, run = self._opened, self._schedule.call_run[self._trips.board]
        day, worked = self._facilities.days.of_call[self._calls], of_call[self._calls]
        return {
            "runs": merged(run, of_leg, len(opened.runs))[np.flatnonzero(opened.runs)],
            "calls": worked,
            "days": merged(day, worked, len(opened.days))[np.flatnonzero(opened.days)],
        }

    def operations(self, parts: Parts) -> Operations:
        """`parts` has the weight and the profit of each of the trips."""
        crew = self._crews()
        return Operations(
            runs=self._runs(parts), calls=self._worked_calls(parts, crew), days=self._days(crew)
        )

    def _runs(self, parts: Parts) -> OperatedRuns:
        schedule, trips, facilities = self._schedule, self._trips, self._facilities
        listed, run = np.flatnonzero(self._opened.runs), schedule.call_run[trips.board]

        def by_run(of: Indices, amounts: Floats) -> Floats:
            return sums(of, amounts, len(schedule.run_train))[listed]

        km = schedule.km[trips.alight] - schedule.km[trips.board]
        km = np.where(sums(trips.part, km, len(trips))[trips.part] > 0, km, 1.0)
        earned = parts.profit[trips.part] * km / sums(trips.part, km, len(trips))[trips.part]
        stop_cost = by_run(schedule.call_run[self._calls], facilities.call_cost[self._calls])
        riding = np.unique(pair_keys(run, trips.shipment[trips.part])) >> 32
        return OperatedRuns(
            train=names_at(schedule.train_ids, schedule.run_train[listed]),
            service_date=schedule.clock.dates(schedule.run_day[listed]),
            shipments=by_run(riding, np.ones(len(riding))).astype(np.int32),
            loaded_kg=by_run(run, parts.weight_kg[trips.part]),
            fixed_cost=facilities.run_cost[listed],
            stop_cost=stop_cost,
            contribution=by_run(run, earned) - facilities.run_cost[listed] - stop_cost,
        )

    def _crews(self) -> Ints:
        """Gives each call, in time order, the lowest crew of its station that is free."""
        start, end = (each.tolist() for each in self._facilities.crew_spans(self._calls))
        is_first = group_starts(self._schedule.call_station[self._calls]).tolist()
        crews: list[int] = []
        busy: list[tuple[int, int]] = []
        free: list[int] = []
        for taken, given_back, starts_anew in zip(start, end, is_first, strict=True):
            if starts_anew:
                busy, free = [], []
            while busy and busy[0][0] <= taken:
                heapq.heappush(free, heapq.heappop(busy)[1])
            crews.append(heapq.heappop(free) if free else len(busy) + 1)
            heapq.heappush(busy, (given_back, crews[-1]))
        return np.array(crews, np.int32)

    def _worked_calls(self, parts: Parts, crew: Ints) -> WorkedCalls:
        schedule, trips, facilities, calls = self._schedule, self._trips, self._facilities, self._calls
        run, kg, instants = schedule.call_run[calls], parts.weight_kg[trips.part], schedule.clock.instants
        return WorkedCalls(
            station=names_at(schedule.locations, schedule.call_station[calls]),
            crew=crew,
            train=names_at(schedule.train_ids, schedule.run_train[run]),
            service_date=schedule.clock.dates(schedule.run_day[run]),
            crew_start=instants(facilities.crew_start[calls]),
            start=instants(facilities.start[calls]),
            end=instants(facilities.end[calls]),
            unloaded_kg=sums(trips.alight, kg, len(schedule.call_run))[calls],
            loaded_kg=sums(trips.board, kg, len(schedule.call_run))[calls],
            fixed_cost=facilities.call_cost[calls],
        )

    def _days(self, crew: Ints) -> OpenDays:
        days, listed = self._facilities.days, np.flatnonzero(self._opened.days)
        day, crews = days.of_call[self._calls], np.zeros(len(days.cost), np.int32)
        np.maximum.at(crews, day, crew)
        return OpenDays(
            station=names_at(self._schedule.locations, days.station[listed]),
            date=self._schedule.clock.dates(days.day[listed]),
            calls=np.bincount(day, minlength=len(crews))[listed].astype(np.int32),
            crews=crews[listed],
            fixed_cost=days.cost[listed],
        )
