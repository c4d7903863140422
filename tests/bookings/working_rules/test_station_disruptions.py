"""Closing a station, and setting its crews, for a span of time."""

import random
from collections import Counter
from datetime import timedelta

import pytest
from support.scenarios import MONDAY, closure, road
from support.servers.ledgers import Desk, changed, opened, replay_of, rides, shipment, stamp, told
from support.servers.serving import call_error

import railexpress as rx
from railexpress.bookings.domain.station_updates import with_update, without_span
from railexpress.bookings.timetable.search import ShipmentSearch
from railexpress.model.schedule.station_rules import StationUpdate

EARLY, LATE = "T1: A 08:00, B 09:00-09:10, C 10:00", "T2: A 12:00, B 13:00-13:10, C 14:00"
BESIDE, ONWARD, LAST = "T3: B 09:10, E 11:00", "T4: B 10:00, E 11:30", "T5: B 15:00, E 16:00"
BACK = "T6: C 12:00, B 13:30"


def close(desk, station, start, end, **fields):
    return changed(desk.report_station(station, start, end, closed=True, **fields))


def set_crews(desk, station, crews, start, end):
    return changed(desk.report_station(station, start, end, crews=crews))


def withdraw(desk, station, start=None, end=None, **fields):
    return changed(desk.report_station(station, start, end, withdraw=True, **fields))


def in_force(desk):
    return [
        f"{each.station} {told(each.from_time)}-{told(each.until_time)} "
        f"{'closed' if each.closed else each.crews}"
        for each in desk.get_ledger().station_disruptions
    ]


def stored(service, desk):
    with opened(service.url, desk.ledger) as ledger:
        return ledger.state().timetable


@pytest.mark.parametrize("report", [{"closed": True}, {"crews": 0}])
def test_a_quote_for_after_the_last_update_needs_no_search_under_working_rules(desk, monkeypatch, report):
    desk.publish(EARLY, LATE)
    desk.report_station("B", "08:00", "09:01", **report)
    assert desk.order("during", "B>C", ready="09:00") == "T2 B>C"
    monkeypatch.delattr(ShipmentSearch, "cheapest")
    assert desk.order("after", "B>C", ready="09:11") == "T2 B>C"


def test_a_closure_moves_only_what_is_handled_during_it(desk):
    desk.publish(EARLY, LATE, ONWARD, LAST)
    desk.order("to", "A>B")
    desk.order("from", "B>C")
    desk.order("through", "A>C")
    desk.order("waits", "B>E", on="T4")
    desk.order("pinned", "A>B", pinned=True)
    desk.order("held", "B>C", hold={"seconds": 3600})
    desk.order("changes", "A>E")
    moves = {
        "to": "rerouted: T2 A>B",
        "from": "rerouted: T2 B>C",
        "pinned": "rerouted: T2 A>B",
        "held": "rerouted: T2 B>C",
        "changes": "rerouted: T2 A>B, T5 B>E",
    }
    before = desk.everything()
    assert close(desk, "B", "07:00", "09:50", dry_run=True) == moves
    assert (desk.everything(), in_force(desk)) == (before, [])
    assert close(desk, "B", "07:00", "09:50") == moves
    assert (desk.state("held"), in_force(desk)) == ("held", ["B 07:00-09:50 closed"])
    assert withdraw(desk, "B") == {}
    assert (desk.offers("A>B")[0], in_force(desk)) == ("T1 A>B", [])


@pytest.mark.parametrize(
    ("start", "end", "is_closed"),
    [
        ("08:00", "09:00", False),
        ("08:00", "09:01", True),
        ("09:09", "10:00", True),
        ("09:10", "10:00", False),
    ],
)
def test_a_call_is_closed_if_any_minute_of_its_dwell_is(desk, start, end, is_closed):
    desk.publish(EARLY)
    close(desk, "B", start, end)
    assert desk.offers("A>B") == ("station_closed" if is_closed else ["T1 A>B"])
    assert desk.offers("A>C") == ["T1 A>C"]


@pytest.mark.parametrize(
    ("report", "reason"), [({"closed": True}, "station_closed"), ({"crews": 0}, "no_crew")]
)
def test_an_order_that_the_report_would_make_late_is_refused_for_that_cause(desk, report, reason):
    desk.publish(EARLY, LATE)
    desk.report_station("B", "08:00", "10:00", **report)
    assert desk.order("named", on="T1") == desk.order("due", due="10:00") == reason
    assert desk.order("too soon for any train", due="07:00") == "late"
    assert desk.order("patient") == "T2 A>B"


def test_freight_aboard_rides_past_and_is_brought_back_if_the_station_reopens_in_time(desk):
    desk.publish(EARLY, BACK)
    desk.order("s", due="10:00")
    desk.order("patient")
    desk.go_to("08:30")
    assert close(desk, "B", None, "12:00") == dict.fromkeys(["s", "patient"], "rerouted: T1 A>C, T6 C>B")
    desk.go_to("08:45")
    assert withdraw(desk, "B") == {"s": "rerouted: T1 A>B"}


def test_freight_aboard_leaves_its_train_early_if_it_cannot_ride_past(desk):
    desk.publish(EARLY, LATE)
    desk.order("s", "A>C")
    desk.go_to("08:30")
    assert close(desk, "C", None, "12:00") == {"s": "rerouted: T1 A>B, T2 B>C"}


def test_freight_with_no_other_stop_ahead_is_unloaded_with_a_warning(desk):
    desk.publish(EARLY, LATE)
    desk.order("s", "A>C")
    desk.go_to("09:30")
    answer = desk.report_station("C", None, "12:00", closed=True)
    assert changed(answer) == {"s": "retimed: T1 A>C"}
    assert answer.warnings == [
        '"T1" of 2024-06-03 must still be worked at "C" at 2024-06-03 10:00, as there is no other way for '
        '1 booking: "s"'
    ]
    assert "during a closure" in desk.export_plan().evaluation.warnings[0]
    assert withdraw(desk, "C") == {}
    assert not desk.export_plan().evaluation.warnings


def test_freight_that_waits_for_its_transfer_waits_for_the_end(desk):
    desk.publish(EARLY, ONWARD, LAST)
    desk.order("s", "A>E", due="12:00")
    desk.go_to("09:20")
    assert close(desk, "B", None, "12:00") == {"s": "rerouted: T1 A>B, T5 B>E"}
    assert close(desk, "B", None, "16:00") == {"s": "stranded: T1 A>B"}
    assert withdraw(desk, "B", "14:00") == {"s": "rerouted: T1 A>B, T5 B>E"}
    assert in_force(desk) == ["B 09:20-14:00 closed"]
    assert withdraw(desk, "B") == {"s": "rerouted: T1 A>B, T4 B>E"}


def test_a_loading_that_has_begun_is_finished_but_takes_no_more(desk):
    desk.publish(EARLY, LATE)
    desk.order("s")
    desk.go_to("07:55")
    answer = desk.report_station("A", "07:00", "09:00", closed=True)
    assert changed(answer) == {"s": "retimed: T1 A>B"}
    past, forced = answer.warnings
    assert past.startswith("the past cannot be changed, so this holds from 2024-06-03 07:55")
    assert 'must still be worked at "A"' in forced
    assert desk.event("s", "missed_loading").legs[0].train == "T2"


def test_the_notice_withholds_loadings_until_a_report_with_a_shorter_one(desk):
    desk.publish(EARLY, LATE)
    desk.order("s")
    assert close(desk, "A", None, "09:00", notice={"seconds": 8 * 3600}) == {"s": "stranded: "}
    assert close(desk, "A", None, "09:00") == {"s": "rerouted: T2 A>B"}


def test_a_train_is_judged_by_its_present_times(desk):
    desk.publish(EARLY)
    desk.order("s")
    assert close(desk, "B", "09:30", "10:00") == {}
    assert desk.disrupt("T1", delay=25) == {"s": "stranded: "}
    assert desk.offers("B>C") == "station_closed"
    assert desk.disrupt("T1", delay=60) == {"s": "rerouted: T1 A>B"}
    assert close(desk, "B", "09:00", "09:30") == {}


def test_crews_are_limited_in_a_ledger_with_no_working_rules(desk):
    desk.publish(EARLY, BESIDE, LAST)
    desk.order("cheap", "A>B")
    desk.order("dear", "B>E", on="T3", charge=1000)
    assert set_crews(desk, "B", 2, "08:00", "10:00") == {}
    assert set_crews(desk, "B", 1, "08:00", "10:00") == {"cheap": "stranded: "}
    assert (desk.offers("A>B"), desk.order("joins", "B>E", on="T3")) == ("no_crew", "T3 B>E")
    assert set_crews(desk, "B", 2, "09:00", "09:10") == {"cheap": "rerouted: T1 A>B"}
    assert in_force(desk) == ["B 08:00-09:00 1", "B 09:00-09:10 2", "B 09:10-10:00 1"]


def test_more_crews_than_the_timetables_last_only_for_their_span(desk):
    desk.publish(EARLY, BESIDE, crews=1)
    desk.order("dear", "B>E", charge=1000)
    set_crews(desk, "B", 2, "08:00", "09:09")
    assert desk.order("s") == "no_crew"
    set_crews(desk, "B", 2, "08:00", "09:10")
    assert desk.order("s") == "T1 A>B"
    assert withdraw(desk, "B", "09:05") == {"s": "stranded: "}


def test_after_the_span_each_day_has_the_crews_of_its_own_publication(desk):
    desk.publish(EARLY, BESIDE, days=2, crews=1)
    desk.publish(EARLY, BESIDE, days=2, crews=2, effective_date=str(MONDAY + timedelta(1)))
    for day, (ready, start, end) in enumerate([("06:00", "08:00", "09:05"), ("30:00", "32:00", "33:05")]):
        desk.order(f"rival {day}", "B>E", ready=ready, due=f"{12 + 24 * day}:00")
        set_crews(desk, "B", 3, start, end)
    assert desk.offers("A>B") == ["T1+1 A>B"]
    assert close(desk, "B", "33:00", "34:00") == {"rival 1": "stranded: "}


def test_an_export_warns_of_the_minute_in_which_a_crew_is_lost(desk):
    desk.publish("T1: A 08:00, B 09:00")
    desk.order("s")
    desk.go_to("08:30")
    assert set_crews(desk, "B", 0, "09:05", "10:00") == {"s": "retimed: T1 A>B"}
    (warning,) = desk.export_plan().evaluation.warnings
    assert '"B" needs 1 crew at 2024-06-03 09:05, when its number of crews changes, but it has 0' in warning


@pytest.mark.parametrize("seed", range(3))
def test_no_minute_needs_more_crews_than_it_has(desk, seed):
    """Against a count of every minute. A replan then tries to move every booking to a cheaper train."""
    chance, lead = random.Random(seed), 3 * seed
    usual = [None, 1, 2][seed]
    starts = {f"T{number}": chance.randrange(20, 100) for number in range(24)}

    def time(minute):
        return f"{9 + minute // 60}:{minute % 60:02}"

    trains = (f"{name}: A {time(start + 10)}, B 15:00 @{200 - start}" for name, start in starts.items())
    desk.publish(*trains, stations=[rx.Station(name="A", crews=usual, crew_lead_min=lead)])
    crews = dict.fromkeys(range(150), usual or 99)
    for _ in range(6):
        start, length, count = chance.randrange(10, 100), chance.randrange(1, 25), chance.randrange(4)
        set_crews(desk, "A", count, time(start), time(start + length))
        crews.update(dict.fromkeys(range(start, start + length), count))

    def has_crews(names):
        needed = Counter(minute for name in names for minute in range(starts[name] - lead, starts[name] + 10))
        return all(count <= crews[minute] for minute, count in needed.items())

    worked = []
    for name in starts:
        fits = has_crews([*worked, name])
        assert desk.order(name, weight_kg=45, on=name) == (f"{name} A>B" if fits else "no_crew")
        worked += [name] * fits
    assert 1 < len(worked) < len(starts)
    assert not desk.replan().skipped_moves
    assert has_crews({each.legs[0].train for each in desk.everything()})


def test_a_replan_uses_a_station_only_while_it_is_open(desk):
    desk.publish(EARLY, "T2: A 12:00, B 13:00 @300")
    desk.order("s", latest_arrival=stamp("20:00"))
    close(desk, "B", "08:00", "10:00")
    assert changed(desk.replan(forecast=[shipment("expected", "A>B")])) == {}
    withdraw(desk, "B")
    set_crews(desk, "B", 0, "09:05", "10:00")
    assert changed(desk.replan()) == {}
    withdraw(desk, "B")
    assert changed(desk.replan()) == {"s": "replanned: T1 A>B"}


def test_closures_add_up_and_crews_do_not_reopen(desk):
    desk.publish(EARLY, LATE, closures=[closure("C", "09:00-11:00")])
    close(desk, "B", "08:00", "10:00")
    close(desk, "B", "09:00", "12:00")
    close(desk, "B", "08:30", "09:00")
    answer = desk.report_station("B", "07:00", "14:00", crews=2)
    assert answer.warnings == ['"B" stays closed until 2024-06-03 12:00, unless that closure is withdrawn']
    assert answer.station_disruptions == desk.get_ledger().station_disruptions
    assert (in_force(desk), desk.offers("A>B")) == (["B 07:00-14:00 2", "B 08:00-12:00 closed"], ["T2 A>B"])
    withdraw(desk, "B", "09:00", "10:00", closed=True)
    withdraw(desk, "B", "13:00", crews=0)
    assert in_force(desk) == ["B 07:00-13:00 2", "B 08:00-09:00 closed", "B 10:00-12:00 closed"]
    assert "only a new timetable" in desk.report_station("C", withdraw=True).warnings[0]
    assert "no train calls" in desk.report_station("A", "20:00", "21:00", closed=True).warnings[0]
    assert desk.offers("A>C") == ["T2 A>C"]
    desk.go_to("12:00")
    assert in_force(desk) == ["A 20:00-21:00 closed", "B 07:00-13:00 2"]


def test_each_minute_has_its_latest_report():
    chance, updates, minutes = random.Random(0), (), {}
    for _ in range(500):
        start = chance.randrange(30)
        new = StationUpdate(
            chance.choice("AB"), start, start + chance.randrange(1, 9), chance.choice([None, 0, 1])
        )
        covered = {(new.station, new.closes, minute): new.crews for minute in range(*new[1:3])}
        if chance.random() < 0.3:
            updates = without_span(updates, new)
            minutes = {key: crews for key, crews in minutes.items() if key not in covered}
        else:
            updates, minutes = with_update(updates, new), minutes | covered
        listed = [((u.station, u.closes, minute), u.crews) for u in updates for minute in range(*u[1:3])]
        assert (dict(listed), len(listed)) == (minutes, len(minutes))
        assert not {(u.station, u.start, u.crews) for u in updates} & {
            (u.station, u.end, u.crews) for u in updates
        }


@pytest.mark.parametrize(
    ("fields", "field", "cause"),
    [
        ({"station": "b", "end": "09:00", "closed": True}, ".station", '"B"'),
        ({"station": "Depot", "end": "09:00", "closed": True}, ".station", "unknown station"),
        ({"closed": True}, ".until_time", "is required"),
        ({"end": "09:00"}, "", "either closed or crews"),
        ({"end": "09:00", "closed": True, "crews": 1}, ".crews", "together with closed"),
        ({"end": "09:00", "crews": -1}, ".crews", "a whole number from 0"),
        (
            {"start": "09:00", "end": "09:00", "closed": True},
            ".until_time",
            "after its start, 2024-06-03 09:00",
        ),
        ({"start": "03:00", "end": "04:00", "withdraw": True}, ".until_time", "after the ledger's time"),
    ],
)
def test_a_bad_report_names_its_field(desk, fields, field, cause):
    desk.publish(EARLY, road_links=[road("Depot>A", 10, 0)])
    (fault,) = call_error(desk.report_station, **{"station": "B", **fields}).faults
    assert fault.field == f"disruption{field}"
    assert cause in fault.description


def test_a_repeated_key_gets_the_first_answer(desk):
    desk.publish(EARLY, LATE)
    desk.order("s")
    first = desk.report_station("B", None, "10:00", closed=True, idempotency_key="snow")
    withdraw(desk, "B")
    assert replay_of(desk.report_station("B", None, "10:00", closed=True, idempotency_key="snow")) == first
    assert (changed(first), in_force(desk)) == ({"s": "rerouted: T2 A>B"}, [])


def test_a_report_is_stored_and_reaches_a_replica_that_is_running(service, desk):
    desk.publish(EARLY, LATE)
    with opened(service.url, desk.ledger) as replica:
        before = replica.state().timetable
        close(desk, "B", "08:00", "10:00")
        set_crews(desk, "C", 0, "13:00", "15:00")
        for timetable in (replica.state().timetable, stored(service, desk)):
            assert timetable.schedule.is_closed.tolist() == [False, True, False, False, False, False]
            assert timetable.schedule.facilities.crews[-1] == 0
        assert replica.state().timetable.published is before.published


def test_a_report_holds_for_the_trains_of_a_new_publication(desk):
    desk.publish(EARLY, LATE)
    desk.order("s", on="T2")
    close(desk, "B", "08:00", "10:00")
    assert desk.publish(EARLY.replace("T1", "N1"), "T2: A 08:30, B 09:30") == {"s": "stranded: "}
    desk.publish("T1: A 08:00, C 10:00")
    desk.publish(EARLY)
    assert desk.offers("A>B") == "station_closed"
    assert withdraw(desk, "B") == {"s": "rerouted: T1 A>B"}


def test_an_old_report_is_retired_with_the_last_booking_that_was_handled_during_it(service):
    desk = Desk(service.client)
    trains, rules = (EARLY, BESIDE, "T7: E 50:00, F 51:00"), {"days": 5, "crews": 1}
    desk.publish(*trains, **rules)
    set_crews(desk, "B", 2, "08:00", "10:00")
    close(desk, "C", "08:00", "11:00")
    desk.order("to", "A>B")
    desk.order("slow", "B>F", due="52:00")
    desk.order("also slow", "A>F", due="52:00")
    slow = rides(desk.find("slow").legs)
    for now, left in [("47:00", ["B", "C"]), ("49:00", ["B"]), ("97:00", [])]:
        desk.go_to(now)
        assert desk.publish(*trains, **rules) == {}
        assert [each.station for each in stored(service, desk).record.station_updates] == left
        assert not [each for each in desk.export_plan().evaluation.warnings if "crew" in each]
    assert slow.startswith("T3 B>E")
