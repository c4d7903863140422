"""The calls of Bookings that an operator makes."""

import pickle
import time
import zlib
from dataclasses import dataclass, replace
from datetime import date, datetime

import numpy as np

from railexpress.bookings.domain.errors import WrongStateError
from railexpress.bookings.ledger import OfferedNetwork
from railexpress.bookings.operations import disruptions, events, publishing
from railexpress.bookings.operations.manifest import Manifest, export_ids
from railexpress.bookings.operations.replan_search import ReplanResult
from railexpress.bookings.operations.replanning import Replan
from railexpress.bookings.operations.transaction import Transaction
from railexpress.common.checks import AMOUNT, DURATION, SEED, TIME_LIMIT, Checks
from railexpress.common.faults import Fault, InvalidInputError
from railexpress.jobs.messages import PackedNetwork
from railexpress.model.inputs.options import SolveOptions
from railexpress.server.bookings.call import BookingCall
from railexpress.server.bookings.ledgers import Ledgers
from railexpress.server.planner.networks import unknown_network
from railexpress.server.planner.service import PlannerService
from railexpress.server.transport.admission import Pool
from railexpress.server.workers.runner import JobRequest, JobRunner
from railexpress.wire import records
from railexpress.wire.bookings import booking_message, difference_messages, stamp
from railexpress_client import v1

_SEARCH_SHARE = 0.5
"""Of the time to a replan's deadline. The rest is for making the moves."""


@dataclass(frozen=True, kw_only=True)
class _Publishing:
    effective_date: date | None = None


@dataclass(frozen=True, kw_only=True)
class _Replanning:
    change_cost: float = 0.0
    notice_min: int = 30
    time_limit_s: float | None = None
    seed: int = 0


@dataclass(frozen=True, kw_only=True)
class _Reporting:
    disruption: disruptions.Disruption


@dataclass(frozen=True, kw_only=True)
class _Setting:
    now: datetime


class OperatorCalls:
    def __init__(self, ledgers: Ledgers, planner: PlannerService, runner: JobRunner) -> None:
        self._ledgers, self._planner, self._runner = ledgers, planner, runner

    def publish_timetable(self, call: BookingCall) -> bytes:
        call.may_create_ledger = True
        effective = records.read(_Publishing, call.request).effective_date
        if (answer := call.first_answer()) is not None:
            return answer
        packed = self._network(call)
        network = pickle.loads(packed.data)

        def decide(txn: Transaction) -> v1.PublishTimetableResponse:
            warnings = publishing.publish(txn, packed.id, network, effective)
            return v1.PublishTimetableResponse(
                network_id=packed.id, differences=_differences(txn), warnings=warnings
            )

        return call.write(decide, OfferedNetwork(packed.id, network, packed.source))

    def _network(self, call: BookingCall) -> PackedNetwork:
        request: v1.PublishTimetableRequest = call.request
        if request.HasField("network"):
            return self._planner.build(
                call.outer, v1.BuildNetworkRequest(network=request.network).SerializeToString()
            )
        if not request.network_id:
            raise InvalidInputError([Fault(("network_id",), "either this or network is required")])
        if cached := self._planner.networks.cache.get(request.network_id):
            return cached
        if (source := self._ledgers.network_source(request.network_id)) is None:
            raise unknown_network(request.network_id)
        return replace(self._planner.build(call.outer, zlib.decompress(source)), id=request.network_id)

    def replan(self, call: BookingCall) -> bytes:
        asked = _checked(records.read(_Replanning, call.request))
        if (answer := call.first_answer()) is not None:
            return answer
        state, bookings = call.ledger.contents()
        time_limit_s = asked.time_limit_s and min(asked.time_limit_s, self._runner.max_seconds)
        options = SolveOptions(time_limit_s=time_limit_s, seed=asked.seed, change_cost=asked.change_cost)
        now, notice_s = call.ledger.now(state), 60 * asked.notice_min
        replan = Replan(
            state, bookings, now, options, notice_s=notice_s, prices_only=call.request.prices_only
        )
        job = pickle.dumps((replan.replan_input(), call.request.SerializeToString()))
        job_request = JobRequest(
            call.outer,
            Pool.SOLVES,
            time.monotonic() + _SEARCH_SHARE * call.outer.context.time_remaining(),
        )
        result: ReplanResult = pickle.loads(self._runner.answer(job_request, "ledger_calls:replan", job))

        def decide(txn: Transaction) -> v1.ReplanResponse:
            outcome = replan.apply(txn, result)
            return v1.ReplanResponse(
                differences=_differences(txn),
                saving=outcome.saving,
                skipped_moves=outcome.skipped_moves,
                priced_resources=int(np.count_nonzero(txn.timetable.prices)),
            )

        return call.write(decide)

    def report_disruption(self, call: BookingCall) -> bytes:
        disruption = records.read(_Reporting, call.request).disruption

        def decide(txn: Transaction) -> v1.ReportDisruptionResponse:
            disruptions.report(txn, disruption, withdraw=call.request.withdraw)
            return v1.ReportDisruptionResponse(differences=_differences(txn))

        return call.write(decide)

    def export_plan(self, call: BookingCall) -> bytes:
        customer, (state, bookings) = call.customer_filter, call.ledger.contents()
        bookings = [each for each in bookings if customer in ("", each.customer)]
        manifest = Manifest.of(state.timetable, bookings, export_ids(bookings))
        return self._runner.answer(
            JobRequest(call.outer, Pool.SHORT_JOBS), "ledger_calls:export_plan", pickle.dumps(manifest)
        )

    def record_event(self, call: BookingCall) -> bytes:
        if call.enum_name("kind") == "UNSPECIFIED":
            raise InvalidInputError([Fault(("kind",), "is required")])
        event, key = records.read(events.Event, call.request), call.key
        return call.write(
            lambda txn: v1.RecordEventResponse(
                booking=booking_message(events.record(txn, key, event), txn.now)
            )
        )

    def set_clock(self, call: BookingCall) -> bytes:
        now = int(records.read(_Setting, call.request).now.timestamp())
        if call.ledger.still_at is None:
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


def _differences(txn: Transaction) -> list[v1.Difference]:
    return difference_messages(txn.differences.values(), txn.now)


def _checked(asked: _Replanning) -> _Replanning:
    checks = Checks()
    checks.numbers((), asked, change_cost=AMOUNT, seed=SEED, notice_min=DURATION)
    checks.optional_numbers((), asked, time_limit_s=TIME_LIMIT)
    checks.raise_any()
    return asked
