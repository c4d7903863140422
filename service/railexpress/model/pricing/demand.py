"""Valid shipments with the network's terms applied to them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Bools, Floats, Instants, Ints, Longs, Masks, grams
from railexpress.common.checks import Checks
from railexpress.common.clock import DAY_MIN
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.common.names import counted, names_at, numbered, some_of
from railexpress.model.inputs.rows import RowReader
from railexpress.model.inputs.shipments import Shipment, Shipments
from railexpress.model.pricing.shipment_checks import CheckedShipments
from railexpress.model.schedule.network import Network

NEVER = 2**30
"""The deadline of a shipment that has none."""

SHORTEST_KM = 1e-9
"""A penalty by the rate is not divided by a distance up to this."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Demand:
    """One row a valid shipment. Times are the network's minutes, and amounts cover all of its pieces."""

    network: Network
    id: Sequence[str]
    origin: Ints
    destination: Ints
    product: Ints
    kg: Floats
    """The weight that counts: by volume where that is more, in whole grams."""
    pieces: Longs
    piece_g: Longs
    ready: Longs
    due: Longs
    deadline: Longs
    distance_km: Floats
    revenue: Floats
    max_penalty: Floats
    critical_delay: Floats
    unserved_cost: Floats
    barred_modes: Masks
    not_offered: Bools
    past_cutoff: Bools
    must_carry: Bools
    pinned: Bools
    skipped: Sequence[Fault]
    """The faults of the shipments that have no row here."""

    def __len__(self) -> int:
        return len(self.id)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return numbered(self.id)

    def names(self, chosen: Bools) -> list[str]:
        return names_at(self.id, np.flatnonzero(chosen))

    def describe(self, chosen: Bools) -> str:
        """How many shipments are chosen, and the first few ids."""
        names = self.names(chosen)
        return f"{counted(len(names), 'shipment')} ({some_of(names)})"

    def warnings(self) -> Iterator[str]:
        clock, days = self.network.clock, int(self.network.rules.days)
        end = clock.from_wall(np.array([days * DAY_MIN]))[0]
        if (outside := (self.ready < 0) | (self.ready >= end) | (self.due > end) | (self.due < 0)).any():
            yield (
                f"{counted(int(outside.sum()), 'shipment')} ready or due outside the horizon "
                f"({clock.first_day} to {clock.date_of(days - 1)}) cannot use the trains of other days"
            )
        if (overdue := (self.due < self.ready) & ~self.past_cutoff & ~self.not_offered).any():
            yield f"the due time is before the ready time for {self.describe(overdue)}"


def resolve_demand(network: Network, shipments: Shipments | Sequence[Shipment]) -> Demand:
    """Sets invalid shipments aside in `skipped`. Raises InvalidInputError if the whole table is wrong."""
    shipments, unreadable = _as_columns(network, shipments)
    checked = CheckedShipments(network, shipments, unreadable)
    rows = np.flatnonzero(checked.valid)
    if checked.faults:
        shipments = shipments.take(rows)
    whole = Checks()
    if not whole.at_most(("shipments",), int(shipments.pieces.sum()), limits.MAX_PIECES, "pieces"):
        raise InvalidInputError([*whole.faults, *checked.faults])

    tariff = network.tariff
    origin, destination, product = checked.origin[rows], checked.destination[rows], checked.product[rows]
    terms = tariff.rows(origin, destination, product)
    weight_g = grams(checked.kg[rows])
    kg, distance = weight_g / 1000, tariff.distances.km(origin, destination)
    revenue = np.where(np.isnan(shipments.charge), kg * distance * tariff.rate[terms], shipments.charge)
    basis = revenue
    if network.rules.penalty_basis == "rate":
        basis = revenue / np.where(distance > SHORTEST_KM, distance, 1)

    ready = _minutes(network, shipments.ready, 0)
    wall = network.clock.to_wall(ready)
    due = _minutes(network, shipments.due, _promised(network, terms, ready, wall))
    deadline = _minutes(network, shipments.deadline, NEVER, np.floor)
    return Demand(
        network=network,
        id=shipments.id,
        origin=origin,
        destination=destination,
        product=product,
        kg=kg,
        pieces=shipments.pieces.astype(np.int64),
        piece_g=weight_g // shipments.pieces.astype(np.int64),
        ready=ready,
        due=due,
        deadline=np.where(tariff.hard_deadline[product], np.minimum(deadline, due), deadline),
        distance_km=distance,
        revenue=revenue,
        max_penalty=basis * tariff.penalty_ratio[product],
        critical_delay=tariff.critical_delay[product],
        unserved_cost=np.nan_to_num(shipments.unserved_cost.astype(np.float64)),
        barred_modes=tariff.barred_modes[product],
        not_offered=~tariff.offered[terms],
        past_cutoff=wall % DAY_MIN > tariff.cutoff[terms],
        must_carry=shipments.must_carry.astype(np.bool_),
        pinned=shipments.pinned.astype(np.bool_),
        skipped=tuple(checked.faults),
    )


def _as_columns(network: Network, shipments: Shipments | Sequence[Shipment]) -> tuple[Shipments, list[Fault]]:
    checks = Checks()
    if isinstance(shipments, Shipments):
        checks.columns(("shipments",), shipments, Shipments, limits.MAX_SHIPMENTS)
        checks.raise_any()
        return shipments, []
    checks.at_most(("shipments",), len(shipments), limits.MAX_SHIPMENTS, "rows")
    checks.raise_any()
    reader = RowReader("shipments", shipments, network.rules.timezone)
    return Shipments.from_reader(reader), reader.checks.faults


def _minutes(network: Network, instants: Instants, blank: Longs | int, rounding: np.ufunc = np.ceil) -> Longs:
    return np.where(np.isnan(instants), blank, rounding(network.clock.minutes(instants))).astype(np.int64)


def _promised(network: Network, terms: Longs, ready: Longs, wall: Longs) -> Longs:
    promise, by_clock = network.tariff.promise[terms], network.tariff.by_clock[terms]
    due = ready + promise
    due[by_clock] = network.clock.from_wall((wall - wall % DAY_MIN + promise)[by_clock])
    return due
