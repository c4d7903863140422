"""The terms of one shipment under one tariff.

This is `resolve_demand` for a single row, which columns would make ten times slower than a quote can afford.
A test holds the two equal, and the model still words every fault.
"""

import math
from datetime import datetime

import numpy as np

from railexpress.bookings.domain.booking import BookedTerms
from railexpress.bookings.domain.refusals import RefusalReason, Refused
from railexpress.common import limits
from railexpress.common.arrays import Floats
from railexpress.common.checks import AMOUNT, WEIGHT
from railexpress.common.clock import DAY_MIN, minute_of_day, to_local
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.model.inputs.shipments import Shipment
from railexpress.model.pricing.demand import SHORTEST_KM, resolve_demand
from railexpress.model.schedule.network import Network


class PriceList:
    """A published network's tariff. It remembers the distances from each origin that was asked for."""

    def __init__(self, network: Network) -> None:
        self.network = network
        self._km_from: dict[int, Floats] = {}

    def terms(self, shipment: Shipment) -> BookedTerms:
        """Raises Refused if it is not sold, or InvalidInputError with paths inside the shipment.

        The shipment's times must carry an offset. Its id is not looked at.
        """
        network, tariff = self.network, self.network.tariff
        self._validate(shipment)
        ends = network.location_numbers[shipment.origin], network.location_numbers[shipment.destination]
        product = row = tariff.products[shipment.product]
        if network.spec.pair_terms:
            row = tariff.rows(*np.array([[ends[0]], [ends[1]], [product]])).item()
        ready = _whole_minute(shipment.ready)
        local = to_local(ready, network.clock.zone)
        if not tariff.offered[row]:
            raise Refused(
                RefusalReason.NOT_OFFERED, "its product is not offered for its origin and destination"
            )
        if minute_of_day(local.time()) > tariff.cutoff[row]:
            raise Refused(
                RefusalReason.PAST_CUTOFF, f"it is ready at {local:%H:%M}, after its product's cut-off"
            )

        by_volume = (shipment.volume_m3 or 0) * (network.rules.kg_per_m3 or 0)
        weight_g, km = round(max(shipment.weight_kg, by_volume) * 1000), self._km(*ends)
        charge = weight_g / 1000 * km * tariff.rate.item(row) if shipment.charge is None else shipment.charge
        basis = charge / km if network.rules.penalty_basis == "rate" and km > SHORTEST_KM else charge
        due = self._due(row, ready, local) if shipment.due is None else _whole_minute(shipment.due)
        deadline = own = None if shipment.deadline is None else int(shipment.deadline.timestamp() // 60 * 60)
        if tariff.hard_deadline[product]:
            deadline = due if own is None else min(due, own)
        return BookedTerms(
            origin=shipment.origin,
            destination=shipment.destination,
            product=shipment.product,
            weight_kg=shipment.weight_kg,
            volume_m3=shipment.volume_m3,
            pieces=shipment.pieces,
            weight_g=weight_g,
            ready=ready,
            due=due,
            deadline=deadline,
            charge=charge,
            max_penalty=basis * tariff.penalty_ratio.item(product),
            critical_delay_min=tariff.critical_delay.item(product),
            barred_modes=tuple(network.rules.products[shipment.product].barred_modes),
            unserved_cost=shipment.unserved_cost,
            must_carry=shipment.must_carry,
            pinned=shipment.pinned,
            own_charge=shipment.charge is not None,
            own_due=shipment.due is not None,
            own_deadline=own,
        )

    def _validate(self, shipment: Shipment) -> None:
        """Only what is not plainly valid goes through the model's checks."""
        locations = self.network.location_numbers
        times = filter(None, (shipment.ready, shipment.due, shipment.deadline))
        if (
            shipment.origin in locations
            and shipment.destination in locations
            and shipment.origin != shipment.destination
            and shipment.product in self.network.tariff.products
            and WEIGHT.allows(shipment.weight_kg)
            and AMOUNT.allows(shipment.unserved_cost)
            and (shipment.charge is None or AMOUNT.allows(shipment.charge))
            and (shipment.volume_m3, shipment.pieces) == (None, 1)
            and all(limits.MIN_YEAR < moment.year < limits.MAX_YEAR for moment in times)
        ):
            return
        faults = resolve_demand(self.network, [shipment]).skipped
        if faults := [Fault(each.path[2:], each.message) for each in faults if each.path[2:] != ("id",)]:
            raise InvalidInputError(faults)

    def _km(self, origin: int, destination: int) -> float:
        if origin not in self._km_from:
            everywhere = np.arange(len(self.network.locations))
            self._km_from[origin] = self.network.tariff.distances.km(everywhere * 0 + origin, everywhere)
        return self._km_from[origin].item(destination)

    def _due(self, row: int, ready: int, local: datetime) -> int:
        tariff, clock = self.network.tariff, self.network.clock
        if not tariff.by_clock[row]:
            return ready + 60 * tariff.promise.item(row)
        midnight = (local.date() - clock.first_day).days * DAY_MIN
        return int(clock.instants(clock.from_wall(midnight + tariff.promise[[row]]))[0])


def _whole_minute(moment: datetime) -> int:
    return math.ceil(moment.timestamp() / 60) * 60
