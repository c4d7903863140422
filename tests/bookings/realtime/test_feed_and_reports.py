"""What a feed says is kept apart from the dispatcher's reports and from other feeds, and lasts as they do."""

import pytest
from support.scenarios import MONDAY, at
from support.servers.ledgers import replay_of, stamp
from support.servers.serving import call_error, metric, scrape, serving
from support.servers.snapshots import FeedDesk, snapshot

LINE, LATER = "T: A 08:00, B 09:00-09:05, C 10:00", "Later: B 12:00, C 13:00"
ON_TIME, LATE = "A +0, B +0, C +0", "A +0, B +10, C +10"


def report(desk, *, merge=False, **fields):
    disruption = {"train": "T", "service_date": str(MONDAY), **fields}
    return list(desk.report_disruption(disruption=disruption, merge=merge).warnings)


def test_the_later_times_hold_and_each_side_hears_when_it_is_overruled(desk):
    desk.publish(LINE)
    desk.disrupt("T", delay=20)
    (warning,) = desk.send("T: B +10, C +60").warnings
    assert warning.startswith("a report has later times than the feed")
    assert desk.course() == "A +20, B +20, C +60"
    assert report(desk, delay={"seconds": 300}) == [
        'a live feed has the run 10 minutes late at "B", and that holds'
    ]
    assert desk.course() == "A +5, B +10, C +60"


@pytest.mark.parametrize("merge", [False, True])
def test_a_report_never_copies_the_times_of_the_feed(desk, merge):
    desk.publish(LINE)
    desk.send("T: A +10", at="08:30")
    report(desk, merge=merge, capacity_kg=50)
    assert [list(each.times) for each in desk.get_ledger().disruptions] == [[]]
    desk.apply_trip_updates(withdraw=True)
    assert (desk.course(), list(desk.get_ledger().feeds)) == (ON_TIME, [])


def test_withdrawing_a_report_leaves_the_word_of_the_feed(desk):
    desk.publish(LINE)
    desk.send("T: B +10")
    desk.disrupt("T", delay=30)
    desk.disrupt("T", withdraw=True)
    assert desk.course() == LATE


def test_a_report_concerns_the_stops_that_the_run_has_not_left_by_the_feed(desk):
    desk.publish(LINE)
    desk.send("T: A +60", at="08:30")
    report(desk, cancelled=True)
    assert desk.course() == "A +60 | B +60 | C +60"


@pytest.mark.parametrize("late_by", ["a report", "another feed"])
def test_a_cancellation_concerns_the_stops_that_the_run_has_not_left_by_the_word_of_others(desk, late_by):
    desk.publish(LINE)
    if late_by == "a report":
        desk.disrupt("T", delay=60)
    else:
        desk.send("T: A +60", source="other")
    for time in "08:30", "09:30":
        assert (desk.send("T: CANCELED", at=time).warnings, desk.course()) == ([], "A +60 | B +60 | C +60")


def test_the_feed_lifts_neither_a_capacity_nor_a_cancellation(desk):
    desk.publish(LINE)
    report(desk, capacity_kg=20)
    report(desk, merge=True, from_station="B", cancelled=True)
    for said in (["T: CANCELED"], ["T: A +0, B +0, C +0"], ["T: A +5"], []):
        desk.send(*said)
        assert desk.offers("A>B", 30) != ["T A>B"]
        assert desk.course().split("B")[1].count("|") == 1
    desk.apply_trip_updates(withdraw=True)
    assert (desk.offers("A>B", 20), desk.course()) == (["T A>B"], "A +0, B +0 | C +0")


def test_two_feeds_have_each_their_own_word_and_order(desk):
    desk.publish(LINE, LATER)
    desk.send("T: B +10", source="north", at="06:00")
    earlier = snapshot("Later: B +5", "T: C +20", timestamp=int(stamp("05:59").timestamp()))
    desk.apply_trip_updates(feed_message=earlier, source="south")
    assert (desk.course("T"), desk.course("Later")) == ("A +0, B +10, C +20", "B +5, C +5")
    assert [(each.source, each.age.seconds) for each in desk.get_ledger().feeds] == [
        ("north", 0),
        ("south", 60),
    ]
    assert 'did you mean "south"' in str(call_error(desk.apply_trip_updates, source="South", withdraw=True))
    desk.apply_trip_updates(source="south", withdraw=True)
    assert (desk.course("T"), desk.course("Later")) == (LATE, "B +0, C +0")


def test_a_dry_run_changes_nothing_and_a_key_gets_its_first_answer(desk):
    desk.publish(LINE)
    desk.order("s", "A>C")
    message = snapshot("T: B +10")
    tried = desk.apply_trip_updates(feed_message=message, dry_run=True)
    assert (desk.course(), len(tried.differences)) == (ON_TIME, 1)
    first, again = (desk.apply_trip_updates(feed_message=message, idempotency_key="k") for _ in range(2))
    assert tried == first == replay_of(again)


def test_the_word_follows_trains_that_are_renamed_cut_and_joined(desk):
    whole = "A 08:00, B 09:00-09:05, C 10:00-10:05, D 11:00"
    desk.publish(f"T: {whole}")
    desk.disrupt("T", from_station="D", delay=30)
    desk.send("T: A +10, B SKIPPED")
    desk.publish(f"U: {whole}")
    assert desk.course("U") == "A +10, B +10 x, C +10, D +30"
    assert [[each.station for each in its.times] for its in desk.get_ledger().disruptions] == [["D"]]
    desk.disrupt("U", withdraw=True)
    assert desk.send("T: A +20", at="05:01").matched == 1
    desk.publish("V: A 08:00, B 09:00-09:05, C 10:00", "W: C 10:05, D 11:00")
    assert (desk.course("V"), desk.course("W")) == ("A +20, B +20, C +20", "C +20, D +20")
    desk.send("V: CANCELED", "W: C +5")
    desk.publish(f"X: {whole}")
    assert desk.course("X") == "A +0 | B +0 | C +0/+5, D +5"


def test_a_snapshot_is_no_duplicate_once_the_timetable_that_it_needs_is_published(desk):
    desk.publish(LATER)
    message = snapshot("T: B +10")
    assert desk.apply_trip_updates(feed_message=message).unknown == 1
    desk.publish(LINE, LATER)
    assert (desk.apply_trip_updates(feed_message=message).duplicate, desk.course("T")) == (False, LATE)


def test_a_run_that_is_late_by_the_feed_outlasts_the_retirement_of_its_day(desk):
    daily = "T: A 20:00, B 23:00"
    desk.publish(daily, days=4)
    desk.send("T: B +120", at="21:00")
    desk.go_to("50:00")
    desk.publish(daily, days=4)
    assert desk.course("T") == "A +0, B +120"


def test_a_replica_loads_and_follows_the_word_and_has_the_same_metrics(new_database):
    settings = {"database": new_database(), "now": at("05:00")}
    with serving(**settings) as first:
        one = FeedDesk(*first)
        one.publish("In: A 08:00, B 09:00", "Out: B 09:45, C 11:00", LATER)
        one.order("s", "A>C")
        assert "railexpress_realtime_age_seconds" not in scrape(one.server)
        one.send("In: B +20", "Later: C SKIPPED", at="06:00")
        one.send("In: B +19", "Later: C SKIPPED", "Extra: ADDED", "Gone: B +5", "Lost: B +5", at="06:01")
        one.go_to("06:04")
        with serving(**settings) as second:
            other = FeedDesk(*second, one.ledger)
            assert (other.course("In"), other.state("s")) == ("A +0, B +20", "stranded")
            for server in one.server, other.server:
                assert metric(server, "railexpress_realtime_age_seconds") == 180
                assert metric(server, "railexpress_realtime_unmatched_ratio") == 0.5
            assert other.tell("In: B +19", at="06:11") == {"s": "rerouted: In A>B, Later B>C"}
            assert (one.course("In"), one.course("Later")) == ("A +0, B +19", "B +0, C +0")
            other.send("In: B +19", at="06:12")
            assert metric(one.server, "railexpress_realtime_age_seconds") == 0
            assert metric(one.server, "railexpress_realtime_snapshots_total", outcome="applied") == 2
