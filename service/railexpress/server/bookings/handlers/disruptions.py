"""The dispatcher's reports on a run and on a station."""

from dataclasses import dataclass

from railexpress.bookings import station_disruptions
from railexpress.bookings.operations import disruptions
from railexpress.bookings.operations.transaction import Transaction
from railexpress.common.checks import DURATION, Checks
from railexpress.server.bookings.call import BookingCall
from railexpress.wire import records
from railexpress.wire.bookings import difference_messages, station_disruption_messages
from railexpress_client import v1


@dataclass(frozen=True)
class _Reporting:
    disruption: disruptions.Disruption
    notice_min: int | None = None


@dataclass(frozen=True)
class _ReportingStation:
    disruption: station_disruptions.StationDisruption
    notice_min: int | None = None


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
