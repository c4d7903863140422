"""A plan by name, as users read and write it."""

from collections.abc import Sequence
from dataclasses import dataclass

from railexpress.model.arrays import Dates, Instants, Ints


@dataclass(frozen=True, kw_only=True, eq=False)
class Plan:
    """One row a leg, as columns. A shipment with no row is not carried.

    `leg` counts from 1 within a `part`, and `part` from 1 within a shipment. `pieces` says how many of the
    shipment's pieces the part holds; 0 means all. `departure` and `arrival` are read only where a train
    calls at a station twice, to say which calls are meant. Road links are implied by the stations.
    """

    shipment: Sequence[str]
    part: Ints
    pieces: Ints
    leg: Ints
    train: Sequence[str]
    service_date: Dates
    from_station: Sequence[str]
    to_station: Sequence[str]
    departure: Instants
    arrival: Instants

    def __len__(self) -> int:
        return len(self.shipment)
