"""The model's minutes, legs and bookings as messages of the API, and back."""

from datetime import date, timedelta

from railexpress_client import v1
from support import scenarios
from support.references.plain_ledger import PlainLeg
from support.servers.ledgers import stamp

STOPS = {"T1": "ABC", "T2": "BCD", "T3": "ABCD", "T4": "AB", "T5": "CDE", "T6": "ABC"}
CUSTOMER, DAWN = "acme", 300
MIDNIGHT = int(stamp("00:00").timestamp())


def moment(minute):
    return None if minute is None else {"seconds": MIDNIGHT + 60 * minute}


def minute_of(timestamp):
    return (timestamp.seconds - MIDNIGHT) / 60 if timestamp.seconds else None


def duration(minutes):
    return None if minutes is None else {"seconds": 60 * minutes}


def date_of(day):
    return scenarios.MONDAY + timedelta(day)


def run_of(message):
    return message.train, (date.fromisoformat(message.service_date) - scenarios.MONDAY).days


def legs_of(message):
    return tuple(
        PlainLeg(run_of(leg), *map(STOPS[leg.train].index, (leg.from_station, leg.to_station)))
        for leg in message.legs
    )


def leg_messages(legs):
    return [
        v1.Leg(
            train=train,
            service_date=str(date_of(day)),
            from_station=STOPS[train][board],
            to_station=STOPS[train][alight],
        )
        for (train, day), board, alight in legs
    ]


def shipment_message(name, booking, ready):
    return {
        "id": name,
        "origin": booking.ends[0],
        "destination": booking.ends[1],
        "product": "express",
        "weight_kg": booking.kg,
        "ready": moment(ready),
        "deadline": moment(booking.deadline),
        "must_carry": booking.must_carry,
        "loads": {"cold_kg": booking.cold_kg} if booking.cold_kg else {},
    }
