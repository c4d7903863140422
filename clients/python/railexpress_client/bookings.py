"""The calls of the Bookings service."""

import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import grpc

from railexpress_client import v1
from railexpress_client.changes import ChangeStream
from railexpress_client.channels import FallbackChannel
from railexpress_client.errors import CallError
from railexpress_client.policy import BRIEF_S, LONG_S, Policy

_Response = TypeVar("_Response")


class BookingCalls:
    """Part of `Client`. A failed write may still have been made: repeat it only with an idempotency key."""

    def __init__(self, channel: FallbackChannel, policy: Policy) -> None:
        self._bookings = v1.BookingsStub(cast(grpc.Channel, channel))
        self._watch_stubs = [v1.BookingsStub(each) for each in channel.channels]
        self._policy = policy

    def publish_timetable(
        self, request: v1.PublishTimetableRequest, *, timeout: float | None = None
    ) -> v1.PublishTimetableResponse:
        """Gives a ledger its timetable from a date on, and makes the ledger if it is new."""
        return self._write(self._bookings.PublishTimetable, request, timeout, LONG_S)

    def get_catalog(
        self, request: v1.GetCatalogRequest, *, timeout: float | None = None
    ) -> v1.GetCatalogResponse:
        """Lists the stations, places, products, cut-offs and dates that can be booked."""
        return self._read(self._bookings.GetCatalog, request, timeout)

    def quote(self, request: v1.QuoteRequest, *, timeout: float | None = None) -> v1.QuoteResponse:
        """Lists the best itinerary that has room and alternatives to it, or says why there is none."""
        return self._read(self._bookings.Quote, request, timeout)

    def book(self, request: v1.BookRequest, *, timeout: float | None = None) -> v1.BookResponse:
        """Books orders. One that is refused is a result, not an error."""
        return self._write(self._bookings.Book, request, timeout)

    def confirm(self, request: v1.ConfirmRequest, *, timeout: float | None = None) -> v1.ConfirmResponse:
        """Makes a hold a booking. That is safe to repeat, so it is tried again even without a key."""
        return self._read(self._bookings.Confirm, request, timeout)

    def amend(self, request: v1.AmendRequest, *, timeout: float | None = None) -> v1.AmendResponse:
        """Changes a booking's weight or ready time, or else leaves it as it was."""
        return self._write(self._bookings.Amend, request, timeout)

    def cancel(self, request: v1.CancelRequest, *, timeout: float | None = None) -> v1.CancelResponse:
        """Cancels a booking that is not loaded."""
        return self._write(self._bookings.Cancel, request, timeout)

    def record_event(
        self, request: v1.RecordEventRequest, *, timeout: float | None = None
    ) -> v1.RecordEventResponse:
        """Records what was seen of a booking's freight, or undoes that."""
        return self._write(self._bookings.RecordEvent, request, timeout)

    def get_booking(
        self, request: v1.GetBookingRequest, *, timeout: float | None = None
    ) -> v1.GetBookingResponse:
        """Finds a booking by its customer and reference, with its history."""
        return self._read(self._bookings.GetBooking, request, timeout)

    def list_bookings(
        self, request: v1.ListBookingsRequest, *, timeout: float | None = None
    ) -> v1.ListBookingsResponse:
        """Lists one page of bookings. `all_bookings` turns the pages."""
        return self._read(self._bookings.ListBookings, request, timeout)

    def get_risks(self, request: v1.GetRisksRequest, *, timeout: float | None = None) -> v1.GetRisksResponse:
        """Counts the bookings that are stranded, late or at risk, and gives the worst of each."""
        return self._read(self._bookings.GetRisks, request, timeout)

    def get_station_list(
        self, request: v1.GetStationListRequest, *, timeout: float | None = None
    ) -> v1.GetStationListResponse:
        """Lists a station's unloadings and loadings in a span of time, in order."""
        return self._read(self._bookings.GetStationList, request, timeout)

    def list_changes(
        self, request: v1.ListChangesRequest, *, timeout: float | None = None
    ) -> v1.ListChangesResponse:
        """Lists the changes to bookings after a cursor."""
        return self._read(self._bookings.ListChanges, request, timeout)

    def watch_changes(
        self,
        request: v1.WatchChangesRequest,
        *,
        timeout: float | None = None,
        on_outage: Callable[[CallError], None] | None = None,
    ) -> ChangeStream:
        """Streams the changes to bookings. It returns once the server has answered, as any call does.

        After that, the stream connects again as often as it must, and tells `on_outage` why. It gives up
        only after `timeout` seconds without a server, if the call or the client has a timeout.
        """
        outage_s = self._policy.seconds(timeout, math.inf)
        tries = self._policy.begin(timeout, BRIEF_S)
        return ChangeStream(self._watch_stubs, request, tries, outage_s, on_outage)

    def get_statement(
        self, request: v1.GetStatementRequest, *, timeout: float | None = None
    ) -> v1.GetStatementResponse:
        """Gives one page of what a customer owes for a range of dates. `whole_statement` turns the pages."""
        return self._read(self._bookings.GetStatement, request, timeout)

    def replan(self, request: v1.ReplanRequest, *, timeout: float | None = None) -> v1.ReplanResponse:
        """Improves the open bookings' itineraries, and sets the bid prices."""
        usual = LONG_S + max(0, request.time_limit.seconds)
        return self._write(self._bookings.Replan, request, timeout, usual)

    def report_disruption(
        self, request: v1.ReportDisruptionRequest, *, timeout: float | None = None
    ) -> v1.ReportDisruptionResponse:
        """States how a run now runs, and reroutes the bookings that this breaks."""
        return self._write(self._bookings.ReportDisruption, request, timeout)

    def apply_trip_updates(
        self, request: v1.ApplyTripUpdatesRequest, *, timeout: float | None = None
    ) -> v1.ApplyTripUpdatesResponse:
        """Applies a GTFS-Realtime snapshot. A duplicate changes nothing, so it is retried without a key."""
        return self._read(self._bookings.ApplyTripUpdates, request, timeout)

    def report_station_disruption(
        self, request: v1.ReportStationDisruptionRequest, *, timeout: float | None = None
    ) -> v1.ReportStationDisruptionResponse:
        """Closes a station for a time or sets its crews, and reroutes the bookings that this breaks."""
        return self._write(self._bookings.ReportStationDisruption, request, timeout)

    def export_plan(
        self, request: v1.ExportPlanRequest, *, timeout: float | None = None
    ) -> v1.ExportPlanResponse:
        """Gives the ledger as a plan that the evaluator has checked."""
        return self._read(self._bookings.ExportPlan, request, timeout, LONG_S)

    def get_ledger(
        self, request: v1.GetLedgerRequest, *, timeout: float | None = None
    ) -> v1.GetLedgerResponse:
        """Describes a ledger's clock, policy, timetables and disruptions."""
        return self._read(self._bookings.GetLedger, request, timeout)

    def set_policy(
        self, request: v1.SetPolicyRequest, *, timeout: float | None = None
    ) -> v1.SetPolicyResponse:
        """Changes the parts of a ledger's policy that the request sets."""
        return self._write(self._bookings.SetPolicy, request, timeout)

    def set_clock(self, request: v1.SetClockRequest, *, timeout: float | None = None) -> v1.SetClockResponse:
        """Moves a clock that stands still."""
        return self._write(self._bookings.SetClock, request, timeout)

    def get_caller(
        self, request: v1.GetCallerRequest, *, timeout: float | None = None
    ) -> v1.GetCallerResponse:
        """Gives the customer, the rights and the stations of this client's token."""
        return self._read(self._bookings.GetCaller, request, timeout)

    def list_ledgers(
        self, request: v1.ListLedgersRequest, *, timeout: float | None = None
    ) -> v1.ListLedgersResponse:
        """Lists the ledgers of the server's database."""
        return self._read(self._bookings.ListLedgers, request, timeout)

    def delete_ledger(
        self, request: v1.DeleteLedgerRequest, *, timeout: float | None = None
    ) -> v1.DeleteLedgerResponse:
        """Deletes a ledger for good."""
        return self._write(self._bookings.DeleteLedger, request, timeout, LONG_S)

    def purge_ledger(
        self, request: v1.PurgeLedgerRequest, *, timeout: float | None = None
    ) -> v1.PurgeLedgerResponse:
        """Deletes the settled bookings and the idempotency keys from before a date. Export them first."""
        return self._write(self._bookings.PurgeLedger, request, timeout, LONG_S)

    def all_bookings(
        self, request: v1.ListBookingsRequest, *, timeout: float | None = None
    ) -> Iterator[v1.Booking]:
        """Every booking that the request selects. The timeout is for each page."""
        asking = v1.ListBookingsRequest(page_size=1000)
        asking.MergeFrom(request)
        while True:
            page = self.list_bookings(asking, timeout=timeout)
            yield from page.bookings
            if not page.next_page_token:
                return
            asking.page_token = page.next_page_token

    def whole_statement(
        self, request: v1.GetStatementRequest, *, timeout: float | None = None
    ) -> v1.GetStatementResponse:
        """All the pages as one, with their total. The timeout is for each page."""
        asking, whole = v1.GetStatementRequest(page_size=1000), v1.GetStatementResponse()
        asking.MergeFrom(request)
        while not whole.HasField("total"):
            page = self.get_statement(asking, timeout=timeout)
            whole.MergeFrom(page)
            asking.page_token = whole.next_page_token = page.next_page_token
        return whole

    def _read(
        self, method: Callable[..., _Response], request: Any, timeout: float | None, usual: float = BRIEF_S
    ) -> _Response:
        return self._policy.begin(timeout, usual).run(method, request)

    def _write(
        self, method: Callable[..., _Response], request: Any, timeout: float | None, usual: float = BRIEF_S
    ) -> _Response:
        """The client makes up no key for a write that has none, since a ledger keeps each until a purge."""
        repeatable = bool(request.idempotency_key or getattr(request, "dry_run", False))
        return self._policy.begin(timeout, usual, repeatable=repeatable).run(method, request)
