"""The frozen sample of schema 7 keeps its parcels' events, its station updates and what its feed has said.

Its clock stands at 09:48. The feed had the train Late 20, 10 and then 11 minutes late, which had to wait.
"""

import json

import pytest
import sqlalchemy as sa
from support.scenarios import at
from support.servers.ledgers import rides, told
from support.servers.parcels import progress, standing, story
from support.servers.serving import serving
from support.servers.snapshots import FeedDesk, instant, snapshot
from support.servers.stored_ledgers import connected, copying_to, leaves, restored

from railexpress.bookings.store import codec, tables


@pytest.fixture(params=["sqlite", "postgresql"])
def desk(request, tmp_path):
    with (
        copying_to(request.param) as copy,
        serving(database=copy(restored("ledger_v7", tmp_path)), now=at("05:00")) as served,
    ):
        yield FeedDesk(*served, "default")


def test_it_opens_whole_and_goes_on(desk):
    railway = {"customer": "railway"}
    assert {each.reference: (standing(each), rides(each.legs)) for each in desk.everything()} == {
        "changing": ("loaded", "T1 A>B, T2 B>C"),
        "found": ("loaded", "Back X>B, T3 B>C"),
        "lost": ("cancelled", ""),
        "by van": ("delivered", ""),
    }
    assert progress(desk.find("changing", **railway)) == "seen seen, pending pending"
    assert [each.reference for each in desk.list_bookings(lost=True).bookings] == ["lost"]
    assert story(desk, "by van", **railway) == "booked (lost) undo delivered_by_other_means"
    event = desk.get_booking(reference="found", **railway).history[-1].event
    assert (event.station, told(event.time), event.note) == ("X", "09:45", "on the shelf")
    assert rides(desk.event("lost", "undo", **railway).legs) == "T1 A>B, T2 B>C"

    ledger = desk.get_ledger()
    spans = [
        (each.station, told(each.until_time), each.closed, each.crews) for each in ledger.station_disruptions
    ]
    assert spans == [("A", "11:00", True, 0), ("X", "20:00", False, 1)]
    assert desk.offers("A>B", ready="10:00", limit=5) == ["Late A>B"]

    assert [(told(each.snapshot_time), each.trips, each.matched) for each in ledger.feeds] == [
        ("09:48", 4, 2)
    ]
    assert (desk.course("Late"), desk.course("Gone")) == ("A +10, B +10, X +10 x, C +10", "A +0 | B +0")
    assert desk.apply_trip_updates(feed_message=snapshot(timestamp=instant("09:47"))).stale
    desk.send("Late: A +11", at="09:58")
    assert (desk.course("Late"), desk.course("Gone")) == ("A +11, B +11, X +11, C +11", "A +0, B +0")
    assert not desk.export_plan().evaluation.violations


def test_every_stored_key_is_written_again_with_its_value(tmp_path):
    with connected(restored("ledger_v7", tmp_path)) as connection:
        stored = [("booking", each) for each in connection.scalars(sa.select(tables.changes.c.body))]
        stored += connection.execute(sa.select(*tables.documents.c["kind", "body"])).all()
    keys = set()
    for kind, body in stored:
        encode, decode = (getattr(codec, f"{way}_{kind}") for way in ("encode", "decode"))
        frozen = set(leaves(json.loads(body)))
        assert frozen <= set(leaves(json.loads(encode(decode(body)))))
        keys.update(key for path, value in frozen if value for key in path)
    assert keys >= {
        *("unloaded_legs", "last_seen", "found", "lost", "by_other_means", "last_event"),
        *("kind", "time", "station", "leg", "note", "recorded_by", "undoes"),
        *("station_updates", "from", "until", "crews"),
        *("source", "stamp", "believed_stamp", "digest", "trips", "matched", "added"),
        *("calls", "arrival_delay_min", "departure_delay_min", "no_unloading", "no_loading", "cancelled"),
        *(
            "pending",
            "entities",
            "id",
            "trip_id",
            "trend",
            "direction",
            "reversals",
            "active_at",
            "pending_since",
        ),
    }
