"""What would have to change for each shipment that is left out, as a plan's page needs it."""

from datetime import datetime

import numpy as np

from railexpress import planner
from railexpress.common import limits
from railexpress.common.arrays import Longs, offsets
from railexpress.common.clock import DAY_MIN, to_instant, zone
from railexpress.common.names import numbers_of
from railexpress.model.evaluation.evaluator import Evaluator
from railexpress.model.inputs.plan import Plan
from railexpress.model.network.network import Network
from railexpress.model.pricing.demand import PricedDemand
from railexpress.model.schedule.schedule import Schedule
from railexpress.report.page import Data, column
from railexpress.report.proof import Within

SEARCH_S = 30.0
"""Shipments that the search has not reached by then get no itinerary."""


def remedies_data(
    network: Network, evaluator: Evaluator, demand: PricedDemand, start: Plan | None, as_of: datetime | None
) -> Data:
    """`start` and `as_of` are those of the solve. A shortfall's `part` is a position in `shipment`."""
    schedule, is_left = network.schedule, evaluator.carried_pieces < demand.pieces
    minute = None if as_of is None else schedule.clock.minute(to_instant(as_of, zone(network.rules.timezone)))
    remedies = planner.find_remedies(evaluator, minute, Within(SEARCH_S))
    is_held = start is not None and planner.held_by_start(demand, start, minute)
    trips, late = remedies.trips, np.flatnonzero(is_left & demand.past_cutoff)
    return {
        "shipment": trips.shipment.tolist(),
        "pieces": trips.pieces.tolist(),
        "profit": column(remedies.profit),
        "firstLeg": offsets(trips.legs).tolist(),
        "board": trips.board.tolist(),
        "alight": trips.alight.tolist(),
        "shortfalls": {
            kind: {
                "part": part.tolist(),
                "where": where.tolist(),
                "needed": column(needed, 6),
                "allowed": column(allowed, 6),
            }
            for kind, part, where, needed, allowed in remedies.shortfalls
        },
        "pastCutoffMin": dict(zip(late.tolist(), _past_cutoff(network, demand, late).tolist(), strict=True)),
        "notOffered": np.flatnonzero(is_left & demand.not_offered).tolist(),
        "fixed": np.flatnonzero(is_left & is_held).tolist(),
        "unreachable": remedies.unreachable.tolist(),
        "mostTransfers": limits.MAX_TRANSFERS,
        "stationOf": _stations_of(schedule).tolist(),
    }


def _past_cutoff(network: Network, demand: PricedDemand, rows: Longs) -> Longs:
    """How many minutes by the clock each of these shipments is ready after its cut-off."""
    schedule, price_list = network.schedule, network.price_list
    location = numbers_of(schedule.locations, price_list.locations)
    ends = location[demand.origin[rows]], location[demand.destination[rows]]
    cutoff = price_list.tariff(*ends, demand.product[rows], demand.distance_km[rows]).cutoff
    minutes: Longs = schedule.clock.wall_minutes(demand.ready[rows]) % DAY_MIN - cutoff
    return minutes


def _stations_of(schedule: Schedule) -> Longs:
    """For each location, the station that stands for it in a diagram: itself, or the nearest by road."""
    station, stations = np.arange(len(schedule.locations)), schedule.station_count
    for ends, _ in sorted(schedule.roads.links.items(), key=lambda link: link[1], reverse=True):
        if min(ends) < stations <= max(ends):
            station[max(ends)] = min(ends)
    return station
