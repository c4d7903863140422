"""Giving a ledger a timetable, and letting its oldest days go."""

from dataclasses import replace
from datetime import date, datetime, time, timedelta

import numpy as np

from railexpress.bookings.domain.booking import Booking
from railexpress.bookings.domain.service_record import Publication, ServiceRecord
from railexpress.bookings.operations.recovery import recover
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.common import limits
from railexpress.common.checks import Checks
from railexpress.common.clock import to_local
from railexpress.common.names import quoted
from railexpress.model.network.network import Network


def publish(txn: Transaction, network_id: str, network: Network, effective: date | None) -> list[str]:
    """Gives the warnings. The bookings that the timetable breaks are repaired as after a disruption."""
    old, first = txn.timetable, not txn.timetable.record.publications
    _check(old, network, effective)
    day = (effective or network.rules.first_day).isoformat()
    publication = Publication(network_id, day, int(txn.now), reaches_back=first and effective is None)
    record = old.record if first else _without_history(txn)
    record = replace(record, publications=(*record.publications, publication), allowances=())
    known = old.published.networks | {network_id: network}
    published = PublishedTimetable(record, known.__getitem__)
    if obsolete := _obsolete(txn, published, record.since):
        record = replace(record, publications=record.publications[obsolete:])
        published = PublishedTimetable(record, known.__getitem__)
    updates = tuple(each for each in record.updates if published.index.calls(*each[:2]))
    record = replace(record, updates=updates)
    prices = published.price_column(old.published.price_values(old.prices))
    txn.switch(LiveTimetable(published, record, prices))
    overloaded = set(np.flatnonzero(txn.room < 0).tolist())
    recover(txn, [each for each in txn.bookings() if not _untouched(txn, each, overloaded)])

    warnings, last_loading = list(network.warnings), txn.timetable.last_loading
    if last_loading is None or last_loading < txn.now:
        now = txn.timetable.clock.instant_text(txn.now)
        warnings.append(
            f"nothing can be booked: no loading is left after {now}, the ledger's time; "
            "to replay another day, start the server with --now"
        )
    return warnings


def _untouched(txn: Transaction, booking: Booking, overloaded: set[int]) -> bool:
    """A quick test that spares most bookings the full one, which would hold the lock for long."""
    route, router = txn.route(booking), txn.router(booking)
    return (
        txn.timetable.legs(route) == booking.legs
        and router.arrival(route) == booking.arrival
        and not any(router.violations(route))
        and (not overloaded or overloaded.isdisjoint(txn.timetable.resources.of_route(route)))
    )


def _obsolete(txn: Transaction, published: PublishedTimetable, since: int) -> int:
    """How many of the oldest publications give neither a run nor a location that a booking needs."""
    live = [each for each in txn.bookings() if each.ends >= since]
    named = {name for each in live for name in (each.terms.origin, each.terms.destination)}
    obsolete = published.oldest_in_use
    while obsolete and named.difference(*(each.locations for each in published.schedules[obsolete:])):
        obsolete -= 1
    return obsolete


def _check(old: LiveTimetable, network: Network, effective: date | None) -> None:
    checks, rules = Checks(), network.rules
    for field in ("timezone", "currency"):
        own = getattr(old.published.latest.rules, field)
        cause = f"the ledger's is {quoted(own)} and cannot change; publish to another ledger"
        checks.that(getattr(rules, field) == own, ("rules", field), cause)
    modes = len({*rules.modes, *old.schedule.modes})
    checks.at_most(("rules", "modes"), modes, limits.MAX_MODES, "modes, with those of the ledger,")
    last_day = network.schedule.clock.date_of(int(rules.days) - 1)
    inside = effective is None or rules.first_day <= effective <= last_day
    cause = f"must be one of the network's dates, {rules.first_day} to {last_day}"
    checks.that(inside, ("effective_date",), cause)
    checks.raise_any()


def _without_history(txn: Transaction) -> ServiceRecord:
    """What ended before yesterday leaves the memory and the exports. Its bookings stay in the database."""
    record, zone = txn.timetable.record, txn.timetable.clock.zone
    yesterday = to_local(txn.now, zone).date() - timedelta(days=1)
    since = max(record.since, int(datetime.combine(yesterday, time(), zone).timestamp()))
    published = txn.timetable.published
    needed = [txn.route(each)[0][0] for each in txn.bookings() if each.legs and each.ends >= since]
    late = (each for each in record.updates if each.times and each.times[-1].arrival >= since)
    needed += [published.index.calls(*each[:2]).start for each in late]
    starts = published.schedule.clock.instants(published.schedule.loading_start[needed])
    return replace(record, since=since, runs_since=int(starts.min(initial=since)))
