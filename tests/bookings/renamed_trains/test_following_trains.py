"""What becomes of bookings, reports and prices when a timetable renames, joins or cuts their trains."""

from dataclasses import replace
from datetime import timedelta
from functools import partial

import pytest
from support.scenarios import MONDAY, at, train
from support.servers.ledgers import Desk, changed, outcome, rides, shipment, stamp, told, word
from support.servers.serving import call_error, serving

import railexpress as rx
from railexpress.bookings.operations.publishing import Publishing
from railexpress_client import v1

TUESDAY = MONDAY + timedelta(1)
FIRST, SECOND = "P: A 08:00, B 09:00", "S: B 09:02, C 10:00"
THROUGH = "A 08:00, B 09:00-09:02, C 10:00"
SLOW_SECOND, SLOW_THROUGH = "S: B 09:45, C 11:00", "A 08:00, B 09:00-09:45, C 11:00"
FEEDER = "F: D 06:30, A 07:00"
NIGHT_PARTS = train("P: A 23:00, B 24:10", dates=[MONDAY]), train("S: B 00:15, C 01:00", dates=[TUESDAY])
NIGHT_THROUGH = train("N: A 23:00, B 24:10-24:15, C 25:00", dates=[MONDAY])


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """Nothing here depends on the kind of database."""
    url = f"sqlite:///{tmp_path_factory.mktemp('ledger') / 'ledger.sqlite'}"
    with serving(database=url, now=at("05:00")) as (_, client):
        yield client


@pytest.fixture
def desk(service):
    desk = Desk(service)
    yield desk
    desk.export_plan()


def publish(desk, *trains, keep_later_days=False, **changes):
    return desk.publish_timetable(network=desk.network(*trains, **changes), keep_later_days=keep_later_days)


def roomy(line):
    return train(line, capacity_kg=5000)


def reports(desk):
    """Each as its train, its limit, and the times that it changes."""
    return [
        (
            each.train,
            f"cancelled from {each.from_station}" * each.cancelled
            or f"{each.capacity_kg:g} kg from {each.from_station}" * each.HasField("capacity_kg"),
            ", ".join(f"{stop.station} {told(stop.arrival)}-{told(stop.departure)}" for stop in each.times),
        )
        for each in desk.get_ledger().disruptions
    ]


def test_a_booking_follows_a_renamed_train_with_its_terms(desk):
    desk.publish(f"IC #2772: {THROUGH}", "Other: A 07:30, C 09:30")
    desk.order("p", "A>C", 90, on="IC #2772", pinned=True)
    before = desk.find("p")
    trains = f"IC 552: {THROUGH}", "Other: A 07:30, C 09:30"
    assert desk.publish(*trains, dry_run=True) == {"p": "renamed: IC 552 A>C"}
    assert desk.find("p") == before
    answer = publish(desk, *trains, product={"rate_per_kg_km": 9})
    assert (answer.renamed_runs, answer.removed_runs, answer.warnings) == (1, 0, [])
    assert rides(answer.differences[0].previous_legs) == "IC #2772 A>C"
    after = desk.list_changes().changes[-1].booking
    assert (word(v1.BookingChangeKind, after.last_change), rides(after.legs)) == ("renamed", "IC 552 A>C")
    assert (after.charge, after.promised, after.arrival) == (before.charge, before.promised, before.arrival)
    assert desk.order("q", "A>C", 11, on="IC 552") == "full"
    again = publish(desk, *trains)
    assert (again.renamed_runs, changed(again)) == (0, {})


@pytest.mark.parametrize(("name", "renamed_runs"), [("P", 1), ("S", 1), ("N", 2)])
def test_bookings_follow_the_parts_of_a_joined_train(desk, name, renamed_runs):
    desk.publish(FIRST, SECOND)
    assert [desk.order("p", "A>B", 60), desk.order("s", "B>C", 70)] == ["P A>B", "S B>C"]
    answer = publish(desk, f"{name}: {THROUGH}")
    assert (answer.renamed_runs, answer.removed_runs) == (renamed_runs, 0)
    assert changed(answer) == {
        **({} if name == "P" else {"p": f"renamed: {name} A>B"}),
        "s": f"{'retimed' if name == 'S' else 'renamed'}: {name} B>C",
    }
    assert told(desk.find("s").legs[0].loading_start) == "09:00"
    assert [desk.order("t", "A>C", 31), desk.order("t", "A>C", 30)] == ["full", f"{name} A>C"]


def test_a_second_part_moves_to_the_previous_service_date(desk):
    desk.publish(*NIGHT_PARTS, days=2)
    assert desk.order("s", "B>C", ready="20:00") == "S+1 B>C"
    desk.disrupt("S", service_date=str(TUESDAY), capacity_kg=40)
    assert desk.publish(NIGHT_THROUGH, days=2) == {"s": "renamed: N B>C"}
    assert reports(desk) == [("N", "40 kg from B", "")]


@pytest.mark.parametrize(("scanned", "first_to_miss"), [(1, 2), (2, 3)])
def test_a_transfer_at_the_cut_becomes_one_ride_and_the_scans_follow(desk, scanned, first_to_miss):
    last = "L: C 12:00, E 13:00"
    desk.publish(FEEDER, FIRST, SLOW_SECOND, last, max_transfers=3)
    assert desk.order("p", "D>E") == "F D>A, P A>B, S B>C, L C>E"
    desk.go_to("06:45")
    desk.event("p", "loaded", leg=scanned)
    changes = desk.publish(FEEDER, f"N: {SLOW_THROUGH}", last, max_transfers=3)
    assert changes == {"p": "renamed: F D>A, N A>C, L C>E"}
    assert (desk.state("p"), desk.find("p").legs[1].km) == ("loaded", 200)
    refusal = call_error(lambda: desk.event("p", "missed_loading", leg=first_to_miss - 1))
    assert "was scanned aboard" in refusal.message
    assert desk.event("p", "missed_loading", leg=first_to_miss).stranded_at == "AC"[first_to_miss - 2]


def test_a_ride_past_a_new_cut_becomes_two_legs_even_beyond_the_limit_on_transfers(desk):
    desk.publish(f"N: {SLOW_THROUGH}", max_transfers=0)
    desk.order("p", "A>C")
    desk.order("s", "B>C")
    desk.disrupt("N", capacity_kg=50)
    answer = publish(desk, FIRST, SLOW_SECOND, max_transfers=0)
    assert changed(answer) == {"p": "renamed: P A>B, S B>C", "s": "renamed: S B>C"}
    assert (answer.renamed_runs, answer.removed_runs) == (1, 0)
    assert reports(desk) == [("P", "50 kg from A", ""), ("S", "50 kg from B", "")]


def test_a_train_is_not_cut_under_freight_that_could_not_transfer(desk):
    desk.publish(f"N: {THROUGH}", days=2)
    desk.order("p", "A>C")
    answer = publish(desk, FIRST, SECOND, days=2)
    assert (changed(answer), answer.renamed_runs) == ({}, 1)
    assert answer.warnings == [
        'the ledger keeps its earlier runs in place of "S of 2024-06-03", as the stop where they are joined '
        'or cut would not do for 1 booking: "p"'
    ]
    assert desk.offers("B>C", limit=9) == ["N B>C", "S+1 B>C"]
    desk.cancel(reference="p")
    assert publish(desk, FIRST, SECOND, days=2).warnings == []
    assert desk.offers("B>C", limit=9) == ["S B>C", "S+1 B>C"]


def test_copies_become_one_train_and_what_no_longer_fits_is_rerouted(desk):
    later = "L: A 11:00, C 13:00"
    desk.publish(f"X: {THROUGH}", f"X (2): {THROUGH}", later)
    desk.order("own", "A>C", 50, on="X", charge=900)
    desk.order("fits", "A>C", 40, on="X (2)", charge=700)
    desk.order("over", "A>C", 40, on="X (2)", charge=100)
    answer = publish(desk, f"X: {THROUGH}", later)
    assert changed(answer) == {"fits": "renamed: X A>C", "over": "rerouted: L A>C"}
    assert (answer.renamed_runs, answer.removed_runs) == (1, 0)


@pytest.mark.parametrize("name", ["X", "Y"])
def test_a_copy_passes_on_its_delay_but_not_its_cancellation(desk, name):
    desk.publish("X: A 08:00, B 09:00", "X (2): A 08:00, B 09:00")
    desk.disrupt("X (2)", delay=5, cancelled=True)
    desk.order("p", "A>B")
    answer = publish(desk, f"{name}: A 08:00, B 09:00")
    assert reports(desk) == [(name, "", "A 07:55-08:05, B 09:05-09:15")]
    assert (desk.state("p"), told(desk.find("p").arrival)) == ("booked", "09:05")
    assert '"X (2) of 2024-06-03"' in answer.warnings[0]


@pytest.mark.parametrize("other", ["A 12:00, B 13:00", "A 08:00, B 09:00, D 10:00", "D 08:00, E 09:00"])
def test_two_trains_swap_their_names(desk, other):
    ends = f"{other[0]}>{other[-7]}"
    desk.publish("X: A 08:00, B 09:00", f"Y: {other}")
    desk.order("x", "A>B", 100, on="X")
    desk.order("y", ends, 30, on="Y")
    desk.disrupt("Y", capacity_kg=30)
    answer = publish(desk, "Y: A 08:00, B 09:00", f"X: {other}")
    assert changed(answer) == {"x": "renamed: Y A>B", "y": f"renamed: X {ends}"}
    assert (answer.renamed_runs, answer.removed_runs) == (2, 0)
    assert reports(desk) == [("X", f"30 kg from {other[0]}", "")]


def test_a_name_that_goes_to_a_new_train_takes_nothing_with_it(desk):
    desk.publish("X: A 08:00, B 09:00")
    desk.order("p", "A>B")
    desk.disrupt("X", capacity_kg=10)
    assert desk.publish("Y: A 08:00, B 09:00", "X: A 12:00, B 13:00") == {"p": "renamed: Y A>B"}
    assert reports(desk) == [("Y", "10 kg from A", "")]


def test_a_retimed_train_keeps_its_bookings_from_one_that_ran_with_it(desk):
    desk.publish(f"X: {THROUGH}", f"Y: {THROUGH}")
    desk.order("p", "A>C", on="X")
    answer = publish(desk, "X: A 08:20, B 09:20-09:22, C 10:20", f"Y: {THROUGH}")
    assert (changed(answer), answer.renamed_runs) == ({"p": "retimed: X A>C"}, 0)


def test_a_train_of_another_mode_is_another_train(desk):
    desk.publish(FIRST)
    desk.order("p", "A>B")
    assert desk.publish(train("K: A 08:00, B 09:00", mode="confirmation")) == {"p": "rerouted: K A>B"}


def test_a_renamed_train_is_followed_where_its_stops_or_times_differ(desk):
    desk.publish("X #1: A 08:00, B 09:00, C 10:00, D 11:00")
    desk.order("p", "B>D")
    desk.order("lost", "A>C")
    answer = publish(desk, "X #2: A 08:00, B 09:00, D 11:05")
    assert changed(answer) == {"p": "renamed: X #2 B>D", "lost": "stranded: "}
    assert (told(desk.find("p").arrival), answer.removed_runs) == ("11:05", 1)


def test_trains_that_run_alike_are_told_apart_by_their_trips_or_else_their_ids(desk):
    def of_trip(name, trip):
        plain = train(f"{name}: {THROUGH}")
        calls = [rx.TripCall(trip_id=trip, stop_id="a", stop_sequence=1)]
        return replace(plain, stops=[replace(plain.stops[0], trip_calls=calls), *plain.stops[1:]])

    desk.publish(f"946 #a: {THROUGH}", f"956 #a: {THROUGH}")
    desk.order("p", "A>C", 100, on="946 #a")
    desk.order("q", "A>C", 100, on="956 #a")
    changes = desk.publish(of_trip("956", "t2"), of_trip("946", "t1"))
    assert changes == {"p": "renamed: 946 A>C", "q": "renamed: 956 A>C"}
    changes = desk.publish(of_trip("946 b", "t2"), of_trip("956 b", "t1"))
    assert changes == {"p": "renamed: 956 b A>C", "q": "renamed: 946 b A>C"}


def test_a_portion_that_no_longer_doubles_its_train_follows_both(desk):
    desk.publish(f"X: {SLOW_THROUGH}", "Y: A 08:00, B 09:00-09:45, D 11:00")
    desk.order("p", "A>D")
    assert desk.publish(f"X: {SLOW_THROUGH}", "Y: B 09:45, D 11:00") == {"p": "renamed: X A>B, Y B>D"}


def test_freight_that_does_not_fit_the_real_dwell_takes_another_train(desk):
    later = roomy("L: A 11:00, B 12:00")
    desk.publish(roomy(FIRST), roomy(SECOND), later)
    desk.order("p", "A>B", 900, on="P")
    answer = publish(desk, roomy(f"N: {THROUGH}"), later)
    assert (changed(answer), answer.warnings) == ({"p": "rerouted: L A>B"}, [])


@pytest.mark.parametrize(
    ("ends", "terms", "now", "later"),
    [
        ("A>B", {}, "05:00", []),
        ("B>C", {}, "05:00", []),
        ("A>B", {}, "05:00", ["L: A 20:00, B 21:00"]),
        ("A>B", {"pinned": True}, "05:00", ["L: A 11:00, B 12:00"]),
        ("D>B", {}, "06:45", ["L: A 11:00, B 12:00"]),
    ],
    ids=["unloading", "loading", "only a late way", "pinned", "aboard"],
)
def test_the_real_dwell_harms_no_booking(desk, ends, terms, now, later):
    others = [roomy(each) for each in (FEEDER, *later)]
    desk.publish(roomy(FIRST), roomy(SECOND), *others)
    legs = desk.order("p", ends, 900, **terms)
    assert "L" not in legs
    desk.go_to(now)
    for _ in range(2):
        answer = publish(desk, roomy(f"N: {THROUGH}"), *others)
        assert (changed(answer), answer.renamed_runs, answer.removed_runs) == ({}, 0, 0)
        assert answer.warnings[0].endswith('would not do for 1 booking: "p"')
    assert desk.disrupt(legs[-5], delay=3) == {"p": f"retimed: {legs}"}
    assert desk.order("q", "A>C", on="N") == "bad_itinerary"


def test_a_longer_dwell_does_not_load_before_the_freight_is_there(desk):
    desk.publish(FIRST, SLOW_SECOND)
    desk.order("p", "B>C", ready="09:30")
    assert desk.publish(f"N: {SLOW_THROUGH}") == {}
    assert desk.offers("B>C") == ["S B>C"]


def test_freight_that_was_stranded_at_the_cut_rides_on(desk):
    desk.publish(FEEDER, FIRST, SECOND, "Q: B 11:00, C 12:00", max_transfers=2)
    desk.order("p", "D>C")
    desk.go_to("06:45")
    assert desk.disrupt("Q", cancelled=True) == {"p": "stranded: F D>A"}
    assert desk.publish(FEEDER, f"N: {THROUGH}") == {"p": "rerouted: F D>A, N A>C"}


@pytest.mark.parametrize(
    ("reported", "expected"),
    [
        ({"P": {"delay": 20}}, [("", "A 08:10-08:20, B 09:20-09:22, C 10:20-10:30")]),
        ({"P": {"delay": -5}}, [("", "A 07:45-07:55, B 08:55-09:02")]),
        ({"S": {"delay": 20}}, [("", "B 09:00-09:22, C 10:20-10:30")]),
        ({"P": {"delay": 9}, "S": {"delay": 30}}, [("", "A 07:59-08:09, B 09:09-09:32, C 10:30-10:40")]),
        ({"P": {"delay": 30}, "S": {"delay": 9}}, [("", "A 08:20-08:30, B 09:30-09:30, C 10:28-10:38")]),
        ({"P": {"capacity_kg": 5}}, [("5 kg from A", ""), ("100 kg from B", "")]),
        ({"S": {"cancelled": True}}, [("cancelled from B", "")]),
        ({"P": {"cancelled": True}, "S": {"cancelled": True}}, [("cancelled from A", "")]),
    ],
)
def test_the_reports_on_its_parts_hold_for_a_joined_train(desk, reported, expected):
    desk.publish(FIRST, SECOND)
    for name, fields in reported.items():
        desk.disrupt(name, **fields)
    desk.publish(f"S: {THROUGH}")
    assert reports(desk) == [("S", *each) for each in expected]


def test_a_train_whose_first_part_alone_is_cancelled_stays_in_parts(desk):
    desk.publish(FIRST, SECOND)
    desk.order("s", "B>C")
    desk.disrupt("P", cancelled=True)
    answer = publish(desk, f"N: {THROUGH}")
    assert (changed(answer), desk.offers("B>C"), desk.offers("A>B")) == ({}, ["S B>C"], "no_connection")
    assert answer.warnings[0].endswith('"N of 2024-06-03", as only an earlier part is cancelled')


def test_an_allowance_follows_its_run(desk):
    """Freight that was scanned aboard must be unloaded where its run ends, in a stop that is too short."""
    line = "A 08:00, B 09:00-09:02, C 10:00-10:02, D 11:00"
    desk.publish(roomy(f"X: {line}"))
    desk.order("p", "A>D", 900)
    desk.event("p", "loaded")
    assert desk.disrupt("X", from_station="B", cancelled=True) == {"p": "stranded: X A>B"}
    desk.publish(roomy(f"Y: {line}"))
    assert (rides(desk.find("p").legs), desk.find("p").stranded_at) == ("Y A>B", "B")
    assert desk.order("q", "A>B", 1) == "full"


def test_bid_prices_and_planned_calls_follow_their_runs(desk):
    def appraisals():
        found = (desk.quote(shipment=shipment("", ends)).offers[0].appraisal for ends in ("A>B", "B>C"))
        return [(each.bid_price, each.fixed_cost) for each in found]

    desk.publish(FIRST, SECOND, cost_per_stop=1)
    charges = {"A>B": 300, "B>C": 500}
    desk.replan(forecast=[shipment(f"{e}{n}", e, 30, charge=c) for e, c in charges.items() for n in range(9)])
    before = appraisals()
    assert 0 < before[0][0] < before[1][0]
    assert [fixed_cost for _, fixed_cost in before] == [0, 0]
    for trains in ([f"N: {THROUGH}"], ["S: A 08:00, B 09:00", "P: B 09:02, C 10:00"]):
        desk.publish(*trains, cost_per_stop=1)
        assert appraisals() == before


@pytest.mark.parametrize("name", ["P", "S", "N"])
def test_a_train_under_way_stays_in_its_parts_and_is_not_doubled(desk, name):
    desk.publish(FIRST, SECOND, days=2)
    desk.order("p", "A>B", 100)
    desk.order("s", "B>C", 100)
    desk.go_to("08:30")
    for _ in range(2):
        answer = publish(desk, f"{name}: {THROUGH}", days=2)
        assert (changed(answer), answer.removed_runs, answer.warnings) == ({}, 0, [])
        assert desk.offers("B>C", 1, ready="08:30", limit=9) == [f"{name}+1 B>C"]
    desk.cancel(reference="s")
    assert desk.offers("B>C", ready="08:30") == ["S B>C", f"{name}+1 B>C"]


def test_a_train_keeps_its_name_while_its_new_one_is_under_way(desk):
    desk.publish("X: A 08:00, B 09:00", "Y: A 12:00, B 13:00")
    desk.order("y", "A>B", 100, on="Y")
    desk.go_to("08:30")
    assert desk.publish("Y: A 08:00, B 09:00", "X: A 12:00, B 13:00") == {}
    assert desk.order("more", "A>B", 1, ready="09:00") == "full"


@pytest.mark.parametrize(
    ("old", "new", "changes", "ride"),
    [
        (NIGHT_PARTS, [NIGHT_THROUGH], {"first_day": TUESDAY}, "S+1 B>C"),
        (NIGHT_PARTS, [NIGHT_THROUGH], {"keep_later_days": True}, "S+1 B>C"),
        ([NIGHT_THROUGH], NIGHT_PARTS, {"first_day": TUESDAY}, "N B>C"),
    ],
)
def test_a_train_across_the_edge_of_a_publication_exists_once(desk, old, new, changes, ride):
    desk.publish(*old, days=2)
    assert desk.order("s", "B>C", 100, ready="20:00") == ride
    answer = publish(desk, *new, **changes)
    assert (changed(answer), answer.removed_runs) == ({}, 0)
    assert desk.order("more", "B>C", 1, ready="20:00") == "full"
    assert desk.offers("A>B", ready="20:00") == [f"{old[0].id} A>B"]


def test_an_earlier_id_of_a_renamed_run_still_serves(desk):
    for name in "XYZ":
        desk.publish(f"{name}: {THROUGH}")
    desk.publish(f"Z: {THROUGH}")
    assert desk.order("p", "A>C", on="X") == "Z A>C"
    late = {"train": "X", "service_date": str(MONDAY), "delay": {"seconds": 300}}
    answer = desk.report_disruption(disruption=late)
    assert changed(answer) == {"p": "retimed: Z A>C"}
    assert answer.warnings == ['"X" of 2024-06-03 runs as "Z" of 2024-06-03, which gets this report']
    desk.disrupt("Y", withdraw=True)
    assert reports(desk) == []
    assert "runs as" not in call_error(lambda: desk.disrupt("X", service_date=str(TUESDAY))).message


def test_the_id_of_a_part_is_answered_with_the_name_of_its_train(desk):
    desk.publish(*NIGHT_PARTS, days=2)
    desk.publish(NIGHT_THROUGH, days=2)
    error = call_error(lambda: desk.disrupt("S", service_date=str(TUESDAY), cancelled=True))
    assert error.code.name == "NOT_FOUND"
    assert 'no run of train "S" on 2024-06-04; that train runs as "N" of 2024-06-03' in error.message
    leg = v1.Leg(train="P", service_date=str(MONDAY), from_station="A", to_station="B")
    order = v1.Order(shipment=shipment("p", "A>B"), legs=[leg], latest_arrival=stamp("30:00"))
    (result,) = desk.book(orders=[order]).results
    assert outcome(result) == "bad_itinerary"
    assert result.refusal.description.endswith('that train runs as "N" of 2024-06-03')


def test_the_new_id_serves_for_a_run_that_is_under_way_with_its_old_one(desk):
    desk.publish(f"X: {THROUGH}")
    desk.order("p", "A>C")
    desk.go_to("08:30")
    desk.publish(f"Y: {THROUGH}")
    assert desk.disrupt("Y", delay=5) == {"p": "retimed: X A>C"}


def test_what_happens_while_a_publication_is_prepared_counts_too(desk, monkeypatch):
    def meanwhile(*steps):
        """Takes each step after one of the preparations."""
        waiting = list(steps)

        def prepare_and_step(*arguments):
            prepare(*arguments)
            if waiting:
                waiting.pop(0)()

        monkeypatch.setattr(Publishing, "prepare", prepare_and_step)

    prepare = Publishing.prepare
    desk.publish(FIRST, SECOND)
    desk.order("early", "A>B")
    meanwhile(lambda: (desk.order("late", "A>B"), desk.amend(reference="early", weight_kg=20)))
    assert desk.publish(f"N: {THROUGH}") == {"early": "renamed: N A>B", "late": "renamed: N A>B"}
    assert desk.find("early").chargeable_kg == 20
    meanwhile(*(partial(desk.disrupt, "N", capacity_kg=kg) for kg in (50, 60)), lambda: desk.go_to("07:55"))
    assert desk.publish(f"M: {THROUGH}") == {}
    assert (desk.offers("B>C"), reports(desk)) == (["N B>C"], [("N", "60 kg from A", "")])
