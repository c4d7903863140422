"""A catalog and a statement, shown."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import groupby

from google.protobuf.duration_pb2 import Duration

from railexpress.cli.terminal import print_lines, print_table, say
from railexpress.cli.views.bookings import word
from railexpress.cli.views.wording import amount, money
from railexpress.common.names import counted
from railexpress_client import v1


def show_catalog(catalog: v1.GetCatalogResponse) -> None:
    say(f"For freight that is ready on {catalog.date}, with times in {catalog.timezone}")
    if catalog.next_change_date:
        say(f"Another timetable begins on {catalog.next_change_date}")
    say(f"Dates with loadings: {_spans(catalog.loading_dates) or 'none'}")
    if catalog.dimensions:
        say(f"Further dimensions: {', '.join(catalog.dimensions)}")
    products = (
        (
            each.name,
            each.terms.cutoff,
            _promise(each.terms) + ", never late" * each.hard_deadline,
            "; ".join(_fee(fee, catalog.currency) for fee in each.cancellation_fees),
        )
        for each in catalog.products
    )
    print_table("Products", ("Product", "Cut-off", "Promise", "Cancellation fees"), products)
    pairs = (
        (product.name, each.origin, each.destination, each.terms.cutoff, _promise(each.terms))
        for product in catalog.products
        for each in product.pairs
    )
    print_table("Pairs that differ", ("Product", "From", "To", "Cut-off", "Promise"), pairs)
    for title, names in (("Stations", catalog.stations), ("Places, by road", catalog.places)):
        if names:
            print_lines(title, names)


def _spans(dates: Sequence[str]) -> str:
    """Consecutive dates are given by their first and last."""
    runs = groupby(enumerate(dates), lambda each: date.fromisoformat(each[1]).toordinal() - each[0])
    spans = ([day for _, day in run] for _, run in runs)
    return ", ".join(f"{days[0]} to {days[-1]}" if len(days) > 1 else days[0] for days in spans)


def _promise(terms: v1.CatalogTerms) -> str:
    if terms.promise_time:
        days = terms.promise_days
        return f"by {terms.promise_time}, {counted(days, 'day') + ' later' if days else 'the same day'}"
    return f"within {_hours(terms.promise)}" if terms.HasField("promise") else "not offered"


def _fee(fee: v1.CancellationFee, currency: str) -> str:
    cost = (
        f"{amount(100 * fee.share)}%" if fee.HasField("share") else f"{money(fee.amount)} {currency}".strip()
    )
    return (
        f"{cost} with under {_hours(fee.notice)} of notice" if fee.notice.seconds else f"{cost} for a no-show"
    )


def _hours(duration: Duration) -> str:
    hours, minutes = divmod(duration.seconds // 60, 60)
    return f"{hours} h {minutes} min".removesuffix(" 0 min").removeprefix("0 h ")


def state_word(booking: v1.Booking) -> str:
    """A no-show and a loss are told from other cancellations, as their fees may differ."""
    if booking.lost:
        return "lost"
    return (
        "no_show"
        if booking.last_change == v1.BookingChangeKind.BOOKING_CHANGE_KIND_NO_SHOW
        else word(v1.BookingState, booking.state)
    )


def show_statement(whole: v1.GetStatementResponse, first: date, last: date, most_rows: int | None) -> None:
    bookings = whole.bookings
    say(f"Statement of {whole.customer} for {first} to {last}: {counted(len(bookings), 'booking')}")
    decimals = _decimals([each.bill.amount for each in bookings])

    def figures(*amounts: float) -> Iterable[str]:
        return (f"{each:z,.{decimals or 2}f}" for each in amounts)

    rows = (
        (
            each.bill.date,
            each.reference,
            state_word(each) + " (presumed)" * each.presumed,
            f"{each.shipment.origin} to {each.shipment.destination}",
            *figures(each.bill.charge, each.bill.fee, each.bill.delay_penalty, each.bill.amount),
            "final" if each.bill.final else "",
        )
        for each in bookings[:most_rows]
    )
    header = ("Date", "Reference", "State", "Journey", ">Charge", ">Fee", ">Delay penalty", ">Amount", "")
    print_table("Bookings", header, rows, total=len(bookings))
    total = " ".join(filter(None, (*figures(whole.total), whole.currency)))
    say()
    say(f"Total: {total}, which {'is final' if whole.final else 'may still change'}", "bold")
    if not decimals:
        say("Amounts are rounded for display, and exact with --out. Set money_decimals to round the bills.")


def _decimals(amounts: Sequence[float]) -> int | None:
    """Enough to show them exactly. None if they have more than a currency does."""
    return next((n for n in (2, 3) if all(round(each, n) == each for each in amounts)), None)
