"""The ledger that `demo --desk` shows: the paper's case on its second morning, with one late train."""

from datetime import UTC, datetime, time, timedelta

from railexpress.cli.ledger_client import duration, shipment_messages, timestamp
from railexpress.common import clock
from railexpress.formats.case.reader import read_case
from railexpress.formats.template import paper_case
from railexpress.wire.requests import network_message
from railexpress_client import Client, v1

LATE_TRAIN, DELAY_MIN = "DJXX1", 45
_LATE_FROM = "Changchun"
_NOW = time(8, 5)
_UNSCANNED = 4
"""One booking in so many gets no scan, so that the desk shows what is only presumed."""


class DemoMorning:
    """It needs a server whose clock stands still at `first_midnight`."""

    def __init__(self) -> None:
        self._case = read_case(paper_case())
        rules = self._case.spec.rules
        self._zone, self._day = clock.zone(rules.timezone), rules.first_day + timedelta(days=1)
        self.first_midnight = datetime.combine(rules.first_day, time())
        self.now = datetime.combine(self._day, _NOW)

    def set_up(self, client: Client) -> int:
        """Books the case, scans the morning's work so far and reports the delay. Counts the bookings."""
        client.publish_timetable(v1.PublishTimetableRequest(network=network_message(self._case.spec)))
        orders = [v1.Order(shipment=each) for each in shipment_messages(self._case.shipments)]
        results = client.book(
            v1.BookRequest(orders=orders, mode=v1.BatchMode.BATCH_MODE_ITEM_BY_ITEM)
        ).results
        bookings = [each.booking for each in results if each.HasField("booking")]
        client.set_clock(v1.SetClockRequest(now=timestamp(self.now, self._zone)))
        for number, booking in enumerate(bookings):
            if number % _UNSCANNED:
                self._scan(client, booking)
        late = v1.Disruption(
            train=LATE_TRAIN,
            service_date=str(self._day),
            from_station=_LATE_FROM,
            delay=duration(60 * DELAY_MIN),
        )
        client.report_disruption(v1.ReportDisruptionRequest(disruption=late))
        return len(bookings)

    def _scan(self, client: Client, booking: v1.Booking) -> None:
        now = self.now.replace(tzinfo=self._zone)
        midnight = now.replace(hour=0, minute=0)
        kinds = v1.EventKind
        for number, leg in enumerate(booking.legs, 1):
            for kind, when in (
                (kinds.EVENT_KIND_LOADED, leg.departure),
                (kinds.EVENT_KIND_UNLOADED, leg.arrival),
            ):
                if midnight <= when.ToDatetime(UTC) <= now:
                    client.record_event(
                        v1.RecordEventRequest(reference=booking.reference, kind=kind, leg=number, time=when)
                    )


def pass_a_minute(client: Client) -> None:
    """From where the ledger's clock stands, since the user may have moved it too."""
    request = v1.SetClockRequest(now=client.get_ledger(v1.GetLedgerRequest()).now)
    request.now.seconds += 60
    client.set_clock(request)
