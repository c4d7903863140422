"""The rules that each itinerary must keep on its own."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from railexpress.common.arrays import Bools
from railexpress.common.names import counted, quoted
from railexpress.model.evaluation.journeys import Journeys
from railexpress.model.pricing.demand import Demand
from railexpress.model.results.types import ViolationKind


@dataclass(frozen=True, eq=False)
class ViolationMask:
    """One rule, which legs or parts break it, and how to word that for one of them."""

    kind: ViolationKind
    broken: Bools
    message: Callable[[int], str]


def leg_violations(demand: Demand, journeys: Journeys) -> Iterator[ViolationMask]:
    """The rules of riding, for each leg."""
    network, trips = demand.network, journeys.trips
    board, alight, position = trips.board, trips.alight, trips.position
    shipment, run = trips.shipment[trips.part], network.call_run[board]
    text, station, most = network.clock.text, network.describe_station, int(network.rules.max_transfers)

    yield ViolationMask(
        ViolationKind.NOT_OFFERED,
        (position == 0) & demand.not_offered[shipment],
        lambda _: "its product is not offered from its origin to its destination",
    )
    yield ViolationMask(
        ViolationKind.PAST_CUTOFF,
        (position == 0) & demand.past_cutoff[shipment],
        lambda leg: f"it is ready at {text(demand.ready[shipment[leg]])}, after its product's cut-off",
    )
    yield ViolationMask(
        ViolationKind.TOO_MANY_TRANSFERS,
        position == most + 1,
        lambda leg: (
            f"it makes {counted(trips.legs[trips.part[leg]] - 1, 'transfer')}; the rules allow {most}"
        ),
    )
    yield ViolationMask(
        ViolationKind.BARRED_MODE,
        (demand.barred_modes[shipment] >> network.run_mode[run].astype(np.uint64)) % 2 == 1,
        lambda leg: (
            f"leg {position[leg] + 1} rides {network.describe_run(run[leg])}, and its product is barred "
            f"from the mode {quoted(network.spec.trains[network.run_train[run[leg]]].mode)}"
        ),
    )
    yield ViolationMask(
        ViolationKind.DISCONNECTED,
        ~journeys.approach.possible,
        lambda leg: (
            f"leg {position[leg] + 1} starts at {station(board[leg])}, "
            f"but the freight is at {quoted(network.locations[journeys.coming_from[leg]])}"
        ),
    )
    after_transfer = (
        np.roll(network.arrival[alight], 1) + network.station_transfer_min[network.call_station[board]]
    )
    on_hand = np.where(journeys.transfer, after_transfer, demand.ready[shipment]) + journeys.approach.minutes
    yield ViolationMask(
        ViolationKind.MISSED_LOADING,
        on_hand > network.loading_start[board],
        lambda leg: (
            f"leg {position[leg] + 1} starts loading at {station(board[leg])} at "
            f"{text(network.loading_start[board[leg]])}, "
            f"but the freight is not ready there until {text(on_hand[leg])}"
        ),
    )
    yield ViolationMask(
        ViolationKind.NO_HANDLING,
        ~network.can_load[board],
        lambda leg: f"{network.describe_run(run[leg])} loads no freight at {station(board[leg])}",
    )
    yield ViolationMask(
        ViolationKind.NO_HANDLING,
        ~network.can_unload[alight],
        lambda leg: f"{network.describe_run(run[leg])} unloads no freight at {station(alight[leg])}",
    )


def delivery_violations(demand: Demand, journeys: Journeys) -> Iterator[ViolationMask]:
    """The rules of delivery, for each part."""
    network, trips = demand.network, journeys.trips
    last, deadline = trips.alight[trips.last_leg], demand.deadline[trips.shipment]
    destination, text = demand.destination[trips.shipment], network.clock.text
    yield ViolationMask(
        ViolationKind.DISCONNECTED,
        ~journeys.delivery.possible,
        lambda part: (
            f"its last leg ends at {network.describe_station(last[part])}, "
            f"but its destination is {quoted(network.locations[destination[part]])}"
        ),
    )
    yield ViolationMask(
        ViolationKind.MISSES_DEADLINE,
        journeys.delivered > deadline,
        lambda part: (
            f"it is delivered at {text(journeys.delivered[part])}, "
            f"after its deadline of {text(deadline[part])}"
        ),
    )


def any_broken(masks: Iterator[ViolationMask]) -> Bools:
    broken: Bools = np.logical_or.reduce([mask.broken for mask in masks])
    return broken
