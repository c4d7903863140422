"""Stranded freight, several reports on one run, the notice for a rescue, and days that come and go."""

from datetime import timedelta

import pytest
from support.scenarios import MONDAY, PRODUCT, at
from support.servers.ledgers import Desk, changed, rides, shipment, stamp, told
from support.servers.serving import metric, raw_call, serving

import railexpress as rx
from railexpress.bookings.timetable.routing import Router
from railexpress_client import v1

THROUGH, SOON, LATER = "T1: A 08:00, B 09:00-09:05, C 10:00", "T2: B 10:00, C 11:00", "T3: B 16:00, C 17:00"


def day(number):
    return MONDAY + timedelta(number)


def report(desk, train="T1", *, merge=True, notice=None, **stated):
    if "delay" in stated:
        stated["delay"] = {"seconds": 60 * stated["delay"]}
    disruption = {"train": train, "service_date": str(MONDAY), **stated}
    notice = None if notice is None else {"seconds": 60 * notice}
    return desk.report_disruption(disruption=disruption, merge=merge, notice=notice)


def gauge(service, state):
    return metric(service.server, "railexpress_bookings", state=state)


def test_stranded_freight_stays_live_for_days_and_goes_on_when_a_train_comes(desk, service):
    desk.publish(THROUGH)
    desk.order("p", "A>C")
    desk.order("done", "A>B")
    desk.go_to("08:30")
    assert desk.disrupt("T1", cancelled=True) == {"p": "stranded: T1 A>B"}
    aboard = desk.export_plan().stranded
    assert [(each.shipment.id, rides(each.legs), each.stranded_at) for each in aboard] == [
        ("p", "T1 A>B", "B")
    ]
    stranded = gauge(service, "stranded")
    assert stranded
    for number in (3, 4):
        desk.go_to(f"{24 * number}:00")
        assert desk.publish("T9: X 08:00, Y 09:00", first_day=day(number)) == {}
    with serving(database=service.url, now=at("05:00")) as (_, restarted):
        exports = [each.export_plan() for each in (desk, Desk(restarted, desk.ledger))]
        assert exports[0] == exports[1]
        assert [each.shipment.id for each in exports[0].stranded] == ["p"]
        assert (exports[0].evaluation.totals.shipments, exports[0].evaluation.totals.carried) == (1, 0)
        assert gauge(service, "stranded") == stranded
        moved = Desk(restarted, desk.ledger).publish(SOON, first_day=day(4))
    assert moved == {"p": "rerouted: T1 A>B, T2+4 B>C"}
    assert desk.export_plan().evaluation.totals.carried == 1


def test_an_export_says_when_it_leaves_out_past_days(desk):
    desk.publish(THROUGH, days=5)
    desk.order("old", "A>C", customer="early")
    desk.publish(THROUGH, days=5)
    assert (list(desk.export_plan().evaluation.warnings), desk.export_plan().HasField("since")) == ([], False)
    desk.go_to("80:00")
    desk.publish(THROUGH, days=5)
    exported = desk.export_plan()
    assert told(exported.since) == "48:00"
    assert "leaves out past days: 1 booking" in exported.evaluation.warnings[0]
    assert not desk.export_plan(customer="other").evaluation.warnings


@pytest.mark.parametrize(
    "free",
    [
        lambda desk: desk.cancel(reference="other"),
        lambda desk: desk.event("other", "no_show"),
        lambda desk: desk.event("other", "missed_loading"),
        lambda desk: desk.amend(reference="other", weight_kg=40),
    ],
)
def test_freed_room_goes_to_stranded_freight_before_a_new_order(desk, free):
    desk.publish(THROUGH, LATER)
    desk.order("other", "B>C", 100, on="T3", due="20:00")
    desk.order("cheap", "A>C", 40, charge=1)
    desk.order("dear", "A>C", 60, charge=1000)
    desk.go_to("08:30")
    assert set(desk.disrupt("T1", cancelled=True).values()) == {"stranded: T1 A>B"}
    free(desk)
    assert rides(desk.find("dear").legs) == "T1 A>B, T3 B>C"
    assert desk.order("new", "B>C", 1, due="20:00") == "full"


def test_a_report_tries_stranded_freight_only_if_it_may_help_and_not_one_by_one(desk, monkeypatch):
    desk.publish(THROUGH, "T2: B 09:10, C 11:00")
    desk.book(orders=[{"shipment": shipment(f"p{n}", "A>C", 1 + n / 100)} for n in range(50)])
    desk.go_to("08:30")
    assert len(desk.disrupt("T1", cancelled=True)) == 50
    searches, search = [], Router.search
    monkeypatch.setattr(Router, "search", lambda *given: searches.append(1) or search(*given))
    assert (changed(report(desk, "T2", capacity_kg=80)), len(searches)) == ({}, 0)
    assert (changed(report(desk, "T2", delay=5)), len(searches)) == ({}, 1)
    assert (changed(report(desk, "T2", delay=5)), len(searches)) == ({}, 1)
    assert set(changed(report(desk, "T2", delay=60)).values()) == {"rerouted: T1 A>B, T2 B>C"}


@pytest.mark.parametrize(
    ("late", "rescued"),
    [
        ("T2", "rerouted: T2 A>B, T3 B>C, T4 C>D"),
        ("T3", "rerouted: T2 A>B, T3 B>C, T4 C>D"),
        ("T4", "rerouted: T2 A>B, T3 B>C, T4 C>D"),
        ("T5", None),
    ],
)
def test_a_run_with_new_times_is_tried_only_for_stranded_freight_within_its_reach(
    desk, monkeypatch, late, rescued
):
    others = "T2: A 09:00, B 10:00", "T3: B 11:00, C 12:00", "T4: C 13:00, D 14:00", "T5: D 15:00, E 16:00"
    desk.publish("T1: A 08:00, D 09:00", *others)
    desk.order("p", "A>D", on="T1")
    report(desk, late, delay=-180)
    if not rescued:
        report(desk, "T3", cancelled=True)
    assert changed(report(desk, cancelled=True)) == {"p": "stranded: "}
    searches, search = [], Router.search
    monkeypatch.setattr(Router, "search", lambda *given: searches.append(1) or search(*given))
    assert changed(report(desk, late, delay=0)).get("p") == rescued
    assert bool(searches) == bool(rescued)


def test_a_merged_delay_keeps_the_capacity_and_a_plain_report_does_not(desk):
    desk.publish(THROUGH)
    report(desk, capacity_kg=0)
    report(desk, delay=2)
    assert desk.offers("A>C") == "no_connection"
    (only,) = desk.get_ledger().disruptions
    assert (only.HasField("capacity_kg"), told(only.times[-1].arrival)) == (True, "10:02")
    report(desk, delay=2, merge=False)
    assert desk.offers("A>C") == ["T1 A>C"]


def test_a_merged_cancellation_keeps_the_delay(desk):
    desk.publish(THROUGH, SOON, LATER)
    desk.order("p", "A>C")
    desk.go_to("08:30")
    report(desk, delay=120)
    assert changed(report(desk, cancelled=True)) == {"p": "rerouted: T1 A>B, T3 B>C"}
    assert told(desk.find("p").legs[0].arrival) == "11:00"
    report(desk, delay=130)
    report(desk, cancelled=True, from_station="C")
    assert desk.offers("B>C", ready="09:00", limit=9) == ["T2 B>C", "T3 B>C"]


def test_merged_reports_hold_each_from_its_own_stop(desk):
    desk.publish("T1: A 08:00, B 09:00-09:05, C 10:00-10:05, D 11:00-11:05, E 12:00")
    report(desk, capacity_kg=50, delay=10)
    report(desk, capacity_kg=20, from_station="C")
    report(desk, capacity_kg=70, from_station="B", times=[{"station": "C", "arrival": stamp("10:30")}])
    report(desk, cancelled=True, from_station="D")

    def seen(ends):
        fitting = (kg for kg in (100, 70, 50, 20) if desk.quote(shipment=shipment("", ends, kg)).offers)
        offers = desk.quote(shipment=shipment("", ends)).offers
        return next(fitting, 0), offers and told(offers[0].arrival)

    assert list(map(seen, ["A>B", "B>C", "C>D", "D>E"])) == [
        (50, "09:10"),
        (70, "10:30"),
        (70, "11:30"),
        (0, []),
    ]
    desk.disrupt("T1", withdraw=True)
    assert seen("A>E") == (100, "12:00")


def test_a_reported_capacity_never_lifts_a_lower_one_of_the_timetable(desk):
    lowered = [rx.RunChange(train="T1", from_station="B", capacity_kg=20)]
    desk.publish(THROUGH, run_changes=lowered)
    assert "keeps the timetable's 20 kg" in report(desk, capacity_kg=50, merge=False).warnings[0]
    assert [desk.offers("A>B", 51), desk.offers("B>C", 21)] == ["too_heavy"] * 2
    desk.publish(THROUGH, run_changes=[rx.RunChange(train="T1", capacity_kg=30)])
    assert [desk.offers("A>B", 31), desk.offers("A>C", 30)] == ["too_heavy", ["T1 A>C"]]


@pytest.mark.parametrize(
    ("now", "notice", "train"),
    [("09:50", None, "T3"), ("09:40", None, "T2"), ("09:50", 0, "T2"), ("09:30", 21, "T3")],
)
def test_a_rescue_uses_no_loading_within_the_notice(desk, now, notice, train):
    desk.publish("T1: B 12:00, C 13:00 @50", SOON, LATER)
    desk.order("p", "B>C")
    desk.go_to(now)
    assert changed(report(desk, cancelled=True, notice=notice)) == {"p": f"rerouted: {train} B>C"}


@pytest.mark.parametrize("notice", [None, 30])
def test_freight_that_a_long_notice_strands_is_tried_again_by_the_next_report(desk, service, notice):
    desk.publish("T1: B 12:00, C 13:00 @50", SOON, "T9: X 20:00, Y 21:00")
    desk.order("p", "B>C")
    desk.go_to("09:00")
    assert changed(report(desk, cancelled=True, notice=120)) == {"p": "stranded: "}
    assert changed(report(desk, "T9", delay=1, notice=120)) == {}
    with serving(database=service.url, now=at("05:00")) as (_, client):
        later = report(Desk(client, desk.ledger), "T9", delay=1, notice=notice)
    assert changed(later) == {"p": "rerouted: T2 B>C"}


def test_a_replan_rescues_with_no_less_than_the_servers_notice(desk):
    desk.publish("T1: B 12:00, C 13:00 @50", SOON)
    desk.order("p", "B>C")
    desk.go_to("09:50")
    assert changed(report(desk, cancelled=True)) == {"p": "stranded: "}
    assert changed(desk.replan(notice={"seconds": 0})) == {}


def test_a_rescue_may_keep_its_own_loading_within_the_notice(desk):
    desk.publish(THROUGH, SOON)
    desk.order("p", "A>C")
    desk.go_to("07:45")
    assert changed(report(desk, cancelled=True, from_station="B")) == {"p": "rerouted: T1 A>B, T2 B>C"}


def test_a_publication_warns_of_the_days_that_it_removes_and_can_keep_them(desk):
    desk.publish(THROUGH, days=30)
    desk.order("p", "A>C", ready="100:00")
    one_day = {"network": desk.network(SOON, THROUGH, product={"rate_per_kg_km": 1})}
    cut = desk.publish_timetable(**one_day, dry_run=True)
    assert (cut.removed_runs, list(cut.removed_dates)) == (29, [str(day(n)) for n in range(1, 30)])
    assert "removes 29 days, from 2024-06-04 to 2024-07-02" in cut.warnings[0]
    kept = desk.publish_timetable(**one_day, keep_later_days=True)
    assert (kept.removed_runs, list(kept.warnings), changed(kept)) == (0, [], {})
    quotes = [desk.quote(shipment=shipment("", "B>C", ready=time)) for time in ("06:00", "30:00")]
    assert [(rides(each.offers[1].legs), each.offers[0].charge) for each in quotes] == [
        ("T2 B>C", pytest.approx(1000)),
        ("T1+2 B>C", pytest.approx(100)),
    ]


def test_an_unchanged_publication_looks_at_no_booking(desk, monkeypatch):
    desk.publish(THROUGH, SOON)
    desk.order("through", "A>C")
    desk.order("soon", "B>C", on="T2")
    looked_at, start = [], Router.__init__
    monkeypatch.setattr(Router, "__init__", lambda *given: looked_at.append(given[2].origin) or start(*given))
    assert (desk.publish(SOON, THROUGH, LATER), looked_at) == ({}, [])
    assert desk.publish(THROUGH, "T2: B 10:30, C 11:30") == {"soon": "retimed: T2 B>C"}
    assert set(looked_at) == {"B"}


def test_a_run_that_loses_a_station_counts_as_removed_and_one_that_gains_one_does_not(desk):
    desk.publish(THROUGH)
    for train, removed in (("T1: A 08:00, C 10:00", 1), (f"{THROUGH}, D 12:00", 0)):
        answer = desk.publish_timetable(network=desk.network(train), dry_run=True)
        assert (answer.removed_runs, list(answer.removed_dates)) == (removed, [])


def test_a_key_knows_its_request_in_any_order_of_bytes(desk):
    network = desk.network(THROUGH, products=dict.fromkeys(("a", "b", "express"), PRODUCT))
    whole = v1.PublishTimetableRequest(ledger=desk.ledger, network=network, idempotency_key="k")
    assert not desk.client.publish_timetable(whole).replayed
    products = sorted(whole.network.rules.products.items(), reverse=True)
    parts = [v1.PublishTimetableRequest(network={"rules": {"products": dict([each])}}) for each in products]
    whole.network.rules.ClearField("products")
    sent = b"".join(each.SerializeToString() for each in (*parts, whole))
    (answer,) = raw_call(desk.client._channels[0], "railexpress.v1.Bookings/PublishTimetable", sent).responses
    assert v1.PublishTimetableResponse.FromString(answer).replayed
