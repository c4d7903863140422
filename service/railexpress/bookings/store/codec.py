"""The stored form of a ledger: JSON with named keys. Every quoted word here is part of the format.

Each record below lists its stored keys. A key belongs to the field of that name, unless it is written as
`key:field`: so a field that is renamed keeps its key, and until that is said here this module fails to load.
A reader passes over keys that it does not know, and gives a missing key its field's default. Schemas 1 and 2
stored most records as arrays in the order of these keys, so add a key only at the end, with a default.
A key that ends in `?` is left out while it has its default, so a ledger that has no use for it keeps its
bytes.

Networks and the answers to idempotency keys are stored as messages of the public API, and need no keys here.
"""

import base64
import json
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from inspect import signature
from itertools import islice
from operator import itemgetter
from typing import Any, NamedTuple, TypeVar

from railexpress.bookings.domain.booking import BookedLeg, BookedTerms, Booking, BookingChangeKind
from railexpress.bookings.domain.events import EventKind, RecordedEvent, Sighting
from railexpress.bookings.domain.feeds import FeedStatus, PredictedCall, PredictedRun, Trend
from railexpress.bookings.domain.policy import Acceptance, LedgerPolicy
from railexpress.bookings.domain.service_record import (
    Alias,
    CallName,
    CurveTable,
    DayStart,
    NamedPrices,
    Publication,
    ResourceValue,
    ServiceRecord,
)
from railexpress.model.inputs.rules import CancellationFee
from railexpress.model.pricing.price_list import Tariff
from railexpress.model.pricing.rate_cards import WeightBreak
from railexpress.model.results.types import ResourceKind, ViolationKind
from railexpress.model.schedule.run_updates import CallTimes, RunUpdate
from railexpress.model.schedule.station_rules import StationUpdate

_Value = TypeVar("_Value")

RECORD, PRICES, POLICY, FEEDS, FEED_RUNS = "record", "prices", "policy", "feeds", "feed_runs"
"""The kinds of a ledger's documents."""
PURGE = "purge"
"""The kind of the document that says before when bookings have been purged."""
_BATCH = 50


class _Form(NamedTuple):
    """Converts a value to what JSON can hold, and back."""

    write: Callable[[Any], Any]
    read: Callable[[Any], Any]


def _record(kind: Any, stored_keys: str, /, **converted: _Form) -> _Form:
    """`converted` has a form for each key whose value JSON cannot hold as it is."""
    keys = {each.rpartition(":")[2]: each.partition(":")[0] for each in stored_keys.replace("?", "").split()}
    optional = [
        each.removesuffix("?").partition(":")[0] for each in stored_keys.split() if each.endswith("?")
    ]
    fields = signature(kind).parameters
    names = list(fields)
    forms = [
        (at, keys[name], converted[keys[name]]) for at, name in enumerate(names) if keys[name] in converted
    ]
    from_object = itemgetter(*(keys[name] for name in names))
    from_array = itemgetter(*map(list(keys).index, names))
    make = getattr(kind, "_make", lambda values: kind(**dict(zip(names, values, strict=True))))
    defaults = {keys[name]: each.default for name, each in fields.items() if each.default is not each.empty}
    defaults |= {key: form.write(defaults[key]) for _, key, form in forms if key in defaults}

    def write(value: Any) -> dict[str, Any]:
        stored = {key: getattr(value, name) for name, key in keys.items()}
        for _, key, form in forms:
            stored[key] = form.write(stored[key])
        for key in optional:
            if stored[key] == defaults[key]:
                del stored[key]
        return stored

    absent = {key: defaults[key] for key in optional}

    def read(stored: Any) -> Any:
        if absent and type(stored) is dict:
            stored = absent | stored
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


def _optional(form: _Form) -> _Form:
    return _Form(lambda value: value and form.write(value), lambda stored: stored and form.read(stored))


def _shared(form: _Form) -> _Form:
    """Equal values that are read become one object, which saves memory where many records have them."""
    first = lru_cache(2**16)(lambda value: value)
    return _Form(form.write, lambda stored: first(form.read(stored)))


def _words(kind: Callable[[str], Any], stored_words: str) -> _Form:
    """Members of an enum. Schemas 1 and 2 stored a resource's kind as its position among the words."""
    words = {kind(word): word for word in stored_words.split()}
    members = {stored: member for at, (member, word) in enumerate(words.items()) for stored in (at, word)}
    return _Form(words.__getitem__, members.__getitem__)


def _read_terms(stored: Any) -> Any:
    """Where no load is stored, it is the chargeable weight."""
    is_array = type(stored) is list
    return _TERMS.read([*stored, stored[6]] if is_array else {"load_g": stored["chargeable_g"], **stored})


_TARIFF = _record(
    Tariff,
    "not_offered cutoff by_clock promise hard_deadline rate_per_kg_km penalty_ratio critical_delay_min "
    "distance_km penalty_divisor kg_per_m3 money_decimals? card?",
    card=_shared(_many(_record(WeightBreak, "from_g rate_per_kg? rate_per_kg_km? minimum_charge?"))),
)
_TERMS = _record(
    BookedTerms,
    "origin destination product weight_kg volume_m3 pieces chargeable_g ready due deadline charge "
    "max_penalty critical_delay_min barred_modes unserved_cost must_carry pinned own_charge own_due "
    "own_deadline load_g tariff loads? cancellation_fees?",
    cancellation_fees=_shared(_many(_record(CancellationFee, "notice_min share amount"))),
    barred_modes=_Form(list, tuple),
    tariff=_optional(_shared(_TARIFF)),
    loads=_Form(dict, lambda stored: tuple(stored.items())),
)
_LEG = _record(
    BookedLeg,
    "train service_date from_station from_visit to_station to_visit mode km loading_start departure arrival",
)
_WAIVERS = (
    "barred_mode too_many_transfers disconnected missed_loading no_handling misses_deadline station_closed "
    "no_crew"
)
_CHANGES = (
    "booked amended cancelled no_show scanned replanned retimed rerouted stranded renamed "
    "held confirmed expired"
)
_EVENTS = "loaded delivered no_show missed_loading received unloaded found delivered_by_other_means lost undo"
_SIGHTING = _optional(_record(Sighting, "station time"))
_BOOKING = _record(
    Booking,
    "customer reference terms promised legs arrival cancelled scanned_legs scanned_delivery not_before "
    "waivers version last_change created updated replan_by held_until? agreed_hand_in? fee? "
    "unloaded_legs? last_seen? found? lost? by_other_means? last_event?",
    last_seen=_SIGHTING,
    found=_SIGHTING,
    last_event=_optional(
        _record(
            RecordedEvent,
            "kind version time station? leg? note? recorded_by? undoes?",
            kind=_words(EventKind, _EVENTS),
        )
    ),
    terms=_Form(_TERMS.write, _read_terms),
    legs=_many(_LEG),
    waivers=_many(_words(ViolationKind, _WAIVERS)),
    last_change=_words(BookingChangeKind, _CHANGES),
)
_RUN_UPDATE = _record(
    RunUpdate,
    "train service_date station visit cancelled capacity_g times to_station is_limit",
    times=_many(_record(CallTimes, "station visit arrival departure")),
)
_RESOURCE_VALUE = _record(
    ResourceValue,
    "train service_date station visit resource:kind value dimension?",
    resource=_words(ResourceKind, "unloading loading section handling dimension"),
)
_BYTES = _Form(lambda data: base64.b64encode(data).decode(), base64.b64decode)
_PRICES = _record(
    NamedPrices,
    "bid_prices planned? curves? curve_table?",
    bid_prices=_many(_RESOURCE_VALUE),
    curves=_many(_RESOURCE_VALUE),
    curve_table=_optional(
        _record(
            CurveTable,
            "points grid_g first until values",
            grid_g=_BYTES,
            first=_BYTES,
            until=_BYTES,
            values=_BYTES,
        )
    ),
    planned=_many(_record(CallName, "train service_date station visit")),
)
_RUN_NAME = _Form(
    lambda name: {"train": name[0], "service_date": name[1]}, itemgetter("train", "service_date")
)
_SERVICE_RECORD = _record(
    ServiceRecord,
    "publications reports:updates allowances since runs_since kept_runs day_starts withheld_until aliases? "
    "station_updates?",
    publications=_many(
        _record(
            Publication,
            "network_id effective_date:effective published:at reaches_back last_date kept? omitted?",
            kept=_many(_RUN_NAME),
            omitted=_many(_RUN_NAME),
        )
    ),
    reports=_many(_RUN_UPDATE),
    allowances=_many(_RESOURCE_VALUE),
    station_updates=_many(_record(StationUpdate, "station from:start until:end crews?")),
    kept_runs=_many(_RUN_NAME),
    day_starts=_many(_record(DayStart, "service_date instant")),
    aliases=_many(
        _record(Alias, "train known_as days_later is_whole service_dates", service_dates=_Form(list, tuple))
    ),
)
_POLICY = _record(
    LedgerPolicy,
    "accept exempt_customers max_hold_min max_held_kg replan_interval_min",
    accept=_words(Acceptance, "any advised"),
    exempt_customers=_Form(sorted, frozenset),
)
_FEEDS = _many(_record(FeedStatus, "source time stamp believed_stamp digest trips matched added"))
_PREDICTED_CALLS = _many(
    _record(
        PredictedCall,
        "station visit arrival_delay_min departure_delay_min no_unloading? no_loading? cancelled?",
    )
)
_FEED_RUNS = _many(
    _record(
        PredictedRun,
        "source train service_date calls pending? entities trend",
        calls=_PREDICTED_CALLS,
        pending=_Form(
            lambda calls: None if calls is None else _PREDICTED_CALLS.write(calls),
            lambda stored: None if stored is None else _PREDICTED_CALLS.read(stored),
        ),
        entities=_many(_Form(lambda each: {"id": each[0], "trip_id": each[1]}, itemgetter("id", "trip_id"))),
        trend=_record(Trend, "direction reversals? active_at pending? pending_since?"),
    )
)


def _text(stored: dict[str, Any]) -> str:
    """`format` makes a replica of schema 2 fail, rather than take an object's keys for its values."""
    return json.dumps({"format": 3, **stored}, separators=(",", ":"))


class Encodings:
    """Encodes each object once, so that a write can do that before it takes the lock."""

    def __init__(self) -> None:
        self._texts: dict[int, tuple[object, str]] = {}

    def of(self, value: _Value, encode: Callable[[_Value], str]) -> str:
        if id(value) not in self._texts:
            self._texts[id(value)] = (
                value,
                encode(value),
            )  # Keeping the value keeps its id from being used again.
        return self._texts[id(value)][1]


def encode_booking(booking: Booking) -> str:
    return _text(_BOOKING.write(booking))


def encode_name(name: str) -> str:
    """As it occurs in the text of every stored booking that has it."""
    return json.dumps(name)


def decode_booking(body: str) -> Booking:
    booking: Booking = _BOOKING.read(json.loads(body))
    return booking


def decode_bookings(bodies: Iterable[str]) -> Iterator[Booking]:
    """Parses many at a time, which is faster because they then share the strings of their keys."""
    rest = iter(bodies)
    while batch := ",".join(islice(rest, _BATCH)):
        yield from map(_BOOKING.read, json.loads(f"[{batch}]"))


def encode_purge(before: int) -> str:
    return _text({"before": before})


def decode_purge(body: str) -> int:
    before: int = json.loads(body)["before"]
    return before


def encode_record(record: ServiceRecord) -> str:
    return _text(_SERVICE_RECORD.write(record))


def decode_record(body: str) -> ServiceRecord:
    record: ServiceRecord = _SERVICE_RECORD.read(json.loads(body))
    return record


def encode_policy(policy: LedgerPolicy) -> str:
    return _text(_POLICY.write(policy))


def decode_policy(body: str) -> LedgerPolicy:
    policy: LedgerPolicy = _POLICY.read(json.loads(body))
    return policy


def encode_feeds(feeds: Iterable[FeedStatus]) -> str:
    return _text({"feeds": _FEEDS.write(feeds)})


def decode_feeds(body: str) -> tuple[FeedStatus, ...]:
    feeds: tuple[FeedStatus, ...] = _FEEDS.read(json.loads(body)["feeds"])
    return feeds


def encode_feed_runs(runs: Iterable[PredictedRun]) -> str:
    return _text({"runs": _FEED_RUNS.write(runs)})


def decode_feed_runs(body: str) -> tuple[PredictedRun, ...]:
    runs: tuple[PredictedRun, ...] = _FEED_RUNS.read(json.loads(body)["runs"])
    return runs


def encode_prices(prices: NamedPrices) -> str:
    return _text(_PRICES.write(prices))


def decode_prices(body: str) -> NamedPrices:
    stored = json.loads(body)
    prices: NamedPrices = _PRICES.read({"bid_prices": stored} if isinstance(stored, list) else stored)
    return prices
