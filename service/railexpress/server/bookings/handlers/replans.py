"""Replan, whose search runs in a worker process."""

import pickle
import time
from dataclasses import dataclass

from railexpress.bookings.ledger import Ledger
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.replans.replan import Replan
from railexpress.common.checks import AMOUNT, DURATION, SEED, TIME_LIMIT, Checks
from railexpress.model.inputs.options import SolveOptions
from railexpress.server.bookings.call import BookingCall
from railexpress.server.transport.admission import Pool
from railexpress.server.workers.runner import JobRequest
from railexpress.wire import forecasts, records
from railexpress.wire.bookings import difference_messages
from railexpress_client import v1

_SEARCH_SHARE = 0.5
"""Of the time to a replan's deadline. The rest is for making the moves."""


@dataclass(frozen=True)
class _Replanning:
    change_cost: float = 0.0
    notice_min: int = 30
    time_limit_s: float | None = None
    seed: int = 0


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
