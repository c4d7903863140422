"""A network as a page needs it, to draw its runs."""

import numpy as np

from railexpress.model.inputs.spec import DEFAULT_MODE
from railexpress.model.network.network import Network
from railexpress.report.page import Data, column


def timetable_data(network: Network) -> Data:
    """Times are the schedule's minutes. Runs of any mode but `plainMode` are marked in a diagram."""
    rules, schedule, modes = network.rules, network.schedule, network.schedule.modes
    located = {
        station.name: (station.latitude, station.longitude)
        for station in network.spec.stations
        if station.latitude is not None and station.longitude is not None
    }
    commonest = int(np.bincount(schedule.run_mode, minlength=1).argmax())
    return {
        "zone": rules.timezone,
        "origin": schedule.clock.origin,
        "firstDay": rules.first_day.isoformat(),
        "days": int(rules.days),
        "locations": schedule.locations,
        "coordinates": [located.get(name) for name in schedule.locations],
        "trains": schedule.train_ids,
        "modes": modes,
        "plainMode": modes.index(DEFAULT_MODE) if DEFAULT_MODE in modes else commonest,
        "runs": {
            "train": schedule.run_train.tolist(),
            "day": schedule.run_day.tolist(),
            "mode": schedule.run_mode.tolist(),
            "first": schedule.run_first.tolist(),
        },
        "calls": {
            "station": schedule.call_station.tolist(),
            "arrival": schedule.arrival.tolist(),
            "departure": schedule.departure.tolist(),
            "km": column(schedule.km, 1),
        },
    }
