"""What a customer owes for a booking: its charge less any delay penalty, or its cancellation fee."""

import math
from collections.abc import Iterable
from decimal import Context, Decimal
from functools import reduce
from typing import NamedTuple

from railexpress.bookings.domain.booking import BookedTerms, Booking
from railexpress.model.pricing.costs import delay_penalty
from railexpress.model.pricing.money import round_money

_EXACT = Context(prec=64)


class Bill(NamedTuple):
    """Each part is rounded as the booking's charge is."""

    charge: float = 0.0
    fee: float = 0.0
    delay_penalty: float = 0.0

    @property
    def amount(self) -> float:
        if not (self.fee or self.delay_penalty):
            return self.charge
        return float(decimal_sum((self.charge, self.fee, -self.delay_penalty)))


def bill(booking: Booking, now: float) -> Bill:
    """Stranded freight has the penalty that it has run up so far."""
    terms = booking.terms
    if booking.held_until is not None or booking.lost:
        return Bill()
    if booking.cancelled:
        return Bill(fee=booking.fee)
    fee = float(decimal_sum((booking.fee, -terms.charge))) if booking.fee > terms.charge else 0.0
    return Bill(terms.charge, fee, penalty(terms, booking.promised, booking.arrival or now))


def penalty(terms: BookedTerms, promised: float, arrival: float) -> float:
    """It counts from the due time. A delay that the customer accepted takes off no more than the charge."""
    if arrival <= terms.due:
        return 0.0
    whole, accepted = (
        delay_penalty(terms.max_penalty, (each - terms.due) // 60, terms.critical_delay_min)
        for each in (arrival, min(arrival, promised))
    )
    return _rounded(whole if accepted <= terms.charge else terms.charge + (whole - accepted), terms)


def cancellation_fee(booking: Booking, hand_in: int | None, at: float) -> float:
    """For cancelling it at that instant. It is free for a hold, and once the promise cannot be kept.

    The notice counts to its present hand-in time or to the agreed one, whichever is later.
    """
    terms = booking.terms
    if booking.held_until is not None or booking.arrival is None or booking.arrival > booking.promised:
        return 0.0
    notice_s = max(hand_in or 0, booking.agreed_hand_in) - at
    fees = (
        (fee.amount or 0.0) + (fee.share or 0.0) * terms.charge
        for fee in terms.cancellation_fees
        if notice_s < 60 * fee.notice_min
    )
    return max(booking.fee, min(terms.charge, _rounded(max(fees, default=0.0), terms)))


def no_show_fee(booking: Booking, hand_in: int | None, now: float) -> float:
    """Every fee applies, unless the railway has brought the hand-in forward and the agreed time is ahead."""
    if hand_in is not None and max(hand_in, now) < booking.agreed_hand_in:
        return 0.0
    return cancellation_fee(booking, hand_in, math.inf)


def has_billing_terms(terms: BookedTerms) -> bool:
    """Whether it was sold with cancellation fees or with rounded money."""
    return bool(terms.cancellation_fees) or _decimals(terms) is not None


def decimal_sum(amounts: Iterable[float], start: Decimal = Decimal(0)) -> Decimal:
    """The sum of the amounts as they are printed, in which 0.1 and 0.2 make 0.3."""
    return reduce(_EXACT.add, (Decimal(str(each)) for each in amounts), start)


def _rounded(amount: float, terms: BookedTerms) -> float:
    return float(round_money(amount, _decimals(terms)))


def _decimals(terms: BookedTerms) -> int | None:
    return terms.tariff.money_decimals if terms.tariff else None
