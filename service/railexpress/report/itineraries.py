"""The page of the alternative itineraries between two locations."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from railexpress.common.arrays import Ints
from railexpress.model.network.network import Network
from railexpress.model.results.types import Itinerary, Leg
from railexpress.model.schedule.call_index import CallIndex
from railexpress.model.schedule.schedule import Schedule
from railexpress.report.page import Data, write_page
from railexpress.report.timetable import timetable_data


def write_itineraries(
    path: Path, network: Network, origin: str, destination: str, found: Sequence[Itinerary]
) -> None:
    index = CallIndex(network.schedule)
    data = {
        "timetable": timetable_data(network),
        "currency": network.rules.currency,
        "itineraries": [_itinerary(network.schedule, index, each) for each in found],
    }
    write_page(path, "itineraries", f"{origin} → {destination}", data)


def _itinerary(schedule: Schedule, index: CallIndex, itinerary: Itinerary) -> Data:
    def call(leg: Leg, station: str, times: Ints, moment: datetime) -> int | None:
        calls = index.calls(leg.train, leg.service_date.isoformat())
        return index.call_at(calls, station, times, schedule.clock.minute(moment.timestamp()))

    legs = [
        {
            "board": call(leg, leg.from_station, schedule.departure, leg.departure),
            "alight": call(leg, leg.to_station, schedule.arrival, leg.arrival),
        }
        for leg in itinerary.legs
    ]
    return {
        "legs": legs,
        "minutes": itinerary.transport_min,
        "costPerKg": itinerary.cost_per_kg,
        "capacityKg": itinerary.capacity_kg,
    }
