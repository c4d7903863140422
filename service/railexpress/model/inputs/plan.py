"""A plan by name, as users read and write it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from railexpress.common.arrays import Dates, Instants, Ints
from railexpress.model.inputs.rows import RowReader


@dataclass(frozen=True, slots=True, kw_only=True)
class PlanRow:
    """One leg of a shipment. `Plan` says what the fields mean."""

    shipment: str
    train: str
    service_date: date
    from_station: str
    to_station: str
    leg: int = 1
    part: int = 1
    pieces: int = 0
    departure: datetime | None = None
    arrival: datetime | None = None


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

    @classmethod
    def from_rows(cls, rows: Iterable[PlanRow], timezone: str) -> "Plan":
        """Columns of these legs. Times with no offset are local to `timezone`."""
        reader = RowReader("plan", timezone)
        plan = cls(**reader.columns(list(rows), PlanRow, Plan))
        reader.checks.raise_any()
        return plan
