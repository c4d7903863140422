"""Cases to start from: a small commented one, and the paper's."""

import json
from datetime import date
from pathlib import Path

from railexpress.common.faults import Fault, InvalidInputError
from railexpress.formats.writing import files_in, write_csv, write_text

SHIPMENT_HEADER = ("id", "origin", "destination", "product", "weight_kg", "ready")

_PLACEHOLDERS = """\
# The capacities, costs and rates below are PLACEHOLDERS. Put in your own, then set this to false.
# Until then every command warns.
placeholders = true

"""

_RULES = """\
timezone = {timezone}  # the zone of every time in this case
first_day = {first_day}  # the first date to plan
days = {days}  # how many dates to plan
# currency = "EUR"  # only shown beside amounts

handling_kg_per_min = 100  # what one stop can load in a minute of dwell, and also unload
handling_cost_per_kg = 0.05  # paid at each loading and at each unloading
transfer_cost_per_kg = 0.1  # paid at each change of train
max_transfers = 1
min_transfer_min = 30  # from one train's arrival to the start of loading on the next
terminal_dwell_min = 15  # the dwell where a train starts or ends
min_dwell_min = 1  # the least dwell at any other stop
# kg_per_m3 = 167  # counts bulky freight by volume, where a shipment has a volume_m3

# A mode is a way of carrying freight. A train is piggyback unless its mode column says otherwise.
[modes.piggyback]  # spare room on a passenger train
capacity_kg = 1000
cost_per_kg_km = 0.001

[modes.confirmation]  # an empty inspection run; add such trains in extra_trains.csv
capacity_kg = 10000
cost_per_kg_km = 0.0006

# A product is a service that you sell. Each shipment names one.
[products.same_day]
rate_per_kg_km = 0.008
promise_time = "22:00"  # due at this time of day ...
promise_days = 0  # ... this many days after the ready date
cutoff = "12:00"  # what is ready later is not carried
critical_delay_min = 120  # the penalty grows until a shipment is this late ...
max_penalty_ratio = 1.2  # ... and is then this share of its revenue
# hard_deadline = true  # never deliver it late
# barred_modes = ["confirmation"]

[products.next_morning]
rate_per_kg_km = 0.006
promise_time = "11:00"
promise_days = 1
critical_delay_min = 180
max_penalty_ratio = 1.0

[products.next_day]
rate_per_kg_km = 0.005
promise_min = 2160  # due this many minutes after it is ready
critical_delay_min = 240
max_penalty_ratio = 0.8

# A station's own terms.
# [stations."Central"]
# handling_kg_per_min = 200
# min_transfer_min = 45
# no_freight = true

# How to read an order list as your sales desk keeps it.
# [files.shipments]
# weight_unit = "kg"  # or g, t, lb, jin
# date_order = "DMY"  # or MDY: says what 03/04/2024 means
# decimal_mark = ","  # or ".": says what 1,234 means
# encoding = "cp1252"
# [files.shipments.columns]  # our column = your header
# id = "Consignment"
# [files.shipments.defaults]  # for columns that the list lacks, and for blank cells
# product = "next_day"

# Other names for stations and products: their name = the name in this case.
# [aliases.stations]
# "Ctrl" = "Central"
# [aliases.products]
# "Overnight" = "next_morning"
"""

_FIRST_DAY = date(2030, 6, 3)
_TABLES: dict[str, tuple[tuple[str, ...], list[tuple[object, ...]]]] = {
    "timetable.csv": (
        ("train", "station", "arrival", "departure", "km", "mode", "note"),
        [
            (
                "101",
                "North",
                "",
                "09:00",
                0,
                "piggyback",
                "A made-up timetable: one row a stop, in running order",
            ),
            ("101", "Central", "10:30", "10:35", 220, "", "km count from the train's first stop"),
            ("101", "South", "12:10", "", 460, "", "The first arrival and the last departure stay blank"),
            ("205", "Central", "", "13:00", 0, "piggyback", ""),
            ("205", "Harbour", "14:20", "", 180, "", ""),
            ("309", "South", "", "22:40", 0, "piggyback", ""),
            ("309", "Central", "24:15", "24:20", 240, "", "A time after midnight is 24:15, or 00:15"),
            ("309", "North", "25:50", "", 460, "", ""),
        ],
    ),
    "shipments.csv": (
        (*SHIPMENT_HEADER, "note"),
        [
            ("A1", "North", "South", "same_day", 400, f"{_FIRST_DAY} 08:00", "Made-up orders: one row each"),
            ("A2", "North", "Harbour", "same_day", 250, f"{_FIRST_DAY} 08:30", "Changes trains at Central"),
            ("A3", "North", "South", "next_day", 600, f"{_FIRST_DAY} 08:00", "Waits a day for room"),
            ("A4", "South", "North", "next_morning", 120.5, f"{_FIRST_DAY} 18:00", ""),
        ],
    ),
}


def paper_case() -> Path:
    """The folder of the bundled case, from the paper that the model follows."""
    return Path(__file__).with_name("paper")


def rules_text(timezone: str, first_day: date, days: int, *, placeholders: bool) -> str:
    """A commented rules.toml with made-up capacities and rates."""
    rules = _RULES.format(timezone=json.dumps(timezone, ensure_ascii=False), first_day=first_day, days=days)
    return _PLACEHOLDERS + rules if placeholders else rules


def write_template(folder: Path) -> None:
    """Writes a small case to edit. It writes nothing if the folder holds a case's files already."""
    ours = {"rules.toml", *_TABLES, *(name.replace(".csv", ".xlsx") for name in _TABLES)}
    if taken := [folder / name for lower, name in files_in(folder).items() if lower in ours]:
        raise InvalidInputError(
            Fault((), "is there already; choose a new folder", str(path)) for path in taken
        )
    for name, (header, rows) in _TABLES.items():
        write_csv(folder / name, header, rows)
    write_text(folder / "rules.toml", rules_text("Europe/Berlin", _FIRST_DAY, 2, placeholders=False))
