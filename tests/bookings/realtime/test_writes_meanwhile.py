"""A snapshot's bookings are repaired before the lock, so other writes may come before it commits."""

import pytest
from support.servers.ledgers import opened

from railexpress.bookings.realtime.recovering import FeedRecovery

TRAINS = "T: A 08:00, B 09:00", "Onward: B 09:45, C 11:00", "Later: B 12:00, C 13:00"


@pytest.fixture
def meanwhile(desk, monkeypatch):
    """Makes one of these writes after each preparation. Gives the list of the trials that were made."""
    prepare, trials = FeedRecovery.prepare, []

    def between(*writes):
        def prepare_and_write(recovery, *arguments):
            prepare(recovery, *arguments)
            trials.append(recovery)
            for write in writes[len(trials) - 1 :][:1]:
                write()

        monkeypatch.setattr(FeedRecovery, "prepare", prepare_and_write)
        return trials

    yield between
    with opened(desk.url, desk.ledger) as ledger:
        assert ledger.state().room.min() >= 0


def test_a_booking_that_is_made_meanwhile_is_repaired_too(desk, meanwhile):
    desk.publish(*TRAINS)
    desk.order("old", "A>C")
    trials = meanwhile(lambda: desk.order("new", "A>C"))
    moved = "rerouted: T A>B, Later B>C"
    assert (desk.tell("T: A +30"), len(trials)) == ({"old": moved, "new": moved}, 1)
    assert [desk.find(name).version for name in ("old", "new")] == [2, 2]


def test_a_scan_that_is_made_meanwhile_stays(desk, meanwhile):
    desk.publish(*TRAINS)
    desk.order("s", "A>B")
    desk.go_to("07:55")
    trials = meanwhile(lambda: desk.event("s", "loaded"))
    assert (desk.tell("T: A +30"), len(trials)) == ({"s": "retimed: T A>B"}, 1)
    assert (desk.state("s"), desk.find("s").version) == ("loaded", 3)


@pytest.mark.parametrize(("ends", "preparations"), [("A>B", 1), ("A>C", 2)])
def test_a_booking_that_is_cancelled_meanwhile_stays_so_and_holds_no_room(
    desk, meanwhile, ends, preparations
):
    desk.publish(*TRAINS)
    desk.order("s", ends, 100)
    trials = meanwhile(lambda: desk.cancel(reference="s"))
    assert (desk.tell("T: A +30"), len(trials), desk.state("s")) == ({}, preparations, "cancelled")
    assert desk.order("next", "A>C", 100) == "T A>B, Later B>C"


def test_room_that_is_sold_meanwhile_stays_with_its_buyer(desk, meanwhile):
    desk.publish(*TRAINS)
    desk.order("s", "A>C", 60)
    meanwhile(lambda: desk.order("buyer", "B>C", 60, on="Later"))
    assert list(desk.tell("T: A +30")) == ["s"]
    assert (desk.state("s"), desk.find("buyer").version) == ("stranded", 1)


def test_a_crew_that_is_taken_meanwhile_stays_with_its_booking(desk, meanwhile):
    desk.publish(*TRAINS, "Rival: B 12:00, D 13:00", crews=1)
    desk.order("s", "A>C")
    meanwhile(lambda: desk.order("buyer", "B>D"))
    assert list(desk.tell("T: A +30")) == ["s"]
    assert (desk.state("s"), desk.find("buyer").version) == ("stranded", 1)


def test_room_that_is_freed_meanwhile_goes_to_the_freight_that_needs_it(desk, meanwhile):
    desk.publish(*TRAINS)
    desk.order("s", "A>C", 60)
    desk.order("rival", "B>C", 60, on="Later")
    meanwhile(lambda: desk.cancel(reference="rival"))
    assert desk.tell("T: A +30") == {"s": "rerouted: T A>B, Later B>C"}


def test_nothing_is_moved_to_a_loading_that_has_begun_meanwhile(desk, meanwhile):
    desk.publish("T: A 10:00, B 11:00", "Early: A 08:00, B 09:00", "Late: A 12:00, B 13:00")
    desk.order("s", on="T")
    meanwhile(lambda: desk.go_to("07:55"))
    assert desk.tell("T: CANCELED") == {"s": "rerouted: Late A>B"}


def test_a_snapshot_that_is_overtaken_each_time_is_decided_under_the_lock(desk, meanwhile):
    desk.publish(*TRAINS)
    desk.order("s", "A>C")
    trials = meanwhile(*(lambda minute=minute: desk.go_to(f"05:0{minute}") for minute in range(1, 9)))
    assert (desk.tell("T: A +30"), len(trials)) == ({"s": "rerouted: T A>B, Later B>C"}, 3)
