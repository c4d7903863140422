"""The writes that a server makes by itself: the expiry of holds, and replans at a policy's interval."""

import logging
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress

from sqlalchemy import Connection

from railexpress.bookings.domain.errors import LedgerError, NotFoundError, UnavailableError
from railexpress.bookings.ledger import Ledger, Write
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.store.kept_replans import LEASE_S, Lease, LeaseLostError
from railexpress.common.names import quoted
from railexpress.server.bookings.handlers.replans import begin_replan
from railexpress.server.bookings.ledgers import Ledgers
from railexpress.server.status import StatusError
from railexpress.server.telemetry.metrics import Metrics
from railexpress.server.workers.runner import JobRunner
from railexpress.wire import forecasts

_EXPIRE_EVERY_S = 0.1
_RETRY_EXPIRY_S = 5
_REPLAN_EVERY_S = 0.5
_RENEWALS_PER_LEASE = 4
_STOP_S = 5

_log = logging.getLogger(__name__)


class _StoppedError(Exception):
    """The server is shutting down."""


class Timers:
    """A server repeats one replan at a time. No expiry waits for that, or for another ledger's lock."""

    def __init__(self, ledgers: Ledgers, runner: JobRunner, metrics: Metrics) -> None:
        self._ledgers, self._runner = ledgers, runner
        self._closing = threading.Event()
        self._expiring: dict[Ledger, Future[None]] = {}
        self._expiry_threads = ThreadPoolExecutor(4, "expiry")
        self._replans = metrics.counter(
            "railexpress_scheduled_replans", "Replans made at a policy's interval.", ["outcome"]
        )
        for outcome in ("done", "dropped", "failed"):
            self._replans.labels(outcome)

    @contextmanager
    def running(self) -> Iterator[None]:
        tasks = {"holds": (_EXPIRE_EVERY_S, self._expire_due), "replans": (_REPLAN_EVERY_S, self._replan_due)}
        threads = [threading.Thread(None, self._repeat, *each, daemon=True) for each in tasks.items()]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._closing.set()
            for thread in threads:
                thread.join(_STOP_S)
            self._expiry_threads.shutdown(wait=False, cancel_futures=True)

    def _repeat(self, every_s: float, task: Callable[[], None]) -> None:
        while not self._closing.wait(every_s):
            try:
                task()
            except Exception:
                _log.exception("A timer of the ledgers failed")

    def _check(self) -> None:
        if self._closing.is_set() or self._runner.stopping.is_set():
            raise _StoppedError

    def _expire_due(self) -> None:
        self._expiring = {ledger: work for ledger, work in self._expiring.items() if not work.done()}
        for ledger in self._ledgers.known() if self._ledgers.database.available else ():
            if ledger.has_expiries_due and ledger not in self._expiring:
                self._expiring[ledger] = self._expiry_threads.submit(self._expire, ledger)

    def _expire(self, ledger: Ledger) -> None:
        try:
            with suppress(LedgerError, _StoppedError):
                ledger.expire_holds(self._check)
        except Exception:
            _log.exception("The holds of the ledger %s cannot be expired", quoted(ledger.name))
            self._closing.wait(_RETRY_EXPIRY_S)

    def _replan_due(self) -> None:
        for ledger in self._ledgers.known() if self._ledgers.database.available else ():
            if (state := ledger.cache.last_seen) and (interval_min := state.policy.replan_interval_min):
                with suppress(LedgerError, _StoppedError):
                    self._check()
                    if lease := ledger.kept_replan.lease(ledger.now(state) - 60 * interval_min):
                        self._replan_under(ledger, lease)

    def _replan_under(self, ledger: Ledger, lease: Lease) -> None:
        """One that is dropped may be made again at once. One that fails waits for the next interval."""
        began, name = time.monotonic(), quoted(ledger.name)
        fields: dict[str, object] = {"ledger": ledger.name}
        try:
            with self._renewing(ledger, lease) as check:
                fields |= self._replan(ledger, lease, check)
        except (LeaseLostError, NotFoundError, UnavailableError, _StoppedError):
            self._replans.labels("dropped").inc()
            _log.info("Dropped a scheduled replan of the ledger %s", name, extra={"fields": fields})
            ledger.kept_replan.release(lease)
        except Exception as error:
            self._replans.labels("failed").inc()
            status = StatusError.of_error(error)
            cause = status.cause or status.message
            _log.error(
                "A scheduled replan of the ledger %s failed: %s", name, cause, extra={"fields": fields}
            )
            now = ledger.now(ledger.state())
            with suppress(LeaseLostError), ledger.database.writing() as connection:
                ledger.kept_replan.finish(connection, lease, now)
        else:
            self._replans.labels("done").inc()
            fields["seconds"] = round(time.monotonic() - began, 3)
            _log.info("Replanned the ledger %s on schedule", name, extra={"fields": fields})

    def _replan(self, ledger: Ledger, lease: Lease, check: Callable[[], None]) -> dict[str, object]:
        """Gives the fields of its line in the log."""
        request = forecasts.repeated(lease.request, ledger.now(ledger.state()))
        replan, job = begin_replan(ledger, request, self._runner.max_seconds)
        result = self._runner.answer_apart(check, "ledger_calls:replan", job)
        replan.prepare(result)
        fields: dict[str, object] = {"forecast": len(request.forecast), "expected": len(request.expected)}

        def decide(txn: Transaction) -> bytes:
            outcome = replan.apply(txn, result)
            fields.update(moved=len(txn.differences), saving=outcome.saving, prices_kept=outcome.prices_kept)
            return b""

        def finish(connection: Connection, txn: Transaction) -> None:
            ledger.kept_replan.finish(connection, lease, txn.now)

        ledger.write(Write(decide, check=check, store=finish))
        return fields

    @contextmanager
    def _renewing(self, ledger: Ledger, lease: Lease) -> Iterator[Callable[[], None]]:
        """Gives a check that raises once the replan is no longer wanted."""
        over, lost = threading.Event(), threading.Event()

        def renew() -> None:
            try:
                while not over.wait(LEASE_S / _RENEWALS_PER_LEASE):
                    with suppress(UnavailableError):
                        ledger.kept_replan.renew(lease)
            except LeaseLostError:
                lost.set()

        def check() -> None:
            self._check()
            if lost.is_set() or not ((state := ledger.cache.last_seen) and state.policy.replan_interval_min):
                raise LeaseLostError

        threading.Thread(target=renew, name="lease", daemon=True).start()
        try:
            yield check
        finally:
            over.set()
