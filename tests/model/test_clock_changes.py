"""The nights when Berlin's clocks change: 02:00 is skipped on 31 March 2024 and repeated on 27 October."""

from datetime import date, datetime, time, timedelta, timezone

import pytest
from support.scenarios import network, shipment

import railexpress as rx
from railexpress.common import clock

SPRING, AUTUMN = date(2024, 3, 31), date(2024, 10, 27)


def local(moment: datetime) -> str:
    return f"{moment:%d %H:%M%z}"


@pytest.mark.parametrize(
    ("day", "departure", "arrival"),
    [(SPRING, "31 00:30+0100", "31 08:00+0200"), (AUTUMN, "27 02:30+0200", "27 08:00+0100")],
)
def test_stop_times_count_from_noon_less_twelve_hours(day, departure, arrival):
    (itinerary,) = rx.list_itineraries(network("T1: A 01:30, B 08:00", first_day=day), "A", "B")
    leg = itinerary.legs[0]
    assert (local(leg.departure), local(leg.arrival), itinerary.transport_min) == (departure, arrival, 400)


def test_a_night_train_keeps_its_elapsed_time():
    (itinerary,) = rx.list_itineraries(
        network("N1: A 22:00, B 30:00", first_day=SPRING - timedelta(1)), "A", "B"
    )
    assert local(itinerary.legs[0].arrival) == "31 07:00+0200"


@pytest.mark.parametrize(
    ("day", "promise", "due"),
    [
        (SPRING, {"promise_min": 720}, "31 09:00+0200"),
        (SPRING, {"promise_time": time(11), "promise_days": 1}, "31 11:00+0200"),
        (SPRING, {"promise_time": time(2, 30), "promise_days": 1}, "31 03:30+0200"),
        (AUTUMN, {"promise_min": 720}, "27 07:00+0100"),
        (AUTUMN, {"promise_time": time(2, 30), "promise_days": 1}, "27 02:30+0200"),
    ],
)
def test_durations_elapse_and_clock_promises_are_local(day, promise, due):
    eve = day - timedelta(1)
    built = network("T1: A 08:00, B 09:00", first_day=eve, days=2, product={"promise_min": None, **promise})
    solution = rx.solve(built, [shipment(ready=datetime.combine(eve, time(20)))])
    assert local(rx.by_shipment(solution, "Europe/Berlin")["s"].due) == due


@pytest.mark.parametrize("day", [SPRING, AUTUMN])
def test_the_cut_off_is_local(day):
    built = network("T1: A 18:00, B 19:00", first_day=day, product={"cutoff": time(12)})
    loads = [shipment(str(minute), ready=datetime.combine(day, time(12, minute))) for minute in (0, 1)]
    assert rx.solve(built, loads).shipments.reason == [None, rx.Reason.PAST_CUTOFF]


def test_a_time_that_occurs_twice_or_never_is_a_fault_of_its_shipment_alone():
    twice, never = (datetime.combine(day, time(2, 30)) for day in (AUTUMN, SPRING))
    offset = twice.replace(tzinfo=timezone(timedelta(hours=1)))
    loads = [shipment("a", ready=twice), shipment("b", ready=never), shipment("c", ready=offset)]
    solution = rx.solve(
        network("T1: A 08:00, B 09:00", first_day=AUTUMN), loads, rx.SolveOptions(skip_invalid=True)
    )
    assert [fault.path for fault in solution.skipped] == [
        ("shipments", 0, "ready"),
        ("shipments", 1, "ready"),
    ]
    assert "occurs twice" in solution.skipped[0].message
    assert "02:30+01:00" in solution.skipped[0].message
    assert "does not occur" in solution.skipped[1].message
    assert (solution.shipments.id, solution.totals.carried) == (["c"], 1)


@pytest.mark.parametrize("name", ["berlin", "Europe/Berln", "europe/berlin"])
def test_a_near_miss_zone_gets_a_suggestion(name):
    with pytest.raises(ValueError, match='did you mean "Europe/Berlin"'):
        clock.zone(name)
