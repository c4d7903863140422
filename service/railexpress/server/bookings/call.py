"""One call of Bookings: the ledger, the customer and the idempotency key that its request names."""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

from google.protobuf.message import Message
from google.protobuf.message_factory import GetMessageClass
from sqlalchemy import Connection

from railexpress.bookings.domain.booking import BookingKey
from railexpress.bookings.domain.errors import UnavailableError
from railexpress.bookings.domain.refusals import RefusalReason
from railexpress.bookings.ledger import Ledger, OfferedNetwork, Write
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.store.log import Idempotency
from railexpress.common.checks import Checks
from railexpress.common.faults import Fault, FaultPath, InvalidInputError
from railexpress.common.names import quoted
from railexpress.server.bookings.ledgers import Ledgers
from railexpress.server.bookings.privileges import as_scanner
from railexpress.server.planner.service import PlannerService
from railexpress.server.status import StatusError
from railexpress.server.transport.call import Call
from railexpress.wire import values
from railexpress.wire.digests import content_digest

DEFAULT_LEDGER = "default"
DEFAULT_CUSTOMER = "local"
_LEDGER_CHARS = 64
"""With a customer and a key of full length, this still fits one entry of a PostgreSQL index."""


def checked_name(path: FaultPath, name: str) -> str:
    """A name that both databases can store."""
    checks = Checks()
    if checks.name(path, name):
        checks.that("\0" not in name, path, "has a NUL character")
    checks.raise_any()
    return name


class BookingCall:
    """Long work must call `pause` often. It gives other callers a turn, and raises if the call is over."""

    def __init__(
        self, call: Call, request: Any, ledgers: Ledgers, planner: PlannerService, pause: Callable[[], None]
    ) -> None:
        self.outer, self.request, self.ledgers, self.planner = call, request, ledgers, planner
        self.caller, self.pause = call.caller, pause
        self.may_create_ledger = False
        self.refusals: list[RefusalReason] = []
        """Counted in the metrics once the handler has answered."""
        self.on_replay: Callable[[Any], None] = lambda _: None
        """May add to a stored answer what holds now."""
        self._by_scanner = not self.caller.operates and as_scanner(call.method.rights)
        self._dry_run = getattr(request, "dry_run", False)

    @cached_property
    def ledger(self) -> Ledger:
        name = checked_name(("ledger",), self.request.ledger or DEFAULT_LEDGER)
        if len(name) > _LEDGER_CHARS:
            raise StatusError.of_field("ledger", f"is longer than {_LEDGER_CHARS} characters")
        return self.ledgers.get(name, may_be_new=self.may_create_ledger)

    @property
    def customer(self) -> str:
        """Whose booking the call is about."""
        return self.customer_filter or self.caller.customer or DEFAULT_CUSTOMER

    @property
    def customer_filter(self) -> str:
        """Whose bookings the call may list; empty for everyone's."""
        is_staff = self.caller.operates or self._by_scanner
        return self.optional_name("customer") if is_staff else self.caller.customer

    def customer_of(self, shipment: Any, path: FaultPath) -> str:
        """Whose rate cards price this Shipment message, and whose booking it would be."""
        path, requested = (*path, "customer"), getattr(self.request, "customer", "")
        if not (shipment.customer and self.caller.operates):
            return self.customer
        if requested not in ("", shipment.customer):
            cause = f"is {quoted(shipment.customer)}, but the order is placed for {quoted(requested)}"
            raise InvalidInputError([Fault(path, cause)])
        return checked_name(path, shipment.customer)

    @property
    def buyer(self) -> str | None:
        """The customer to whom the ledger's policy applies, or None for an operator."""
        return None if self.caller.operates else self.caller.customer

    @property
    def key(self) -> BookingKey:
        return self.customer, checked_name(("reference",), self.request.reference)

    def optional_name(self, field: str) -> str:
        name: str = getattr(self.request, field, "")
        return name and checked_name((field,), name)

    def enum_name(self, field: str) -> str:
        enum = self.request.DESCRIPTOR.fields_by_name[field].enum_type
        try:
            return values.read_enum(enum, getattr(self.request, field))
        except ValueError as error:
            raise StatusError.of_field(field, str(error)) from None

    @cached_property
    def idempotency(self) -> Idempotency | None:
        if not (key := self.optional_name("idempotency_key")) or self._dry_run:
            return None
        content = type(self.request)()
        content.CopyFrom(self.request)
        content.ClearField("ledger")
        owner = ""
        if self._by_scanner:
            # It must not use up, or learn of, the keys of the customers whose freight it scans.
            owner = self.caller.customer
        elif "customer" in content.DESCRIPTOR.fields_by_name:
            owner = self.customer
            content.ClearField("customer")
        method = self.outer.method.name
        until_schema_3 = hashlib.sha256(
            method.encode() + b"\0" + content.SerializeToString(deterministic=True)
        )
        digests = content_digest(method, content), until_schema_3.digest()
        return Idempotency(owner, key, digests)

    def first_answer(self) -> bytes | None:
        """For a call that would do much work before it writes. `write` looks again under the lock."""
        first = self.ledger.first_answer(self.idempotency) if self.idempotency else None
        return None if first is None else self._replayed(first)

    def write(
        self,
        decide: Callable[[Transaction], Message],
        prepare: Callable[[], None] | None = None,
        offered: OfferedNetwork | None = None,
        store: Callable[[Connection, Transaction], None] | None = None,
    ) -> bytes:
        def serialized(txn: Transaction) -> bytes:
            self.refusals.clear()
            return decide(txn).SerializeToString()

        answer = self.ledger.write(
            Write(serialized, prepare, self.outer.check, self.idempotency, self._dry_run, offered, store)
        )
        with suppress(UnavailableError):  # The write may have moved the clock, or a hold's first loading.
            self.ledger.expire_holds(self.outer.check)
        return self._replayed(answer.data) if answer.replayed else answer.data

    def _replayed(self, first: bytes) -> bytes:
        response: Any = GetMessageClass(self.outer.method.descriptor.output_type).FromString(first)
        response.replayed = True
        self.on_replay(response)
        marked: bytes = response.SerializeToString()
        return marked
