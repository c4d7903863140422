"""The rules and tariffs of a case, as the user states them."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, time
from typing import Literal


@dataclass(frozen=True, kw_only=True)
class Mode:
    """A way of carrying freight, such as piggyback or a confirmation train."""

    capacity_kg: float
    cost_per_kg_km: float


@dataclass(frozen=True, kw_only=True)
class Product:
    """A service that is sold.

    It promises delivery either `promise_min` after the ready time, or by the local clock: at `promise_time`,
    `promise_days` after the ready date. With `hard_deadline`, a late delivery is not allowed at all.
    """

    rate_per_kg_km: float
    critical_delay_min: float
    max_penalty_ratio: float
    promise_min: int | None = None
    promise_time: time | None = None
    promise_days: int = 0
    hard_deadline: bool = False
    cutoff: time | None = None
    barred_modes: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Rules:
    """The horizon, the costs and limits of handling, and the modes and products by name.

    `placeholders` says that the capacities and rates are made up and still to be confirmed; the network then
    carries a warning.
    """

    timezone: str
    first_day: date
    days: int
    handling_kg_per_min: float
    handling_cost_per_kg: float
    transfer_cost_per_kg: float
    max_transfers: int
    min_transfer_min: int
    terminal_dwell_min: int
    min_dwell_min: int
    modes: Mapping[str, Mode]
    products: Mapping[str, Product]
    currency: str = ""
    penalty_basis: Literal["charge", "rate"] = "charge"
    kg_per_m3: float | None = None
    placeholders: bool = False
