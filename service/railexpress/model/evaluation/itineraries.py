"""Describing the itineraries between two locations."""

import numpy as np

from railexpress.model.evaluation.journeys import Journeys
from railexpress.model.evaluation.trips import Trips
from railexpress.model.results.types import Itinerary, Leg
from railexpress.model.schedule.schedule import Schedule


def describe_itineraries(schedule: Schedule, trips: Trips, origin: int, destination: int) -> list[Itinerary]:
    journeys = Journeys(schedule, trips, np.full(len(trips), origin), np.full(len(trips), destination))
    setting_out = schedule.loading_start[trips.board] - journeys.approach.minutes
    minutes, cost = journeys.delivered - setting_out[trips.first_leg], journeys.cost_per_kg
    leg, resource = schedule.resources.of_legs(trips.board, trips.alight)
    room_g = np.full(len(trips), np.iinfo(np.int64).max)
    np.minimum.at(room_g, trips.part[leg], schedule.capacity_g[resource])
    return [
        Itinerary(
            legs=tuple(_leg(schedule, *calls) for calls in route),
            transport_min=int(minutes[part]),
            cost_per_kg=float(cost[part]),
            capacity_kg=int(room_g[part]) / 1000,
        )
        for part, route in enumerate(trips.routes())
    ]


def _leg(schedule: Schedule, board: int, alight: int) -> Leg:
    run, clock = schedule.call_run[board], schedule.clock
    return Leg(
        train=schedule.train_ids[schedule.run_train[run]],
        service_date=clock.date_of(schedule.run_day[run]),
        mode=schedule.modes[schedule.run_mode[run]],
        from_station=schedule.locations[schedule.call_station[board]],
        to_station=schedule.locations[schedule.call_station[alight]],
        loading_start=clock.local(schedule.loading_start[board]),
        departure=clock.local(schedule.departure[board]),
        arrival=clock.local(schedule.arrival[alight]),
        km=float(schedule.km[alight] - schedule.km[board]),
    )
