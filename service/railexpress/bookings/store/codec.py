"""The stored form of a ledger: JSON with named keys. Every quoted word here is part of the format.

Each table below pairs a class's fields, on the left, with their stored keys. A reader passes over keys that
it does not know, and gives a missing key its field's default. Schemas 1 and 2 stored most records as arrays,
in the order of these tables, so add a key only at a table's end, and give its field a default.

Networks and the answers to idempotency keys are stored as messages of the public API, and need no table.
"""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping
from inspect import signature
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms, Booking, BookingChange
from railexpress.bookings.domain.service_record import (
    Publication,
    ResourceValue,
    ServiceRecord,
)
from railexpress.model.results.types import ResourceKind, ViolationKind
from railexpress.model.schedule.run_updates import CallTimes, RunUpdate

RECORD, PRICES = "record", "prices"
"""The kinds of a ledger's documents."""
_BATCH = 50


class _Form(NamedTuple):
    """Converts a value to what JSON can hold, and back."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _record(kind: Any, /, **table: str | tuple[str, _Form]) -> _Form:
    """Each field has its key, and a form if JSON cannot hold its value as it is."""
    keys = {name: each if isinstance(each, str) else each[0] for name, each in table.items()}
    fields = signature(kind).parameters
    names = list(fields)
    forms = [(names.index(name), *each) for name, each in table.items() if not isinstance(each, str)]
    from_object = itemgetter(*(keys[name] for name in names))
    from_array = itemgetter(*map(list(keys).index, names))
    make = getattr(kind, "_make", lambda values: kind(**dict(zip(names, values, strict=True))))
    defaults = {keys[name]: each.default for name, each in fields.items() if each.default is not each.empty}
    defaults |= {key: form.write(defaults[key]) for _, key, form in forms if key in defaults}

    def write(value: Any) -> dict[str, Any]:
        stored = {key: getattr(value, name) for name, key in keys.items()}
        for _, key, form in forms:
            stored[key] = form.write(stored[key])
        return stored

    def read(stored: Any) -> Any:
        try:
            values = list(from_array(stored) if type(stored) is list else from_object(stored))
        except LookupError:
            named = zip(keys.values(), stored, strict=False) if type(stored) is list else stored
            values = list(from_object(defaults | dict(named)))
        for position, _, form in forms:
            values[position] = form.read(values[position])
        return make(values)

    return _Form(write, read)


def _many(form: _Form) -> _Form:
    return _Form(lambda values: list(map(form.write, values)), lambda stored: tuple(map(form.read, stored)))


def _words(words: Mapping[Any, str], *, once_numbered: bool = False) -> _Form:
    members: dict[str | int, Any] = {word: member for member, word in words.items()}
    if once_numbered:
        members.update(enumerate(words))
    return _Form(words.__getitem__, members.__getitem__)


_CHANGE = _words(
    {
        BookingChange.BOOKED: "booked",
        BookingChange.AMENDED: "amended",
        BookingChange.CANCELLED: "cancelled",
        BookingChange.NO_SHOW: "no_show",
        BookingChange.SCANNED: "scanned",
        BookingChange.REPLANNED: "replanned",
        BookingChange.RETIMED: "retimed",
        BookingChange.REROUTED: "rerouted",
        BookingChange.STRANDED: "stranded",
    }
)
_WAIVER = _words(
    {
        ViolationKind.BARRED_MODE: "barred_mode",
        ViolationKind.TOO_MANY_TRANSFERS: "too_many_transfers",
        ViolationKind.DISCONNECTED: "disconnected",
        ViolationKind.MISSED_LOADING: "missed_loading",
        ViolationKind.NO_HANDLING: "no_handling",
        ViolationKind.MISSES_DEADLINE: "misses_deadline",
    }
)
_RESOURCE = _words(
    {ResourceKind.UNLOADING: "unloading", ResourceKind.LOADING: "loading", ResourceKind.SECTION: "section"},
    once_numbered=True,
)
_TERMS = _record(
    BookedTerms,
    origin="origin",
    destination="destination",
    product="product",
    weight_kg="weight_kg",
    volume_m3="volume_m3",
    pieces="pieces",
    chargeable_g="chargeable_g",
    ready="ready",
    due="due",
    deadline="deadline",
    charge="charge",
    max_penalty="max_penalty",
    critical_delay_min="critical_delay_min",
    barred_modes=("barred_modes", _Form(list, tuple)),
    unserved_cost="unserved_cost",
    must_carry="must_carry",
    pinned="pinned",
    own_charge="own_charge",
    own_due="own_due",
    own_deadline="own_deadline",
    load_g="load_g",
)


def _read_terms(stored: Any) -> Any:
    """Where no load is stored, it is the chargeable weight."""
    is_array = type(stored) is list
    return _TERMS.read([*stored, stored[6]] if is_array else {"load_g": stored["chargeable_g"], **stored})


_LEG = _record(
    BookedLeg,
    train="train",
    service_date="service_date",
    from_station="from_station",
    from_visit="from_visit",
    to_station="to_station",
    to_visit="to_visit",
    mode="mode",
    km="km",
    loading_start="loading_start",
    departure="departure",
    arrival="arrival",
)
_BOOKING = _record(
    Booking,
    customer="customer",
    reference="reference",
    terms=("terms", _Form(_TERMS.write, _read_terms)),
    promised="promised",
    legs=("legs", _many(_LEG)),
    arrival="arrival",
    cancelled="cancelled",
    scanned_legs="scanned_legs",
    scanned_delivery="scanned_delivery",
    not_before="not_before",
    waivers=("waivers", _many(_WAIVER)),
    version="version",
    last_change=("last_change", _CHANGE),
    created="created",
    updated="updated",
)
_PUBLICATION = _record(
    Publication,
    network_id="network_id",
    effective="effective_date",
    at="published",
    reaches_back="reaches_back",
)
_CALL_TIMES = _record(CallTimes, station="station", visit="visit", arrival="arrival", departure="departure")
_CALL = {"train": "train", "service_date": "service_date", "station": "station", "visit": "visit"}
_RUN_UPDATE = _record(
    RunUpdate,
    **_CALL,
    cancelled="cancelled",
    capacity_g="capacity_g",
    times=("times", _many(_CALL_TIMES)),
    to_station="to_station",
)
_RESOURCE_VALUES = _many(_record(ResourceValue, **_CALL, kind=("resource", _RESOURCE), value="value"))
_SERVICE_RECORD = _record(
    ServiceRecord,
    publications=("publications", _many(_PUBLICATION)),
    updates=("reports", _many(_RUN_UPDATE)),
    allowances=("allowances", _RESOURCE_VALUES),
    since="since",
    runs_since="runs_since",
)


def _text(stored: dict[str, Any]) -> str:
    """`format` makes a replica of schema 2 fail, rather than take an object's keys for its values."""
    return json.dumps({"format": 3, **stored}, separators=(",", ":"))


def encode_booking(booking: Booking) -> str:
    return _text(_BOOKING.write(booking))


def decode_booking(body: str) -> Booking:
    booking: Booking = _BOOKING.read(json.loads(body))
    return booking


def decode_bookings(bodies: Iterable[str]) -> Iterator[Booking]:
    """Parses many at a time, which is faster because they then share the strings of their keys."""
    rest = iter(bodies)
    while batch := ",".join(islice(rest, _BATCH)):
        yield from map(_BOOKING.read, json.loads(f"[{batch}]"))


def encode_record(record: ServiceRecord) -> str:
    return _text(_SERVICE_RECORD.write(record))


def decode_record(body: str) -> ServiceRecord:
    record: ServiceRecord = _SERVICE_RECORD.read(json.loads(body))
    return record


def encode_prices(prices: Iterable[ResourceValue]) -> str:
    return _text({"bid_prices": _RESOURCE_VALUES.write(prices)})


def decode_prices(body: str) -> tuple[ResourceValue, ...]:
    stored = json.loads(body)
    return tuple(_RESOURCE_VALUES.read(stored if isinstance(stored, list) else stored["bid_prices"]))
