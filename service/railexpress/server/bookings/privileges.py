"""What a caller who is no operator may set and see in Bookings, as a customer or as a scanner.

All are allow-lists, so a new field or message is for operators alone until it is listed here. They apply to
whole messages, so no handler can forget them.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any

from google.protobuf.message import Message

from railexpress.bookings.domain.booking import BookedTerms
from railexpress.bookings.operations.amending import Amendment
from railexpress.common.clock import round_up
from railexpress.server.auth.callers import Caller
from railexpress.server.auth.rights import Right, Rights
from railexpress.server.status import StatusError

_LEG = "train service_date from_station to_station departure arrival mode loading_start km number"
_SHIPMENT = "id origin destination product weight_kg ready deadline volume_m3 pieces pinned loads customer"
_PROGRESS = "presumed progress received lost delivered_by_other_means found last_seen"
_PROGRESS_PARTS = {"LegProgress": "loading unloading", "Sighting": "station time"}

# The rest set what the operator earns or owes, put a booking ahead of others, or would give away a bid price.
MAY_SET = {
    "QuoteRequest": "ledger shipment limit",
    "BookRequest": "ledger customer orders mode idempotency_key",
    "AmendRequest": "ledger customer reference weight_kg ready volume_m3 legs latest_arrival max_charge "
    "idempotency_key loads",
    "ConfirmRequest": "ledger customer reference idempotency_key",
    "CancelRequest": "ledger customer reference idempotency_key",
    "GetBookingRequest": "ledger customer reference",
    "ListBookingsRequest": "ledger customer reference state page_size page_token date station train "
    "service_date late slack_below presumed lost",
    "GetRisksRequest": "ledger customer slack_below limit",
    "ListChangesRequest": "ledger customer cursor page_size",
    "WatchChangesRequest": "ledger customer cursor from_now page_size heartbeat_interval",
    "GetLedgerRequest": "ledger run_limit",
    "GetCatalogRequest": "ledger date",
    "GetStatementRequest": "ledger customer first_date last_date page_size page_token",
    "Order": "shipment legs latest_arrival max_charge hold",
    "Shipment": _SHIPMENT,
    "Leg": _LEG,
}
MAY_SEE = {
    "QuoteResponse": "offers refusal due",
    "BookResponse": "results replayed",
    "AmendResponse": "booking refusal replayed",
    "ConfirmResponse": "booking replayed",
    "CancelResponse": "booking replayed",
    "ListBookingsResponse": "bookings next_page_token warnings",
    "GetRisksResponse": "now timezone stranded late at_risk slack_below delayed_at_risk",
    "RiskGroup": "count bookings causes",
    "GetBookingResponse": "booking history",
    "HistoryEntry": "version update_time change event state legs arrival stranded_at",
    "RecordedEvent": "kind time station leg undone undo_version",
    "GetCallerResponse": "customer rights stations",
    "ListChangesResponse": "changes next_cursor",
    "WatchChangesResponse": "changes next_cursor caught_up",
    "GetLedgerResponse": "now timezone currency last_loading policy",
    "LedgerPolicy": "max_hold max_held_kg",
    "GetCatalogResponse": "date next_change_date loading_dates timezone currency stations places products "
    "dimensions",
    "CatalogProduct": "name terms pairs hard_deadline cancellation_fees",
    "CatalogTerms": "cutoff promise promise_time promise_days",
    "CatalogPair": "origin destination not_offered terms",
    "CancellationFee": "notice share amount",
    "GetStatementResponse": "customer currency bookings next_page_token total final",
    "Bill": "amount charge delay_penalty fee date final amount_if_cancelled",
    "Offer": "legs arrival late charge hand_in delay_penalty",
    "OrderResult": "booking refusal current",
    "Booking": "customer reference shipment state charge promised legs arrival stranded_at chargeable_kg "
    "version create_time update_time last_change expire_time hand_in bill cancellation_fees "
    f"lateness slack slack_leg {_PROGRESS}",
    "BookingChange": "cursor booking",
    **_PROGRESS_PARTS,
    "Refusal": "reason description full_resources",
    "Resource": "kind train service_date station to_station time dimension",
    "Shipment": f"{_SHIPMENT} charge due must_carry",
    "Leg": _LEG,
}

# A scanner handles every customer's freight, so it learns nothing of prices or promises. The time of a
# delivery sets a delay penalty, and a dry run would show any booking without a trace.
SCANNER_MAY_SET = {
    "RecordEventRequest": (
        "ledger customer reference kind leg train service_date station note undo_version idempotency_key"
    ),
    "GetStationListRequest": "ledger station from_time until_time",
}
SCANNER_MAY_SEE = {
    "RecordEventResponse": "booking replayed unchanged timezone warnings",
    "Booking": "customer reference shipment state legs arrival stranded_at version update_time last_change "
    f"{_PROGRESS}",
    **_PROGRESS_PARTS,
    "Shipment": "id origin destination weight_kg pieces",
    "Leg": _LEG,
    "GetStationListResponse": "station now timezone from_time until_time calls closures omitted_calls",
    "StationCall": "train service_date visit arrival loading_start departure delay closed "
    "unloadings loadings",
    "StationParcel": "customer reference leg weight_kg pieces destination next_location connection scanned "
    "stranded",
    "Connection": "train service_date station time",
    "Closure": "station from_time until_time",
}


def as_scanner(needed: Rights) -> bool:
    """Whether a caller who is no operator makes a call that needs these rights as a scanner."""
    return Right.BOOK not in needed


def check_request(request: Any, caller: Caller, *, scanner: bool = False) -> None:
    if not scanner and any(name not in ("", caller.customer) for name in _named_customers(request)):
        raise operators_only("naming another customer")
    for path, _, name in _unlisted(request, is_request=True, scanner=scanner):
        raise operators_only(f"setting {path}{name}")


def _named_customers(request: Any) -> Iterator[str]:
    """A shipment's customer selects its rate card."""
    yield getattr(request, "customer", "")
    for holder in (request, *getattr(request, "orders", ())):
        if hasattr(holder, "shipment"):
            yield holder.shipment.customer


def check_amendment(terms: BookedTerms, amendment: Amendment, now: float) -> None:
    """What an operator has granted to a booking holds for that freight, and a customer cannot stretch it."""
    weight_kg, volume_m3, ready = amendment.weight_kg, amendment.volume_m3, amendment.ready
    if terms.own_charge and (amendment.loads or (weight_kg, volume_m3) != (None, None)):
        raise operators_only("changing the size of a booking whose charge an operator has set")
    grows = (weight_kg or 0) > terms.weight_kg or (volume_m3 or 0) > (terms.volume_m3 or 0)
    if (grows or amendment.adds_load(terms)) and (terms.must_carry or terms.unserved_cost or terms.own_due):
        raise operators_only("enlarging a booking whose priority or due time an operator has set")
    if not terms.own_due:
        return
    if ready and round_up(ready.timestamp()) != terms.ready and max(ready.timestamp(), now) > terms.ready:
        raise operators_only("a later ready time for a booking whose due time an operator has set")
    if amendment.legs and amendment.latest_arrival and amendment.latest_arrival.timestamp() > terms.due:
        raise operators_only("choosing legs that may miss a due time which an operator has set")


def redacted(response: Message, *, scanner: bool = False) -> bytes:
    """A replayed answer may have been stored for an operator, or by a newer version with unknown fields."""
    response.DiscardUnknownFields()
    for _, holder, name in _unlisted(response, is_request=False, scanner=scanner):
        holder.ClearField(name)
    return response.SerializeToString()


def operators_only(what: str) -> StatusError:
    return StatusError.denied(f"{what} needs a token with the right to operate")


def _unlisted(
    message: Any, is_request: bool, scanner: bool, path: str = ""
) -> Iterator[tuple[str, Any, str]]:
    """Where such fields are set: the path to each one's message, that message, and the field's name."""
    for name, field, is_listed in _fields_to_visit(message.DESCRIPTOR, is_request, scanner):
        if not (message.HasField(name) if field.has_presence else getattr(message, name)):
            continue
        if not is_listed:
            yield path, message, name
        elif field.is_repeated:
            for position, each in enumerate(getattr(message, name)):
                yield from _unlisted(each, is_request, scanner, f"{path}{name}[{position}].")
        else:
            yield from _unlisted(getattr(message, name), is_request, scanner, f"{path}{name}.")


@cache
def _fields_to_visit(kind: Any, is_request: bool, scanner: bool) -> list[tuple[str, Any, bool]]:
    """Those that are not listed, or that lead to one which is not. A well-known type is allowed whole.

    So is a map whose values are not messages.
    """
    if kind is None or kind.file.package == "google.protobuf" or _is_plain_map(kind):
        return []
    may_set, may_see = (SCANNER_MAY_SET, SCANNER_MAY_SEE) if scanner else (MAY_SET, MAY_SEE)
    listed = (may_set if is_request else may_see).get(kind.name, "").split()
    return [
        (field.name, field, field.name in listed)
        for field in kind.fields
        if field.name not in listed or _fields_to_visit(field.message_type, is_request, scanner)
    ]


def _is_plain_map(kind: Any) -> bool:
    return bool(kind.GetOptions().map_entry) and kind.fields_by_name["value"].message_type is None
