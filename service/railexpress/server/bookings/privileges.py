"""What only operators may say and see in Bookings. It works on whole messages, so no call can forget it."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from google.protobuf.message import Message

from railexpress.server.auth.callers import Caller
from railexpress.server.status import StatusError

# These set what the operator earns or owes, put a booking ahead of others, or would give away a bid price.
_NOT_TO_SET = (
    "Shipment.charge",
    "Shipment.due",
    "Shipment.unserved_cost",
    "Shipment.must_carry",
    "Order.only_if_advised",
    "AmendRequest.charge",
)
_NOT_TO_SEE = (
    "Offer.appraisal",
    "Resource.capacity_kg",
    "Resource.load_kg",
    "Resource.price_per_kg",
    "Shipment.unserved_cost",
    "GetLedgerResponse.publications",
    "GetLedgerResponse.disruptions",
)


def check_request(request: Any, caller: Caller) -> None:
    """For a caller who is no operator."""
    if getattr(request, "customer", "") not in ("", caller.customer):
        raise operators_only("naming another customer")
    for path, _, name in _occurrences(request, _NOT_TO_SET):
        raise operators_only(f"setting {path}{name}")


def withheld(response: Message) -> bytes:
    """The response for a caller who is no operator, even one that an operator's call has stored."""
    for _, holder, name in _occurrences(response, _NOT_TO_SEE):
        holder.ClearField(name)
    return response.SerializeToString()


def operators_only(what: str) -> StatusError:
    return StatusError.denied(f"{what} needs a token with the right to operate")


def _occurrences(message: Any, names: tuple[str, ...], path: str = "") -> Iterator[tuple[str, Any, str]]:
    """Where those fields are set: the path to each one's message, that message, and the field's name."""
    for field, is_named in _fields_toward(message.DESCRIPTOR, names):
        value = getattr(message, field.name)
        if not (message.HasField(field.name) if field.has_presence else value):
            continue
        if is_named:
            yield path, message, field.name
        elif field.is_repeated:
            for position, each in enumerate(value):
                yield from _occurrences(each, names, f"{path}{field.name}[{position}].")
        else:
            yield from _occurrences(value, names, f"{path}{field.name}.")


@cache
def _fields_toward(kind: Any, names: tuple[str, ...]) -> list[tuple[Any, bool]]:
    """The fields of a message that are named, or that lead to one which is."""
    named = ((field, f"{kind.name}.{field.name}" in names) for field in kind.fields)
    return [
        (field, is_named)
        for field, is_named in named
        if is_named or (field.message_type and _fields_toward(field.message_type, names))
    ]
