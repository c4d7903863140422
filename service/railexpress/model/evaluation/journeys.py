"""What happens to freight on its legs and on the roads between them, and what that earns and costs."""

from typing import NamedTuple

import numpy as np

from railexpress.common.arrays import Bools, Floats, Indices, Longs, offsets, sums
from railexpress.model.evaluation.trips import Trips
from railexpress.model.pricing import costs
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import Parts
from railexpress.model.schedule.schedule import Schedule


class Hops(NamedTuple):
    """Moves off the rails. One within a station, or an impossible one, takes no time and costs nothing."""

    possible: Bools
    minutes: Longs
    cost_per_kg: Floats


def _hops(schedule: Schedule, start: Indices, end: Indices, may_drive: Bools) -> Hops:
    linked, minutes, cost = schedule.roads.between(start, end)
    driven = linked & may_drive
    return Hops((start == end) | driven, np.where(driven, minutes, 0), np.where(driven, cost, 0.0))


class Journeys:
    """Parts between their ends. `approach` leads to each leg, and `delivery` from each part's last leg."""

    def __init__(self, schedule: Schedule, trips: Trips, origin: Indices, destination: Indices) -> None:
        self.trips = trips
        self.transfer: Bools = trips.position > 0
        alighted = schedule.call_station[trips.alight]
        self.coming_from: Indices = np.where(self.transfer, np.roll(alighted, 1), origin[trips.part])
        from_place = self.coming_from >= schedule.station_count
        boarded = schedule.call_station[trips.board]
        self.approach = _hops(schedule, self.coming_from, boarded, self.transfer | from_place)
        to_place = destination >= schedule.station_count
        self.delivery = _hops(schedule, alighted[trips.last_leg], destination, to_place)
        self.delivered: Longs = schedule.arrival[trips.alight[trips.last_leg]] + self.delivery.minutes

        by_leg = costs.transport_per_kg(schedule, trips.board, trips.alight) + self.approach.cost_per_kg
        self.transport_per_kg: Floats = sums(trips.part, by_leg, len(trips)) + self.delivery.cost_per_kg
        self.handling_per_kg: Floats = costs.handling_per_kg(schedule, trips.legs)
        self.transfer_per_kg: Floats = costs.transfer_per_kg(schedule, trips.legs)

    @classmethod
    def of(cls, demand: Demand, trips: Trips) -> "Journeys":
        return cls(demand.schedule, trips, demand.origin[trips.shipment], demand.destination[trips.shipment])

    @property
    def cost_per_kg(self) -> Floats:
        return self.transport_per_kg + self.handling_per_kg + self.transfer_per_kg


def score(demand: Demand, journeys: Journeys) -> Parts:
    """The five money terms of each part."""
    trips, shipment = journeys.trips, journeys.trips.shipment
    share = trips.pieces / demand.pieces[shipment]
    kg = demand.load_kg[shipment] * share
    late_min, max_penalty = journeys.delivered - demand.due[shipment], demand.max_penalty[shipment] * share
    return Parts(
        shipment=shipment.astype(np.int32),
        first_leg=offsets(trips.legs, np.int32),
        pieces=trips.pieces.astype(np.int32),
        weight_kg=kg,
        delivered=demand.schedule.clock.instants(journeys.delivered),
        revenue=demand.revenue[shipment] * share,
        transport_cost=kg * journeys.transport_per_kg,
        handling_cost=kg * journeys.handling_per_kg,
        transfer_cost=kg * journeys.transfer_per_kg,
        delay_penalty=costs.delay_penalty(max_penalty, late_min, demand.critical_delay[shipment]),
    )
