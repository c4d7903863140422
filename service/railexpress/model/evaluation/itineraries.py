"""Describing the itineraries between two locations."""

import numpy as np

from railexpress.model.evaluation.journeys import Journeys
from railexpress.model.evaluation.trips import Trips, resources_used
from railexpress.model.results.types import Itinerary, Leg
from railexpress.model.schedule.network import Network


def describe_itineraries(network: Network, trips: Trips, origin: int, destination: int) -> list[Itinerary]:
    journeys = Journeys(network, trips, np.full(len(trips), origin), np.full(len(trips), destination))
    setting_out = network.loading_start[trips.board] - journeys.approach.minutes
    minutes, cost = journeys.delivered - setting_out[trips.first_leg], journeys.cost_per_kg
    leg, resource = resources_used(trips.board, trips.alight)
    room_g = np.full(len(trips), np.iinfo(np.int64).max)
    np.minimum.at(room_g, trips.part[leg], network.capacity_g[resource])
    legs = [_leg(network, *calls) for calls in zip(trips.board.tolist(), trips.alight.tolist(), strict=True)]
    return [
        Itinerary(
            legs=tuple(legs[first : first + trips.legs[part]]),
            transport_min=int(minutes[part]),
            cost_per_kg=float(cost[part]),
            capacity_kg=int(room_g[part]) / 1000,
        )
        for part, first in enumerate(trips.first_leg.tolist())
    ]


def _leg(network: Network, board: int, alight: int) -> Leg:
    run, clock = network.call_run[board], network.clock
    train = network.spec.trains[network.run_train[run]]
    return Leg(
        train=train.id,
        service_date=clock.date_of(network.run_day[run]),
        mode=train.mode,
        from_station=network.locations[network.call_station[board]],
        to_station=network.locations[network.call_station[alight]],
        loading_start=clock.local(network.loading_start[board]),
        departure=clock.local(network.departure[board]),
        arrival=clock.local(network.arrival[alight]),
        km=float(network.km[alight] - network.km[board]),
    )
