"""One call of WatchChanges. Each message is a page of ListChanges, which is read when there is news."""

import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass

from railexpress.bookings import queries
from railexpress.bookings.domain.errors import NotFoundError
from railexpress.common.checks import Checks
from railexpress.common.names import quoted
from railexpress.server.bookings.call import BookingCall
from railexpress.server.bookings.handlers.paging import page_size
from railexpress.server.bookings.handlers.reads import page_of_changes
from railexpress.server.bookings.watching.wakeups import Subscription, Wakeups
from railexpress.server.status import StatusError
from railexpress.server.transport.admission import AdmissionLimit
from railexpress.server.transport.call import Call
from railexpress.wire import records
from railexpress_client import v1
from railexpress_client.changes import HEARTBEAT_S

_HEARTBEATS_S = 0.1, 60
_CHECK_EVERY_S = 0.5
"""How often an idle stream looks whether it may go on. Each look takes the GIL from the calls that work."""

AnswerStep = Callable[[Callable[[BookingCall], bytes]], bytes]
"""Runs a handler as that of a unary call is run: paced, and with the caller's privileges."""


@dataclass(frozen=True)
class _Heartbeat:
    heartbeat_interval_s: float | None = None


class ChangeWatch:
    """While it waits for news or for its reader, it holds nothing but its own thread."""

    def __init__(self, call: Call, limit: AdmissionLimit, wakeups: Wakeups) -> None:
        self._call, self._limit, self._wakeups = call, limit, wakeups
        self._cleanup = ExitStack()
        self._subscription: Subscription | None = None
        self._identity, self._heartbeat_s = 0, HEARTBEAT_S
        self._last = v1.WatchChangesResponse()
        """The last page that was read, without its changes."""
        self._has_news = False

    def messages(self, answer: AnswerStep) -> Iterator[bytes]:
        heartbeat_at = 0.0
        with self._cleanup:
            while True:
                message = answer(self._read)
                self._check()
                if self._has_news or time.monotonic() >= heartbeat_at:
                    yield message
                    heartbeat_at = time.monotonic() + self._heartbeat_s
                if self._last.caught_up:
                    self._wait(heartbeat_at)

    def _read(self, call: BookingCall) -> bytes:
        is_first = self._subscription is None
        if self._subscription is None:
            self._subscription = self._subscribe(call)
        self._subscription.woken.clear()
        request, end = call.request, queries.log_end(call.ledger)
        if is_first:
            self._identity = end.identity
            if request.from_now and not request.cursor:
                request.cursor = str(end.cursor)
        elif end.identity != self._identity:
            raise NotFoundError(f"the ledger {quoted(call.ledger.name)} has been deleted and made anew")
        page = page_of_changes(call)
        request.cursor = page.next_cursor
        before, self._last = (
            self._last,
            v1.WatchChangesResponse(
                next_cursor=page.next_cursor,
                caught_up=len(page.changes) < page_size(request),
                ledger_revision=end.revision if self._subscription.sees_revision else "",
            ),
        )
        self._has_news = self._last != before
        response = v1.WatchChangesResponse(changes=page.changes)
        response.MergeFrom(self._last)
        return response.SerializeToString()

    def _subscribe(self, call: BookingCall) -> Subscription:
        if (interval_s := records.read(_Heartbeat, call.request).heartbeat_interval_s) is not None:
            checks, (least, most) = Checks(), _HEARTBEATS_S
            cause = f"must be from {least} to {most} seconds"
            checks.that(least <= interval_s <= most, ("heartbeat_interval",), cause)
            checks.raise_any()
            self._heartbeat_s = interval_s
        subscription = Subscription(call.ledger.name, call.customer_filter, call.caller.operates)
        self._cleanup.enter_context(self._wakeups.subscribed(subscription))
        return subscription

    def _wait(self, until: float) -> None:
        assert self._subscription
        while (left := until - time.monotonic()) > 0:
            if self._subscription.woken.wait(min(left, _CHECK_EVERY_S)):
                return
            self._check()

    def _check(self) -> None:
        """Raises if the reader has gone, the server drains, or the token no longer allows this stream."""
        self._call.check()
        if self._limit.draining:
            raise StatusError.shutting_down()
        method, first = self._call.method, self._call.caller
        present = first.identified_again()
        present.require(method.rights, method.name)
        if not (present.operates or (not first.operates and present.customer == first.customer)):
            raise StatusError.denied("the token may no longer see the bookings that this call began with")
