"""The calls of Bookings that an operator makes."""

import pickle
import time
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date, datetime

from railexpress.bookings import queries, station_disruptions
from railexpress.bookings.domain.errors import NotFoundError, WrongStateError
from railexpress.bookings.ledger import Ledger, OfferedNetwork
from railexpress.bookings.operations import disruptions
from railexpress.bookings.operations.manifest import Manifest, export_ids
from railexpress.bookings.operations.publishing import NewTimetable, Publishing
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.replans.replan import Replan
from railexpress.common.checks import AMOUNT, DURATION, SEED, TIME_LIMIT, Checks
from railexpress.common.names import counted, some_of
from railexpress.jobs.messages import PackedNetwork
from railexpress.model.inputs.options import SolveOptions
from railexpress.server.bookings.call import BookingCall
from railexpress.server.planner.networks import unknown_network
from railexpress.server.status import StatusError
from railexpress.server.transport.admission import Pool
from railexpress.server.workers.runner import JobRequest
from railexpress.wire import forecasts, records
from railexpress.wire.bookings import booking_message, difference_messages, stamp, station_disruption_messages
from railexpress_client import v1

_SEARCH_SHARE = 0.5
"""Of the time to a replan's deadline. The rest is for making the moves."""


@dataclass(frozen=True)
class _Publishing:
    effective_date: date | None = None


@dataclass(frozen=True)
class _Replanning:
    change_cost: float = 0.0
    notice_min: int = 30
    time_limit_s: float | None = None
    seed: int = 0


@dataclass(frozen=True)
class _Reporting:
    disruption: disruptions.Disruption
    notice_min: int | None = None


@dataclass(frozen=True)
class _ReportingStation:
    disruption: station_disruptions.StationDisruption
    notice_min: int | None = None


@dataclass(frozen=True)
class _Setting:
    now: datetime


def publish_timetable(call: BookingCall) -> bytes:
    call.may_create_ledger = True
    effective = records.read(_Publishing, call.request).effective_date
    if (answer := call.first_answer()) is not None:
        return answer
    packed = _network(call)
    network = pickle.loads(packed.data)
    publishing = Publishing(NewTimetable(packed.id, network, effective, call.request.keep_later_days))

    def prepare() -> None:
        with suppress(NotFoundError):
            publishing.prepare(call.ledger.inspect, call.ledger.inspect(call.ledger.now), call.pause)

    def decide(txn: Transaction) -> v1.PublishTimetableResponse:
        outcome = publishing.apply(txn)._asdict()
        return v1.PublishTimetableResponse(
            network_id=packed.id, differences=difference_messages(txn), **outcome
        )

    return call.write(decide, prepare, OfferedNetwork(packed.id, network, packed.source))


def _network(call: BookingCall) -> PackedNetwork:
    request: v1.PublishTimetableRequest = call.request
    if request.HasField("network"):
        return call.planner.build(
            call.outer, v1.BuildNetworkRequest(network=request.network).SerializeToString()
        )
    if not request.network_id:
        raise StatusError.of_field("network_id", "either this or network is required")
    if cached := call.planner.networks.cache.get(request.network_id):
        return cached
    if (source := call.ledgers.network_source(request.network_id)) is None:
        raise unknown_network(request.network_id)
    return replace(call.planner.build(call.outer, zlib.decompress(source)), id=request.network_id)


def _replanning(request: v1.ReplanRequest) -> _Replanning:
    asked, checks = records.read(_Replanning, request), Checks()
    checks.numbers((), asked, change_cost=AMOUNT, seed=SEED, notice_min=DURATION)
    checks.optional_numbers((), asked, time_limit_s=TIME_LIMIT)
    checks.raise_any()
    return asked


def begin_replan(ledger: Ledger, request: v1.ReplanRequest, max_seconds: float) -> tuple[Replan, bytes]:
    """The replan of the ledger as it now is, and the job for its search."""
    asked = _replanning(request)
    state, bookings = ledger.contents()
    time_limit_s = asked.time_limit_s and min(asked.time_limit_s, max_seconds)
    options = SolveOptions(time_limit_s=time_limit_s, seed=asked.seed, change_cost=asked.change_cost)
    now, notice_s = ledger.now(state), 60 * asked.notice_min
    replan = Replan(state, bookings, now, options, notice_s=notice_s, prices_only=request.prices_only)
    return replan, pickle.dumps((replan.replan_input(), request.SerializeToString()))


def replan(call: BookingCall) -> bytes:
    _replanning(call.request)
    if (answer := call.first_answer()) is not None:
        return answer
    replan, job = begin_replan(call.ledger, call.request, call.planner.runner.max_seconds)
    began = call.ledger.now(call.ledger.state())
    stop_at = time.monotonic() + _SEARCH_SHARE * call.outer.context.time_remaining()
    result = call.planner.runner.answer(
        JobRequest(call.outer, Pool.SOLVES, stop_at), "ledger_calls:replan", job
    )

    replan.prepare(result)

    def decide(txn: Transaction) -> v1.ReplanResponse:
        outcome = replan.apply(txn, result)
        return v1.ReplanResponse(
            differences=difference_messages(txn),
            saving=outcome.saving,
            skipped_moves=outcome.skipped_moves,
            priced_resources=outcome.priced_resources,
            planned_runs=outcome.planned_runs,
            prices_kept=outcome.prices_kept,
            warnings=outcome.warnings,
        )

    kept = b"" if call.request.dry_run else forecasts.packed(call.request, began)
    return call.write(
        decide, store=lambda connection, txn: call.ledger.kept_replan.keep(connection, kept, txn.now)
    )


def _notice_s(asked: _Reporting | _ReportingStation) -> int | None:
    checks = Checks()
    checks.optional_numbers((), asked, notice_min=DURATION)
    checks.raise_any()
    return asked.notice_min and 60 * asked.notice_min


def report_disruption(call: BookingCall) -> bytes:
    request, asked = call.request, records.read(_Reporting, call.request)
    notice_s = _notice_s(asked)

    def decide(txn: Transaction) -> v1.ReportDisruptionResponse:
        warnings = disruptions.report(
            txn, asked.disruption, withdraw=request.withdraw, merge=request.merge, notice_s=notice_s
        )
        return v1.ReportDisruptionResponse(differences=difference_messages(txn), warnings=warnings)

    return call.write(decide)


def report_station_disruption(call: BookingCall) -> bytes:
    asked = records.read(_ReportingStation, call.request)
    stated, notice_s = asked.disruption, _notice_s(asked)

    def decide(txn: Transaction) -> v1.ReportStationDisruptionResponse:
        warnings = station_disruptions.report(txn, stated, withdraw=call.request.withdraw, notice_s=notice_s)
        own = (each for each in txn.timetable.record.station_updates if each.station == stated.station)
        return v1.ReportStationDisruptionResponse(
            differences=difference_messages(txn),
            warnings=warnings,
            station_disruptions=station_disruption_messages(own, txn.now),
        )

    return call.write(decide)


def export_plan(call: BookingCall) -> bytes:
    customer, (state, bookings) = call.customer_filter, call.ledger.contents()
    bookings = [each for each in bookings if customer in ("", each.customer)]
    held = sum(each.is_held for each in bookings)
    bookings = [each for each in bookings if not each.is_held]
    timetable, rest = state.timetable, v1.ExportPlanResponse(timezone=state.timetable.clock.zone.key)
    ids, warnings = export_ids(bookings), []
    for name, booking in zip(ids, bookings, strict=True):
        if booking.stranded and booking.legs:
            rest.stranded.append(booking_message(booking, call.ledger.now(state), state.timetable))
            rest.stranded[-1].shipment.id = name
    if held:
        warnings.append(f"this leaves out what is not confirmed: {counted(held, 'hold')}")
    since = timetable.record.since
    if since and (left_out := _history(call, timetable.clock.instant_text(since), since)):
        rest.since.seconds = since
        warnings.append(f"this leaves out past days: {left_out}")
    named = dict(zip(ids, bookings, strict=True))
    has_ends = timetable.published.has_ends
    unplaced = [name for name, each in named.items() if each.stranded and not has_ends(each)]
    off_trains = [name for name, each in named.items() if each.ends_off_trains]
    for what, names in (
        ("stranded freight whose stations are no longer published", unplaced),
        ("freight that did not end its journey on its trains", off_trains),
    ):
        if names:
            warnings.append(f"this leaves out {what}: {some_of(names)}")
    for name in (*unplaced, *off_trains):
        del named[name]
    if found := [name for name, each in named.items() if each.found and not each.stranded]:
        warnings.append(f"this has freight that went astray only from where it was found: {some_of(found)}")
    manifest = replace(Manifest.of(timetable, list(named.values()), list(named)), warnings=warnings)
    job_request = JobRequest(call.outer, Pool.SHORT_JOBS)
    plan: bytes = call.planner.runner.answer(job_request, "ledger_calls:export_plan", pickle.dumps(manifest))
    return rest.SerializeToString() + plan


def _history(call: BookingCall, since_text: str, since: int) -> str:
    """What has become of the bookings that ended before `since`, or nothing if there were none."""
    if retired := queries.count_retired(call.ledger, since, customer=call.customer_filter):
        return f"{counted(retired, 'booking')} ended before {since_text}, and can only be listed"
    if queries.was_purged(call.ledger, customer=call.customer_filter):
        return f"bookings that ended before {since_text} have been purged"
    return ""


def set_clock(call: BookingCall) -> bytes:
    now = int(records.read(_Setting, call.request).now.timestamp())
    if call.ledger.options.still_at is None:
        raise WrongStateError(
            "this server runs on the real clock; start it with --now for one that can be set"
        )

    def decide(txn: Transaction) -> v1.SetClockResponse:
        if now < txn.now:
            raise WrongStateError(
                f"the clock stands at {txn.timetable.clock.instant_text(txn.now)}, and cannot go back"
            )
        txn.still_clock = now
        return v1.SetClockResponse(now=stamp(now))

    return call.write(decide)
