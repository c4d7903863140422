"""The calls that read a ledger, its bookings, its changes and its statements."""

import datetime
from dataclasses import dataclass
from typing import Any

from railexpress.bookings import queries, retention, statements
from railexpress.bookings.catalog import Catalog
from railexpress.bookings.domain.booking import BookingState
from railexpress.bookings.lists.selection import BookingFilter, BookingSelection
from railexpress.bookings.operations.transaction import missing
from railexpress.bookings.parcels.history import history
from railexpress.common.checks import Checks
from railexpress.server.auth.rights import Right
from railexpress.server.bookings.call import BookingCall
from railexpress.server.bookings.handlers.lists import reported_runs
from railexpress.server.bookings.handlers.paging import paged
from railexpress.wire import records
from railexpress.wire.bookings import (
    booking_message,
    catalog_response,
    disruption_message,
    policy_message,
    stamp,
    station_disruption_messages,
)
from railexpress.wire.ledger.history import history_entry
from railexpress.wire.ledger.realtime import feed_message
from railexpress_client import v1


@dataclass(frozen=True)
class _Listing:
    settled_before: datetime.date | None = None


@dataclass(frozen=True)
class _CatalogDay:
    date: datetime.date | None = None


def get_ledger(call: BookingCall) -> bytes:
    state = call.ledger.state()
    timetable, now = state.timetable, call.ledger.now(state)
    return v1.GetLedgerResponse(
        now=stamp(now),
        timezone=timetable.published.latest.rules.timezone,
        currency=timetable.published.latest.rules.currency,
        publications=[
            v1.Publication(
                network_id=each.network_id, effective_date=each.effective, last_date=each.last_date
            )
            for each in timetable.record.publications
        ],
        disruptions=map(disruption_message, timetable.record.updates),
        last_loading=stamp(timetable.last_loading),
        policy=policy_message(state.policy),
        reported_runs=reported_runs(call, state),
        feeds=[feed_message(each, now) for each in timetable.feeds.feeds],
        station_disruptions=station_disruption_messages(timetable.record.station_updates, now),
    ).SerializeToString()


def get_caller(call: BookingCall) -> bytes:
    caller = call.caller
    return v1.GetCallerResponse(
        customer=call.customer,
        rights=[each for each in Right if each in caller.rights],
        stations=sorted(caller.stations),
    ).SerializeToString()


def get_booking(call: BookingCall) -> bytes:
    key, ledger = call.key, call.ledger
    now = ledger.now(state := ledger.state())
    booking = next(iter(ledger.stored([key])), None) or missing(key)
    versions = [each for each in ledger.versions(key) if each.version <= booking.version]
    return v1.GetBookingResponse(
        booking=booking_message(booking, now, state.timetable), history=map(history_entry, history(versions))
    ).SerializeToString()


def list_bookings(call: BookingCall) -> bytes:
    state, now = call.enum_name("state"), call.ledger.now(present := call.ledger.state())
    day = records.read(_Listing, call.request).settled_before
    names: dict[str, Any] = {name: call.optional_name(name) for name in ("station", "train")}
    selection = BookingSelection(records.read(BookingFilter, call.request, **names), present.timetable, now)
    with paged(call.request, "page_token", queries.Cursor.parse) as (after, size):
        page = queries.list_bookings(
            call.ledger,
            after,
            size + 1,
            customer=call.customer_filter,
            reference=call.optional_name("reference"),
            state=BookingState.__members__.get(state),
            now=now,
            settled_before=retention.purge_limit(call.ledger, day, "settled_before") if day else None,
            selection=selection,
            pause=call.pause,
        )
    return v1.ListBookingsResponse(
        bookings=[booking_message(booking, now, present.timetable) for _, booking in page[:size]],
        next_page_token=str(page[size - 1][0]) if len(page) > size else "",
        warnings=() if page or after else selection.warnings(),
    ).SerializeToString()


def list_changes(call: BookingCall) -> bytes:
    return page_of_changes(call).SerializeToString()


def page_of_changes(call: BookingCall) -> v1.ListChangesResponse:
    with paged(call.request, "cursor", queries.Cursor.parse) as (after, size):
        page, last = queries.list_changes(call.ledger, after, size, customer=call.customer_filter)
    timetable = call.ledger.state().timetable
    return v1.ListChangesResponse(
        changes=[
            v1.BookingChange(cursor=str(at), booking=booking_message(b, None, timetable)) for at, b in page
        ],
        next_cursor=str(last),
    )


def get_catalog(call: BookingCall) -> bytes:
    day, state, checks = records.read(_CatalogDay, call.request).date, call.ledger.state(), Checks()
    if day:
        checks.day(("date",), day)
    checks.raise_any()
    return catalog_response(Catalog.of(state.timetable, call.ledger.now(state), day)).SerializeToString()


def get_statement(call: BookingCall) -> bytes:
    dates, customer, state = (
        records.read(statements.DateRange, call.request),
        call.customer,
        call.ledger.state(),
    )
    now, timetable = call.ledger.now(state), state.timetable
    with paged(call.request, "page_token", statements.CarriedForward.parse) as (carried, size):
        page = statements.statement_page(call.ledger, timetable, now, customer, dates, carried, size)
    return v1.GetStatementResponse(
        customer=customer,
        currency=timetable.published.latest.rules.currency,
        bookings=[booking_message(booking, now, timetable) for booking in page.bookings],
        next_page_token="" if page.is_last else str(page.carried),
        total=float(page.carried.total) if page.is_last else None,
        final=page.is_last and page.carried.final,
    ).SerializeToString()
