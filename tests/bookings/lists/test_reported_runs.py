"""How late GetLedger says that each reported run is."""

import pytest
from support.servers.serving import call_error
from support.servers.snapshots import FeedDesk


@pytest.fixture
def desk(service):
    desk = FeedDesk(service.server, service.client)
    desk.publish(*(f"T{number}: A 08:00, B 09:00-09:05, C 10:00" for number in range(1, 7)))
    return desk


def delays(desk, **fields):
    """In order, each run's delay, where that is, and its delays by the dispatcher and by the feed."""

    def minutes(run, name):
        return getattr(run, name).seconds // 60 if run.HasField(name) else None

    return [
        (
            run.train,
            minutes(run, "delay"),
            run.station,
            minutes(run, "dispatcher_delay"),
            minutes(run, "feed_delay"),
        )
        for run in desk.get_ledger(**fields).reported_runs.runs
    ]


def counts(desk):
    reported = desk.get_ledger(run_limit=0).reported_runs
    assert not reported.runs
    return reported.count, reported.late, reported.cancelled


def test_the_worst_come_first_with_each_sources_word(desk):
    assert counts(desk) == (0, 0, 0)
    desk.order("a", "A>C", on="T1")
    desk.disrupt("T1", delay=10)
    desk.disrupt("T2", delay=30, from_station="B")
    desk.disrupt("T3", capacity_kg=5)
    desk.disrupt("T4", cancelled=True, from_station="B")
    desk.send("T1: B +40", "T5: B -3", "T6: CANCELED")
    assert delays(desk) == [
        ("T4", 0, "A", None, None),
        ("T6", 0, "A", None, None),
        ("T1", 40, "B", 10, 40),
        ("T2", 30, "B", 30, None),
        ("T3", 0, "A", None, None),
        ("T5", -3, "B", None, -3),
    ]
    assert delays(desk, run_limit=3) == delays(desk)[:3]
    assert counts(desk) == (6, 2, 2)
    runs = {run.train: run for run in desk.get_ledger().reported_runs.runs}
    assert {name: run.cancelled_from for name, run in runs.items() if run.cancelled} == {"T4": "B", "T6": "A"}
    assert {name: run.capacity_kg for name, run in runs.items() if run.HasField("capacity_kg")} == {"T3": 5}
    assert {name: run.bookings for name, run in runs.items() if run.bookings} == {"T1": 1}
    assert "run_limit" in str(call_error(desk.get_ledger, run_limit=-1))


def test_a_delay_counts_only_at_the_stops_ahead_and_an_ended_run_comes_last(desk):
    desk.send("T1: A +30, C +20", "T2: A +15, B +5", "T3: CANCELED")
    assert delays(desk)[1:] == [("T1", 30, "A", None, 30), ("T2", 15, "A", None, 15)]
    desk.go_to("09:36")
    assert delays(desk)[1:] == [("T1", 20, "C", None, 20), ("T2", 5, "C", None, 5)]
    assert counts(desk) == (3, 2, 1)
    desk.go_to("10:10")
    ended = [(run.train, run.delay.seconds, run.ended) for run in desk.get_ledger().reported_runs.runs]
    assert ended == [("T1", 1200, False), ("T3", 0, True), ("T2", 300, True)]
    assert counts(desk) == (3, 1, 0)
