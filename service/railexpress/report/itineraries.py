"""The page of the alternative itineraries between two locations."""

from collections.abc import Sequence
from pathlib import Path

from railexpress.model.results.types import Itinerary
from railexpress.model.schedule.network import Network
from railexpress.report.page import Data, write_page
from railexpress.report.timetable import DIAGRAM_SCRIPTS, CallFinder, timetable_data


def write_itineraries(
    path: Path, network: Network, origin: str, destination: str, found: Sequence[Itinerary]
) -> None:
    find = CallFinder(network)
    data = {
        "timetable": timetable_data(network),
        "currency": network.rules.currency,
        "itineraries": [_itinerary(find, each) for each in found],
    }
    write_page(path, "itineraries", f"{origin} → {destination}", DIAGRAM_SCRIPTS, data)


def _itinerary(find: CallFinder, itinerary: Itinerary) -> Data:
    legs = [
        {
            "board": find(
                leg.train, leg.service_date, leg.from_station, leg.departure.timestamp(), arriving=False
            ),
            "alight": find(
                leg.train, leg.service_date, leg.to_station, leg.arrival.timestamp(), arriving=True
            ),
        }
        for leg in itinerary.legs
    ]
    return {
        "legs": legs,
        "minutes": itinerary.transport_min,
        "costPerKg": itinerary.cost_per_kg,
        "capacityKg": itinerary.capacity_kg,
    }
