"""Faults of a start plan that cannot be repaired, since the freight may already have moved."""

from collections.abc import Sequence

import numpy as np

from railexpress.common.clock import DAY_MIN
from railexpress.common.faults import Fault
from railexpress.common.names import quoted
from railexpress.model.inputs.plan import Plan
from railexpress.model.inputs.shipments import Shipment, Shipments
from railexpress.model.network.network import Network
from railexpress.model.pricing.demand import Demand


def start_faults(
    network: Network, demand: Demand, shipments: Shipments | Sequence[Shipment], start: Plan
) -> list[Fault]:
    """For a solve with `as_of`. Dropping these rides would ship freight twice, or give its room away."""
    return [*_before_the_horizon(network, demand, start), *_skipped_but_planned(demand, shipments, start)]


def _before_the_horizon(network: Network, demand: Demand, start: Plan) -> list[Fault]:
    """Rides on runs that ended before the horizon. One that was since cancelled or removed is repaired."""
    days = (start.service_date - np.datetime64(network.rules.first_day, "D")) / np.timedelta64(1, "D")
    last_arrival = {train.id: train.stops[-1].arrival_min or 0 for train in network.spec.trains}
    return [
        Fault(
            ("start", row, "service_date"),
            f"{quoted(start.shipment[row])} rode on {start.service_date[row]}, before the horizon; keep that "
            "day in the horizon, or remove the shipment if it has been delivered",
        )
        for row in np.flatnonzero(days < 0).tolist()
        if start.shipment[row] in demand.numbers
        and start.train[row] in last_arrival
        and days[row] * DAY_MIN + last_arrival[start.train[row]] <= 0
    ]


def _skipped_but_planned(
    demand: Demand, shipments: Shipments | Sequence[Shipment], start: Plan
) -> list[Fault]:
    if not demand.skipped:
        return []
    ids = shipments.id if isinstance(shipments, Shipments) else [shipment.id for shipment in shipments]
    planned = {name for name, train in zip(start.shipment, start.train, strict=True) if train}
    planned -= set(demand.id)
    return [
        Fault(fault.path, f"{fault.message}; it cannot be skipped, as the start plan carries it")
        for fault in demand.skipped
        if isinstance(row := fault.path[1], int) and ids[row] in planned
    ]
