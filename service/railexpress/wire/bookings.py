"""Bookings, offers and refusals as messages. Only `_appraisal` writes costs and bid prices."""

from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

from google.protobuf.duration_pb2 import Duration

from railexpress.bookings.catalog import Catalog
from railexpress.bookings.domain import billing
from railexpress.bookings.domain.booking import BookedLeg, BookedTerms, Booking
from railexpress.bookings.domain.events import Evidence, Sighting
from railexpress.bookings.domain.policy import LedgerPolicy
from railexpress.bookings.domain.refusals import Refused
from railexpress.bookings.lists.risks import least_slack
from railexpress.bookings.operations.transaction import Transaction
from railexpress.bookings.timetable.live import LiveTimetable
from railexpress.bookings.timetable.published import PublishedTimetable
from railexpress.bookings.timetable.routing import Offer
from railexpress.common.clock import to_local
from railexpress.model.inputs.rules import CancellationFee
from railexpress.model.results.types import Resources
from railexpress.model.schedule.run_updates import RunUpdate
from railexpress.model.schedule.station_rules import StationUpdate
from railexpress.wire import records, values
from railexpress_client import v1


def stamp(instant: float | None) -> Any:
    return None if instant is None else {"seconds": int(instant)}


def span(seconds: float | None) -> Any:
    return None if seconds is None else {"seconds": int(seconds)}


def leg_fields(legs: Iterable[BookedLeg]) -> Any:
    return [
        {
            "train": leg.train,
            "service_date": leg.service_date,
            "from_station": leg.from_station,
            "to_station": leg.to_station,
            "mode": leg.mode,
            "km": leg.km,
            "loading_start": {"seconds": leg.loading_start},
            "departure": {"seconds": leg.departure},
            "arrival": {"seconds": leg.arrival},
        }
        for leg in legs
    ]


def enum_value(kind: Any, value: str) -> Any:
    return values.write_enum(kind.DESCRIPTOR, value)


def _fees(fees: Iterable[CancellationFee]) -> Any:
    return [records.write(v1.CancellationFee, fee) for fee in fees]


def _bill(booking: Booking, now: float, hand_in: int | None, zone: ZoneInfo, since: int) -> Any:
    bill, can_cancel = billing.bill(booking, now), booking.can_be_cancelled(now)
    return {
        **bill._asdict(),
        "amount": bill.amount,
        "date": to_local(booking.ends, zone).date().isoformat(),
        "final": booking.is_final(since),
        "amount_if_cancelled": billing.cancellation_fee(booking, hand_in, now) if can_cancel else None,
    }


@cache
def _leg_progress(loading: Evidence, unloading: Evidence) -> v1.LegProgress:
    return v1.LegProgress(
        loading=enum_value(v1.Evidence, loading), unloading=enum_value(v1.Evidence, unloading)
    )


def _sighting(seen: Sighting | None) -> Any:
    return seen and {"station": seen.station, "time": stamp(seen.time)}


def booking_message(booking: Booking, now: float | None, timetable: LiveTimetable) -> v1.Booking:
    """With no `now`, it is given as it stood at its last change."""
    now, since = (booking.updated, 0) if now is None else (now, timetable.record.since)
    terms = booking.terms
    hand_in = None if booking.found else timetable.published.hand_in(terms, booking.legs)
    slack = least_slack(booking, timetable.published, now)
    same = ("origin", "destination", "product", "weight_kg", "charge", "volume_m3", "pieces")
    return v1.Booking(
        customer=booking.customer,
        reference=booking.reference,
        shipment=v1.Shipment(
            id=booking.reference,
            **{name: getattr(terms, name) for name in (*same, "unserved_cost", "must_carry", "pinned")},
            **{name: stamp(getattr(terms, name)) for name in ("ready", "due", "deadline")},
            loads=dict(terms.loads),
        ),
        state=enum_value(v1.BookingState, booking.state(now)),
        charge=terms.charge,
        promised=stamp(booking.promised),
        legs=leg_fields(booking.legs),
        arrival=stamp(booking.arrival),
        stranded_at=booking.whereabouts if booking.stranded else "",
        chargeable_kg=terms.chargeable_g / 1000,
        version=booking.version,
        create_time=stamp(booking.created),
        update_time=stamp(booking.updated),
        last_change=enum_value(v1.BookingChangeKind, booking.last_change),
        expire_time=stamp(booking.expires),
        hand_in=stamp(hand_in),
        bill=_bill(booking, now, hand_in, timetable.clock.zone, since),
        cancellation_fees=_fees(terms.cancellation_fees),
        lateness=span(booking.lateness or None),
        slack=span(slack.seconds if slack else None),
        slack_leg=slack.leg + 1 if slack else 0,
        presumed=booking.is_presumed(now),
        progress=[_leg_progress(*each) for each in booking.progress(now)],
        received=booking.received,
        lost=booking.lost,
        delivered_by_other_means=booking.by_other_means,
        found=_sighting(booking.found),
        last_seen=_sighting(booking.last_seen),
    )


def difference_messages(txn: Transaction) -> list[v1.Difference]:
    return [
        v1.Difference(
            booking=booking_message(after, txn.now, txn.timetable),
            previous_legs=leg_fields(before.legs if before else ()),
            previous_arrival=stamp(before.arrival if before else None),
        )
        for before, after in txn.differences.values()
    ]


def quote_response(
    terms: BookedTerms, offers: Iterable[Offer], published: PublishedTimetable
) -> v1.QuoteResponse:
    listed: Any = [
        {
            "legs": leg_fields(offer.legs),
            "arrival": stamp(offer.arrival),
            "late": offer.arrival > terms.due,
            "charge": terms.charge,
            "hand_in": stamp(published.hand_in(terms, offer.legs)),
            "delay_penalty": billing.penalty(terms, offer.arrival, offer.arrival),
            "appraisal": _appraisal(offer),
        }
        for offer in offers
    ]
    return v1.QuoteResponse(offers=listed, due=stamp(terms.due))


def _appraisal(offer: Offer) -> dict[str, Any]:
    return {
        "cost": offer.cost,
        "bid_price": offer.bid_price,
        "accept": offer.accept,
        "fixed_cost": offer.fixed_cost,
    }


def catalog_response(catalog: Catalog) -> v1.GetCatalogResponse:
    rules, written = catalog.rules, cache(lambda terms: terms and records.write(v1.CatalogTerms, terms))
    products: Any = [
        {
            "name": name,
            "terms": written(terms.usual),
            "pairs": [
                {"origin": origin, "destination": destination, "not_offered": not own, "terms": written(own)}
                for (origin, destination), own in terms.pairs.items()
            ],
            "hard_deadline": rules.products[name].hard_deadline,
            "cancellation_fees": _fees(rules.products[name].cancellation_fees),
        }
        for name, terms in catalog.products.items()
    ]
    return v1.GetCatalogResponse(
        date=catalog.day,
        next_change_date=catalog.next_change,
        loading_dates=catalog.loading_dates,
        timezone=rules.timezone,
        currency=rules.currency,
        stations=catalog.stations,
        places=catalog.places,
        products=products,
        dimensions=rules.dimensions,
    )


def refusal_message(refusal: Refused) -> v1.Refusal:
    reason, full = (
        enum_value(v1.RefusalReason, refusal.reason),
        _resources(refusal.full) if refusal.full else (),
    )
    return v1.Refusal(reason=reason, description=refusal.description, full_resources=full)


def _resources(rows: Resources) -> Iterator[v1.Resource]:
    same = ("train", "station", "to_station", "load_kg", "capacity_kg")
    for row, kind in enumerate(rows.kind):
        yield v1.Resource(
            kind=enum_value(v1.ResourceKind, kind),
            service_date=str(rows.service_date[row]),
            time=stamp(rows.time[row]),
            dimension=rows.dimension[row] if rows.dimension else "",
            **{name: getattr(rows, name)[row] for name in same},
        )


def policy_message(policy: LedgerPolicy) -> v1.LedgerPolicy:
    return v1.LedgerPolicy(
        accept=enum_value(v1.Acceptance, policy.accept),
        exempt_customers=sorted(policy.exempt_customers),
        max_hold=Duration(seconds=60 * policy.max_hold_min),
        max_held_kg=policy.max_held_kg,
        replan_interval=Duration(seconds=60 * policy.replan_interval_min),
    )


def disruption_message(update: RunUpdate) -> v1.Disruption:
    """Its `from_station` is where the cancellation or the capacity begins."""
    return v1.Disruption(
        train=update.train,
        service_date=update.service_date,
        from_station=update.station,
        from_visit=update.visit,
        cancelled=update.cancelled,
        capacity_kg=None if update.capacity_g is None else update.capacity_g / 1000,
        times=[
            v1.StopTime(station=each.station, arrival=stamp(each.arrival), departure=stamp(each.departure))
            for each in update.times
        ],
    )


def station_disruption_messages(updates: Iterable[StationUpdate], now: float) -> list[v1.StationDisruption]:
    """Those that have not ended."""
    return [
        v1.StationDisruption(
            station=each.station,
            from_time=stamp(each.start),
            until_time=stamp(each.end),
            closed=each.closes,
            crews=each.crews,
        )
        for each in updates
        if each.end > now
    ]
