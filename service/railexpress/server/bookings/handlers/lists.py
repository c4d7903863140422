"""The calls of Bookings that show what is at risk, and what a station has to do."""

from dataclasses import dataclass

from railexpress.bookings.lists.risks import RiskCandidates
from railexpress.bookings.lists.run_status import run_statuses
from railexpress.bookings.lists.selection import SLACK_S
from railexpress.bookings.lists.station_work import StationSpan, station_work
from railexpress.bookings.lists.stranding import why_stranded
from railexpress.bookings.operations.transaction import LedgerState
from railexpress.common.checks import Checks, Range
from railexpress.server.bookings.call import BookingCall
from railexpress.wire import records
from railexpress.wire.bookings import refusal_message
from railexpress.wire.ledger.lists import (
    risks_response,
    run_statuses_message,
    station_call,
    station_list_response,
)
from railexpress_client import v1

_WORST, _RUNS = Range(1_000, whole=True), Range(10_000, whole=True)
_DEFAULT_RUNS = 100
_MOST_CAUSES = 50
"""Each takes several searches, and a screen repeats the call."""


@dataclass(frozen=True, kw_only=True)
class _RiskQuery:
    slack_below_s: float = 600
    limit: int = 20


def get_risks(call: BookingCall) -> bytes:
    query, checks = records.read(_RiskQuery, call.request), Checks()
    checks.numbers((), query, slack_below_s=SLACK_S, limit=_WORST)
    checks.raise_any()
    candidates = call.ledger.inspect(RiskCandidates.of).of_customer(call.customer_filter)
    now = call.ledger.now(state := candidates.state)
    risks = candidates.risks(now, query.slack_below_s, query.limit, call.pause)
    response = risks_response(risks, state.timetable, now, query.slack_below_s)
    for each in risks.stranded.worst[:_MOST_CAUSES]:
        call.pause()
        response.stranded.causes.append(refusal_message(why_stranded(state, each, now)))
    return response.SerializeToString()


def get_station_list(call: BookingCall) -> bytes:
    span = records.read(StationSpan, call.request)
    if span.station:
        call.caller.require_station(span.station)
    work = station_work(call.ledger, span, call.pause)
    response = station_list_response(work)
    for each in work.calls.items():
        call.pause()
        response.calls.append(station_call(work.timetable, *each))
    return response.SerializeToString()


def reported_runs(call: BookingCall, state: LedgerState) -> v1.RunStatuses | None:
    """For GetLedger. None for a caller who may not see them."""
    request, checks = call.request, Checks()
    limit = request.run_limit if request.HasField("run_limit") else _DEFAULT_RUNS
    checks.number(("run_limit",), limit, _RUNS)
    checks.raise_any()
    if not call.caller.operates:
        return None
    statuses = run_statuses(state.timetable, call.ledger.now(state), limit)
    return run_statuses_message(statuses, [state.live.count_on(each.run) for each in statuses.worst])
