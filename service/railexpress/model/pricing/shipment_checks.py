"""Validation of shipments, a column at a time."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from railexpress.common import limits
from railexpress.common.arrays import Bools, Floats, Ints
from railexpress.common.checks import AMOUNT, WEIGHT, YEARS, Checks, Range, outside_years
from railexpress.common.faults import Fault
from railexpress.common.names import UnknownNames, numbers_of, quoted
from railexpress.model.inputs.shipments import Shipments
from railexpress.model.schedule.network import Network

_PIECES = Range(limits.MAX_PIECES, low=1, whole=True)
_VOLUME = Range(limits.MAX_WEIGHT_KG)


class CheckedShipments:
    """The faults of some shipments, with the columns that finding them gave: numbers and chargeable kg."""

    def __init__(self, network: Network, shipments: Shipments, known_faults: Sequence[Fault] = ()) -> None:
        self._checks = Checks()
        self._check_ids(shipments.id)
        self.origin = self._numbers("origin", shipments.origin, "station", network.location_numbers)
        self.destination = self._numbers(
            "destination", shipments.destination, "station", network.location_numbers
        )
        self.product = self._numbers("product", shipments.product, "product", network.tariff.products)
        self._each(
            "destination",
            (self.origin == self.destination) & (self.origin >= 0),
            lambda row: f"the origin and the destination are both {quoted(shipments.origin[row])}",
        )
        self._each("ready", np.isnan(shipments.ready), lambda _: "is blank")
        for field in ("ready", "due", "deadline"):
            self._each(field, outside_years(getattr(shipments, field)), lambda _: YEARS)
        self._in_range("charge", shipments.charge, AMOUNT, optional=True)
        self._in_range("unserved_cost", shipments.unserved_cost, AMOUNT, optional=True)
        self.kg = self._chargeable_kg(shipments, network.rules.kg_per_m3)

        explained = {fault.path for fault in known_faults}
        found = [fault for fault in self._checks.faults if fault.path not in explained]
        self.faults = sorted([*known_faults, *found], key=lambda fault: fault.path[1])
        self.valid: Bools = np.ones(len(shipments), dtype=np.bool_)
        self.valid[[int(fault.path[1]) for fault in self.faults]] = False

    def _each(self, field: str, wrong: Bools, message: Callable[[int], str]) -> None:
        for row in np.flatnonzero(wrong).tolist():
            self._checks.add(("shipments", row, field), message(row))

    def _in_range(self, field: str, values: Floats, allowed: Range, *, optional: bool = False) -> Bools:
        right = allowed.allows_each(values)
        wrong = ~right & ~np.isnan(values) if optional else ~right
        self._each(field, wrong, lambda row: allowed.complaint(values[row]))
        return right

    def _numbers(self, field: str, names: Sequence[str], kind: str, known: dict[str, int]) -> Ints:
        numbers, unknown = numbers_of(names, known), UnknownNames(kind, known)
        self._each(field, numbers < 0, lambda row: unknown(str(names[row])))
        return numbers

    def _check_ids(self, ids: Sequence[str]) -> None:
        all_text = set(map(type, ids)) <= {str}
        if (
            all_text
            and all(map(str.strip, ids))
            and max(map(len, ids), default=0) <= limits.MAX_NAME_CHARS
            and len(set(ids)) == len(ids)
        ):
            return
        seen: set[Hashable] = set()
        for row, name in enumerate(ids):
            if self._checks.name(path := ("shipments", row, "id"), name):
                self._checks.first_time(path, name, seen, "id {}")

    def _chargeable_kg(self, shipments: Shipments, kg_per_m3: float | None) -> Floats:
        weighed = self._in_range("weight_kg", shipments.weight_kg, WEIGHT)
        measured = self._in_range("volume_m3", shipments.volume_m3, _VOLUME, optional=True)
        counted = self._in_range("pieces", shipments.pieces.astype(np.float64), _PIECES)
        by_volume = np.where(measured, shipments.volume_m3, 0) * (kg_per_m3 or 0)
        self._each(
            "volume_m3",
            by_volume > WEIGHT.high,
            lambda row: f"counts as {by_volume[row]:,.0f} kg, more than the limit of {WEIGHT.high:,.0f}",
        )
        kg = np.maximum(np.where(weighed, shipments.weight_kg, 0), by_volume)
        self._each(
            "pieces",
            weighed & counted & (np.rint(kg * 1000) < shipments.pieces),
            lambda row: f"each of {shipments.pieces[row]:,} pieces would weigh less than 1 g",
        )
        return kg
