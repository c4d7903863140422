"""A network as a page needs it, to draw its runs."""

import numpy as np

from railexpress.model.inputs.spec import DEFAULT_MODE
from railexpress.model.schedule.network import Network
from railexpress.report.page import Data, column

DIAGRAM_SCRIPTS = ("timetable", "tracks", "drawing", "diagram")


def timetable_data(network: Network) -> Data:
    """Times are the network's minutes. Runs of any mode but `plainMode` are marked in a diagram."""
    rules, modes = network.rules, sorted(network.rules.modes)
    located = {
        station.name: (station.latitude, station.longitude)
        for station in network.spec.stations
        if station.latitude is not None and station.longitude is not None
    }
    commonest = int(np.bincount(network.run_mode, minlength=1).argmax())
    return {
        "zone": rules.timezone,
        "origin": network.clock.origin,
        "firstDay": rules.first_day.isoformat(),
        "days": int(rules.days),
        "locations": network.locations,
        "coordinates": [located.get(name) for name in network.locations],
        "trains": network.train_ids,
        "modes": modes,
        "plainMode": modes.index(DEFAULT_MODE) if DEFAULT_MODE in modes else commonest,
        "runs": {
            "train": network.run_train.tolist(),
            "day": network.run_day.tolist(),
            "mode": network.run_mode.tolist(),
            "first": network.run_first.tolist(),
        },
        "calls": {
            "station": network.call_station.tolist(),
            "arrival": network.arrival.tolist(),
            "departure": network.departure.tolist(),
            "km": column(network.km, 1),
        },
    }


class CallFinder:
    """Finds the call that a result names by its train, service date, station and time."""

    def __init__(self, network: Network) -> None:
        self._network = network
        dates = network.clock.dates(network.run_day).astype(str).tolist()
        trains = (network.train_ids[train] for train in network.run_train.tolist())
        self._runs = {key: run for run, key in enumerate(zip(trains, dates, strict=True))}
        self._first, self._station = network.run_first.tolist(), network.call_station.tolist()
        self._instants = {
            False: network.clock.instants(network.departure).tolist(),
            True: network.clock.instants(network.arrival).tolist(),
        }

    def __call__(self, train: str, day: object, station: str, instant: float, *, arriving: bool) -> int:
        run, number = self._runs[train, str(day)], self._network.location_numbers[station]
        calls, instants = range(self._first[run], self._first[run + 1]), self._instants[arriving]
        return next(call for call in calls if self._station[call] == number and instants[call] == instant)
