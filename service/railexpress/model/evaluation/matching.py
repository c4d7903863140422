"""Between a plan's names and a schedule's calls, both ways."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from railexpress.common.arrays import Indices, Instants, Ints, Longs, group_starts
from railexpress.common.names import UnknownNames, names_at, numbers_of, quoted
from railexpress.model.evaluation.trips import Trips
from railexpress.model.inputs.plan import Plan
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import Violation, ViolationKind
from railexpress.model.schedule.call_index import CallIndex
from railexpress.model.schedule.schedule import Schedule

_SUGGEST_AMONG = 2_000
"""Past so many shipments, looking for a near-miss id costs more than it helps."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Match:
    """The parts of a plan's known shipments, in the demand's order.

    Only the first `sound_legs` of a part are rides that exist and are numbered as they should be. A part
    with pieces that its shipment lacks has no pieces and no sound legs.
    """

    trips: Trips
    sound_legs: Indices
    unknown_shipments: Sequence[str]
    violations: Sequence[Violation]


def match_plan(demand: Demand, plan: Plan) -> Match:
    shipment = numbers_of(plan.shipment, demand.numbers)
    rides = _Rides(demand.schedule, plan)
    ridden = np.fromiter(map(bool, plan.train), dtype=np.bool_, count=len(plan))
    unknown_ids = list(dict.fromkeys(names_at(plan.shipment, np.flatnonzero(ridden & (shipment < 0)))))
    rows = np.flatnonzero(ridden & (shipment >= 0))
    rows = rows[np.lexsort((plan.leg[rows], plan.part[rows], shipment[rows]))]
    first = np.flatnonzero(group_starts(shipment[rows], plan.part[rows]))
    owner, legs = shipment[rows[first]], np.diff(first, append=len(rows))

    stated = np.where(plan.pieces[rows] == 0, demand.pieces[shipment[rows]], plan.pieces[rows])
    uneven = np.zeros(len(first), dtype=np.bool_)
    uneven[np.repeat(np.arange(len(first)), legs)[stated != np.repeat(stated[first], legs)]] = True
    claimed = np.where(uneven | (stated[first] < 0), 0, stated[first])
    pieces = np.where(_running_sums(owner, claimed) <= demand.pieces[owner], claimed, 0)
    trips = Trips(owner, pieces, legs, rides.board[rows], rides.alight[rows])
    numbered_legs = trips.legs_before(plan.leg[rows] != trips.position + 1)

    def violations(kind: ViolationKind, at: Indices, message: Callable[[int], str]) -> Iterator[Violation]:
        for row in at.tolist():
            yield Violation(kind=kind, shipment=plan.shipment[row], message=message(row))

    unknown = UnknownNames("shipment", demand.id if len(demand) <= _SUGGEST_AMONG else ())
    return Match(
        trips=trips,
        sound_legs=np.where(pieces > 0, np.minimum(numbered_legs, trips.legs_before(trips.alight < 0)), 0),
        unknown_shipments=unknown_ids,
        violations=[
            *(
                Violation(kind=ViolationKind.UNKNOWN_SHIPMENT, shipment=s, message=unknown(s))
                for s in unknown_ids
            ),
            *violations(ViolationKind.UNKNOWN_RIDE, rows[trips.alight < 0], rides.why_not),
            *violations(
                ViolationKind.LEG_NUMBERS,
                rows[(first + numbered_legs)[numbered_legs < legs]],
                lambda row: (
                    f"legs must count 1, 2, ... without a gap or a repeat, which leg {plan.leg[row]} breaks"
                ),
            ),
            *violations(
                ViolationKind.PIECES,
                rows[first[uneven]],
                lambda row: f"the legs of part {plan.part[row]} differ in their pieces",
            ),
            *violations(
                ViolationKind.PIECES,
                rows[first[~uneven & (pieces == 0)]],
                lambda row: (
                    f"part {plan.part[row]} holds pieces that the shipment does not have; "
                    f"it has {demand.pieces[shipment[row]]:,} in all"
                ),
            ),
        ],
    )


def _running_sums(sorted_group: Indices, amounts: Indices) -> Indices:
    total = np.cumsum(amounts)
    running: Indices = total - (total - amounts)[np.searchsorted(sorted_group, sorted_group)]
    return running


class _Rides:
    """The run and the calls that each row of a plan names; -1 where there is none."""

    def __init__(self, schedule: Schedule, plan: Plan) -> None:
        self._schedule, self._plan = schedule, plan
        self._trains = set(schedule.train_ids)
        self._unknown_train = UnknownNames("train", schedule.train_ids)
        self._unknown_station = UnknownNames("station", schedule.locations)
        self._index = CallIndex(schedule)
        self._run = self._index.find_runs(plan.train, plan.service_date)
        self._first = np.where(self._run < 0, 0, schedule.run_first[self._run])
        self._end = np.where(self._run < 0, 0, schedule.run_first[self._run + 1])
        self.board = self._call(plan.from_station, self._first, plan.departure, schedule.departure)
        after = np.where(self.board < 0, self._end, self.board + 1)
        self.alight = self._call(plan.to_station, after, plan.arrival, schedule.arrival)

    def _call(self, names: Sequence[str], start: Indices, stated: Instants, times: Ints) -> Longs:
        """The stated time decides only where the run calls at the station twice."""
        station, find = numbers_of(names, self._schedule.location_numbers), self._index.find_calls
        call = find(station, start, self._end)
        minute = np.floor(self._schedule.clock.minutes(stated))
        rows = np.flatnonzero((call >= 0) & ~np.isnan(stated))
        rows = rows[self._index.has_twin[call[rows]]]
        while len(rows := rows[times[call[rows]] != minute[rows]]):
            call[rows] = find(station[rows], call[rows] + 1, self._end[rows])
            rows = rows[call[rows] >= 0]
        return call

    def why_not(self, row: int) -> str:
        return f"leg {self._plan.leg[row]}: {self._cause(row)}"

    def _cause(self, row: int) -> str:
        plan, schedule = self._plan, self._schedule
        if plan.train[row] not in self._trains:
            return self._unknown_train(plan.train[row])
        train = f"train {quoted(plan.train[row])}"
        if self._run[row] < 0:
            return f"{train} has no run on {plan.service_date[row]} in this network"
        calls = names_at(schedule.locations, schedule.call_station[self._first[row] : self._end[row]])
        ends = (plan.from_station[row], plan.to_station[row])
        for name in ends:
            if name not in schedule.location_numbers:
                return self._unknown_station(name)
            if name not in calls:
                return f"{train} does not call at {quoted(name)}"
        timed = " at the times given" if ends[1] in calls[calls.index(ends[0]) + 1 :] else ""
        return f"{train} does not run from {quoted(ends[0])} to {quoted(ends[1])}{timed}"


def name_trips(demand: Demand, trips: Trips) -> Plan:
    """The plan of parts that are sorted by shipment."""
    schedule, run = demand.schedule, demand.schedule.call_run[trips.board]
    part_number = _running_sums(trips.shipment, np.ones(len(trips), dtype=np.int64))
    return Plan(
        shipment=names_at(demand.id, trips.shipment[trips.part]),
        part=part_number[trips.part].astype(np.int32),
        pieces=trips.pieces[trips.part].astype(np.int32),
        leg=(trips.position + 1).astype(np.int32),
        train=names_at(schedule.train_ids, schedule.run_train[run]),
        service_date=schedule.clock.dates(schedule.run_day[run]),
        from_station=names_at(schedule.locations, schedule.call_station[trips.board]),
        to_station=names_at(schedule.locations, schedule.call_station[trips.alight]),
        departure=schedule.clock.instants(schedule.departure[trips.board]),
        arrival=schedule.clock.instants(schedule.arrival[trips.alight]),
    )
