"""Reads a case folder whose files are clean CSV."""

import csv
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time
from itertools import groupby
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np

from railexpress.model.faults import Fault
from railexpress.model.rules import Mode, Product, Rules
from railexpress.model.shipments import Shipments
from railexpress.model.spec import Distance, NetworkSpec, Stop, Train


@dataclass(frozen=True)
class Case:
    spec: NetworkSpec
    shipments: Shipments
    warnings: tuple[str, ...]
    skipped: tuple[Fault, ...]

    def locate(self, faults: Iterable[Fault]) -> list[Fault]:
        return list(faults)


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def _minutes(text: str) -> int | None:
    return int(text.split(":")[0]) * 60 + int(text.split(":")[1]) if text else None


def read_case(
    folder: Path,
    *,
    shipments: Path | None = None,
    sheet: str | None = None,
    first_day: date | None = None,
    days: int | None = None,
    skip_invalid: bool = False,
    with_shipments: bool = True,
) -> Case:
    raw = tomllib.loads((folder / "rules.toml").read_text(encoding="utf-8"))
    for product in raw["products"].values():
        product.update(
            {key: time.fromisoformat(product[key]) for key in ("cutoff", "promise_time") if key in product}
        )
        product["barred_modes"] = tuple(product.get("barred_modes", ()))
    raw["modes"] = {name: Mode(**mode) for name, mode in raw["modes"].items()}
    raw["products"] = {name: Product(**product) for name, product in raw["products"].items()}
    raw.update(first_day=first_day or raw["first_day"], days=days or raw["days"])
    rules, trains = Rules(**raw), []
    for name, group in groupby(_rows(folder / "timetable.csv"), lambda row: row["train"]):
        calls = list(group)
        stops = [
            Stop(
                station=r["station"],
                arrival_min=_minutes(r["arrival"]),
                departure_min=_minutes(r["departure"]),
                km=float(r["km"]),
            )
            for r in calls
        ]
        trains.append(Train(id=name, stops=stops, mode=calls[0].get("mode") or "piggyback"))
    listed = _rows(folder / "distances.csv") if (folder / "distances.csv").exists() else []
    distances = [
        Distance(origin=r["origin"], destination=r["destination"], km=float(r["km"])) for r in listed
    ]
    rows = _rows(shipments or folder / "shipments.csv") if with_shipments else []
    zone, n = ZoneInfo(rules.timezone), len(rows)
    columns = Shipments(
        id=[r["id"] for r in rows],
        origin=[r["origin"] for r in rows],
        destination=[r["destination"] for r in rows],
        product=[r["product"] for r in rows],
        weight_kg=np.array([float(r["weight_kg"]) for r in rows]),
        ready=np.array([datetime.fromisoformat(r["ready"]).replace(tzinfo=zone).timestamp() for r in rows]),
        charge=np.full(n, np.nan),
        due=np.full(n, np.nan),
        deadline=np.full(n, np.nan),
        volume_m3=np.full(n, np.nan),
        pieces=np.ones(n, np.int64),
        unserved_cost=np.zeros(n),
        must_carry=np.zeros(n, bool),
        pinned=np.zeros(n, bool),
    )
    return Case(NetworkSpec(rules=rules, trains=trains, distances=distances), columns, (), ())
