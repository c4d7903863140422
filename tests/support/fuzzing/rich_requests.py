"""Valid requests for every call, on a small made-up network that uses every feature."""

from dataclasses import replace
from datetime import time, timedelta
from functools import cache

from grpc_health.v1.health_pb2 import HealthCheckRequest
from grpc_reflection.v1alpha.reflection_pb2 import ServerReflectionRequest

import railexpress as rx
from railexpress.wire.plans import encode_plan
from railexpress.wire.requests import network_message
from railexpress_client import v1
from support import gtfs_feeds, scenarios
from support.scenarios import MONDAY, road, train
from support.servers.ledgers import shipment, stamp
from support.servers.snapshots import snapshot

CUSTOMER = "acme"
NAMES = ("A", "B", "D", "Town", "T1", "Loop", "express", "confirmation", "CHF", "direct", "change", "cold")
"""Of things in the requests that may be called anything."""

_TUESDAY = MONDAY + timedelta(1)


def _spec(*, first_train="T1: A 08:00, B 09:00-09:05, C 10:00-10:10, D 11:00", **changes):
    no_km = train("T5: A 14:00, D 17:00")
    overnight = replace(
        scenarios.PRODUCT, promise_min=None, promise_time=time(12), promise_days=1, hard_deadline=True
    )
    fees = rx.CancellationFee(notice_min=600, amount=5), rx.CancellationFee(notice_min=60, share=0.5)
    express = replace(
        scenarios.PRODUCT, cutoff=time(18), barred_modes=("confirmation",), cancellation_fees=fees
    )
    terms = {
        "days": 2,
        "max_transfers": 2,
        "currency": "CHF",
        "kg_per_m3": 200,
        "products": {"express": express, "overnight": overnight},
        "distances": [rx.Distance(origin="A", destination="D", km=280)],
        "stations": [
            rx.Station(name="B", handling_kg_per_min=20, min_transfer_min=15, latitude=51, longitude=10),
            rx.Station(name="Halt", no_freight=True),
        ],
        "pair_terms": [
            rx.PairTerms(origin="A", destination="C", product="express", rate_per_kg_km=0.2, promise_min=300),
            rx.PairTerms(origin="E", destination="A", product="express", not_offered=True),
        ],
        "money_decimals": 2,
        "rates": [
            *scenarios.card({0: (30, 100), 20: 25}, "A>D", customer="acme"),
            rx.RateRow(product="overnight", from_kg=0, rate_per_kg_km=0.1),
        ],
        "road_links": [road("Town>A", 30, 0.5), road("D>Port", 45, 0.5), road("B>C", 40, 1)],
        "run_changes": [
            rx.RunChange(train="T3", service_date=_TUESDAY, cancelled=True),
            rx.RunChange(train="T1", capacity_kg=70, from_station="B", to_station="C"),
        ],
    }
    return scenarios.spec(
        first_train,
        train("T2: A 08:30, Halt 09:30-09:32, C 10:30", mode="confirmation", weekdays=[1, 2]),
        train("T3: B 10:00, D 12:00", capacity_kg=60),
        "T4: C 11:00, D 12:00-12:05, E 13:00",
        replace(no_km, stops=[replace(stop, km=None) for stop in no_km.stops]),
        "Loop: A 12:00, B 13:00-13:05, C 14:00-14:05, B 15:00-15:05, D 16:00",
        train("Night: D 22:00, B 25:00-25:10, A 27:00", dates=[MONDAY - timedelta(1), MONDAY]),
        **terms | changes,
    )


def _network(**changes):
    return network_message(_spec(**changes))


def _working_network():
    """With every working rule."""
    limits = {"volume_m3": 2, "cold": 50}
    own = {"cost_per_stop": 1, "cost_per_day": 0, "crews": 2, "crew_lead_min": 0, "shared_handling": False}
    return _network(
        first_train=train(
            "T1: A 08:00, B 09:00-09:05, C 10:00-10:10, D 11:00", cost_per_run=5, capacities={"cold": 60}
        ),
        modes=scenarios.modes(cost_per_run=20, capacities=limits),
        dimensions=tuple(limits),
        cost_per_stop=2,
        cost_per_day=10,
        crews=1,
        crew_lead_min=5,
        hours="05:00-12:30 12:45-03:00",
        shared_handling=True,
        stations=[rx.Station(name="C", hours="00:00-24:00", **own)],
        closures=[scenarios.closure("B", "33:00-36:00")],
    )


def _working_shipments():
    shipments = _shipments()
    for each in shipments[::2]:
        each.loads["cold"] = 15
    return shipments


def _upheaval():
    """Most trains and stations go, a place becomes a station and a station a place, and the terms change."""
    trains = ("T1: Town 07:30, A 08:00-08:05, C 10:00", "T5: A 14:30, C 16:00-16:05, D 17:00")
    changes = {"days": 2, "currency": "CHF", "max_transfers": 0, "road_links": [road("D>E", 60, 1)]}
    return network_message(scenarios.spec(*trains, **changes))


def _shipments():
    return [
        shipment("direct", "A>C", 40, pinned=True),
        shipment("change", "A>E", 25, must_carry=True, deadline="20:00", customer="acme"),
        shipment("split", "A>D", 90, pieces=3, unserved_cost=50),
        shipment("door", "Town>Port", 10, product="overnight", volume_m3=0.1, charge=900, due="30:00"),
        shipment("loop", "B>D", 60, ready="13:30"),
        shipment("late", "D>A", 30, ready="19:00"),
    ]


def _plan():
    plan = scenarios.plan(
        direct="T1 A>C", change="T1 A>C, T4 C>E", split="2x T5 A>D | 1x Loop A>D", door="T2 A>C, Loop C>D"
    )
    return v1.Plan.FromString(encode_plan(plan))


def _solves(source, shipments):
    again = {"start_plan": _plan(), "as_of": stamp("08:40")}
    genetic = {"population": 6, "max_alternatives": 5}
    searches = [
        ({"iterations": 3, "threads": 2, "change_cost": 5}, again),
        ({"iterations": 3, "gap": 0.001, "skip_invalid": True}, {"start_plan": _plan()}),
        ({"algorithm": "ALGORITHM_ADAPTIVE_GA", "iterations": 2, "genetic": genetic}, again),
        ({"algorithm": "ALGORITHM_CLASSIC_GA", "iterations": 2, "genetic": genetic}, {}),
        ({"algorithm": "ALGORITHM_EXACT", "time_limit": {"seconds": 1}}, again),
        ({}, {}),
        ({}, {"validate_only": True, **again}),
    ]
    return [v1.SolveRequest(shipments=shipments, options=o, **source, **more) for o, more in searches]


def _builds():
    feed = v1.GtfsFeed(
        zip=gtfs_feeds.zipped(gtfs_feeds.tables()),
        options={
            "keep_routes": ["Main*"],
            "drop_stations": ["Dorf"],
            "merge": {"Celle": "C"},
            "join": [{"from_trip": "t", "to_trip": "1*"}],
            "keep_apart": [{"from_trip": "t", "to_trip": "t"}],
        },
    )
    return [
        v1.BuildNetworkRequest(network=_network()),
        v1.BuildNetworkRequest(network=_network(), gtfs=feed, first_day=str(MONDAY), days=3),
        v1.BuildNetworkRequest(network=_working_network()),
    ]


@cache
def planner_requests():
    """By call. Those that name their network need the first BuildNetwork to have been made."""
    sources = [{"network": _network(penalty_basis="rate")}, {"network_id": rx.build_network(_spec()).id}]
    cases = [(source, _shipments()) for source in sources]
    cases.append(({"network": _working_network()}, _working_shipments()))
    solves = [each for case in cases for each in _solves(*case)]
    enquiry = {"limit": 5, "product": "express", "ready": stamp("06:00"), "weight_kg": 10}
    return {
        "BuildNetwork": _builds(),
        "Solve": solves,
        "SolveStream": [v1.SolveStreamRequest(solve=each) for each in solves],
        "EvaluatePlan": [v1.EvaluatePlanRequest(shipments=each, plan=_plan(), **s) for s, each in cases],
        "ListItineraries": [
            v1.ListItinerariesRequest(origin="Town", destination="D", **enquiry, **each) for each, _ in cases
        ],
    }


def standard_requests():
    health = [HealthCheckRequest(), HealthCheckRequest(service="railexpress.v1.Bookings")]
    return {
        "Check": health,
        "Watch": health,
        "ServerReflectionInfo": [
            ServerReflectionRequest(list_services=""),
            ServerReflectionRequest(file_containing_symbol="railexpress.v1.Planner"),
            ServerReflectionRequest(file_by_filename="railexpress/v1/plan.proto"),
            ServerReflectionRequest(all_extension_numbers_of_type="railexpress.v1.Plan"),
            ServerReflectionRequest(
                file_containing_extension={"containing_type": "railexpress.v1.Plan", "extension_number": 1}
            ),
        ],
    }


def _legs(text):
    plan = v1.Plan.FromString(encode_plan(scenarios.plan(s=text)))
    return plan.shipments[0].parts[0].legs


def _book(*orders, **fields):
    return v1.BookRequest(customer=CUSTOMER, orders=orders, **fields)


def _event(reference, kind, **fields):
    return v1.RecordEventRequest(customer=CUSTOMER, reference=reference, kind=f"EVENT_KIND_{kind}", **fields)


def _report(name, *, withdraw=False, **fields):
    disruption = {"train": name, "service_date": str(MONDAY), **fields}
    return v1.ReportDisruptionRequest(disruption=disruption, withdraw=withdraw)


@cache
def ledger_days():
    """Requests of Bookings in an order in which each succeeds, on a clock that starts at 05:00.

    They take bookings through every state, every kind of report and more timetables. Then the ledger
    is purged, deleted and made anew.
    """
    late = {"latest_arrival": stamp("40:00")}
    forecast = _shipments()
    expected = [
        v1.ExpectedDemand(
            shipment=forecast[4], orders=1.5, from_time=stamp("06:00"), until_time=stamp("13:00")
        )
    ]
    wednesday, renamed = MONDAY + timedelta(2), "T1 renamed: A 08:00, B 09:00-09:05, C 10:00-10:10, D 11:00"
    return [
        v1.PublishTimetableRequest(network=_network()),
        v1.QuoteRequest(shipment=shipment("", "Town>D", 20, volume_m3=0.2, deadline="20:00"), limit=3),
        _book(
            v1.Order(
                shipment=shipment("direct", "A>C", 30, pinned=True), legs=_legs("T1 A>C"), max_charge=5e3
            ),
            v1.Order(shipment=shipment("change", "A>E", 20), legs=_legs("T1 A>C, T4 C>E")),
            v1.Order(shipment=shipment("dear", "A>D", 10), legs=_legs("Loop A>D"), **late),
            v1.Order(shipment=shipment("door", "Town>Port", 10, product="overnight", volume_m3=0.1)),
            idempotency_key="first",
        ),
        _book(
            v1.Order(shipment=shipment("urgent", "A>D", 15, must_carry=True, charge=700, due="12:30")),
            v1.Order(shipment=shipment("loop", "B>D", 60, ready="13:30", pieces=3), only_if_advised=True),
            v1.Order(shipment=shipment("night", "D>A", 30, ready="17:00", deadline="28:00"), **late),
            v1.Order(shipment=shipment("absent", "A>B", 5)),
            v1.Order(shipment=shipment("regretted", "B>D", 5)),
            v1.Order(shipment=shipment("tomorrow", "Town>E", 40, ready="30:00")),
            v1.Order(shipment=shipment("early", "B>D", 10, ready="30:00")),
            v1.Order(shipment=shipment("harbour", "A>Port", 10, ready="31:00")),
            mode="BATCH_MODE_ITEM_BY_ITEM",
        ),
        v1.SetPolicyRequest(
            accept="ACCEPTANCE_ADVISED",
            add_exempt=[CUSTOMER],
            remove_exempt=["rival"],
            max_hold={"seconds": 3600},
            max_held_kg=50,
            replan_interval={},
        ),
        _book(
            *(
                v1.Order(shipment=shipment(name, "A>B", 1), hold={"seconds": 900})
                for name in ("paid", "unpaid")
            )
        ),
        v1.ConfirmRequest(customer=CUSTOMER, reference="paid", idempotency_key="paid"),
        v1.AmendRequest(customer=CUSTOMER, reference="door", weight_kg=25, ready=stamp("06:30"), **late),
        v1.AmendRequest(customer=CUSTOMER, reference="regretted", legs=_legs("T3 B>D"), volume_m3=0.1),
        v1.CancelRequest(customer=CUSTOMER, reference="regretted", idempotency_key="regret"),
        v1.QuoteRequest(shipment=shipment("", "A>E", 90, pieces=2)),
        v1.CancelRequest(customer=CUSTOMER, reference="regretted"),
        *(
            v1.GetBookingRequest(customer=CUSTOMER, reference=each)
            for each in ("door", "direct", "regretted", "urgent", "tomorrow")
        ),
        v1.ListBookingsRequest(),
        v1.ListChangesRequest(),
        v1.WatchChangesRequest(customer=CUSTOMER, cursor="0", heartbeat_interval={"seconds": 1}),
        v1.WatchChangesRequest(from_now=True, page_size=5),
        v1.GetCatalogRequest(date=str(MONDAY)),
        v1.GetStatementRequest(
            customer=CUSTOMER,
            first_date=str(MONDAY),
            last_date=str(_TUESDAY),
            page_size=2,
            page_token="0/0/1",
        ),
        v1.GetStatementRequest(customer=CUSTOMER, first_date=str(MONDAY), last_date=str(MONDAY)),
        v1.GetLedgerRequest(),
        v1.ExportPlanRequest(),
        v1.PurgeLedgerRequest(before=str(MONDAY - timedelta(1)), dry_run=True),
        v1.PurgeLedgerRequest(before=str(MONDAY - timedelta(1)), cursor="0"),
        v1.ReplanRequest(forecast=forecast, expected=expected, change_cost=1, notice={"seconds": 600}),
        v1.SetClockRequest(now=stamp("08:20")),
        _event("direct", "LOADED", leg=1),
        _event("absent", "NO_SHOW"),
        _report("T1", from_station="B", delay={"seconds": 3600}),
        _report("Loop", from_station="B", from_visit=2, capacity_kg=20),
        v1.ReportStationDisruptionRequest(
            disruption=v1.StationDisruption(station="C", until_time=stamp("11:30"), closed=True),
            notice={"seconds": 300},
            idempotency_key="snow",
        ),
        v1.ReportStationDisruptionRequest(
            disruption=v1.StationDisruption(
                station="B", from_time=stamp("09:00"), until_time=stamp("34:00"), crews=1
            )
        ),
        v1.ReportStationDisruptionRequest(disruption=v1.StationDisruption(station="C"), withdraw=True),
        v1.ApplyTripUpdatesRequest(
            feed_message=snapshot("T4: C +5", "T3: D SKIPPED", "X: ADDED"),
            source="rail",
            idempotency_key="feed",
        ),
        v1.ApplyTripUpdatesRequest(source="rail", withdraw=True),
        _report("Night", cancelled=True),
        v1.GetBookingRequest(customer=CUSTOMER, reference="night"),
        v1.SetClockRequest(now=stamp("10:55")),
        _event("door", "FOUND", station="A", note="On the platform", time=stamp("10:50"), dry_run=True),
        _event("door", "LOST"),
        _event("door", "UNDO"),
        _event("direct", "UNLOADED", dry_run=True),
        _event("direct", "DELIVERED_BY_OTHER_MEANS", dry_run=True),
        _event("door", "MISSED_LOADING"),
        _report("T1", times=[{"station": "C", "arrival": stamp("10:50"), "departure": stamp("11:20")}]),
        _event("direct", "DELIVERED", time=stamp("10:52")),
        v1.ListBookingsRequest(customer=CUSTOMER, state="BOOKING_STATE_LOADED", page_size=2, page_token="0"),
        v1.ListBookingsRequest(date=str(MONDAY), station="B", train="T1", service_date=str(MONDAY)),
        v1.ListBookingsRequest(late=True, slack_below={"seconds": 3600}),
        v1.GetRisksRequest(customer=CUSTOMER, slack_below={"seconds": 3600}, limit=2),
        v1.GetStationListRequest(station="B", from_time=stamp("06:00"), until_time=stamp("30:00")),
        v1.GetStationListRequest(station="A"),
        v1.GetLedgerRequest(run_limit=2),
        v1.ListChangesRequest(customer=CUSTOMER, cursor="0", page_size=5),
        v1.PublishTimetableRequest(
            network=_network(first_train="T1: A 07:00, B 08:00-08:05, C 09:00"), effective_date=str(_TUESDAY)
        ),
        v1.AmendRequest(customer=CUSTOMER, reference="tomorrow", ready=stamp("29:00"), **late),
        _report("Night", withdraw=True),
        _event("early", "RECEIVED"),
        v1.PublishTimetableRequest(network=_upheaval(), idempotency_key="upheaval"),
        _event("direct", "LOADED"),
        v1.AmendRequest(customer=CUSTOMER, reference="tomorrow", weight_kg=30, **late),
        v1.ReplanRequest(time_limit={"nanos": 10**7}, seed=1),
        v1.GetLedgerRequest(),
        v1.ExportPlanRequest(customer=CUSTOMER),
        v1.SetClockRequest(now=stamp("53:00")),
        v1.PublishTimetableRequest(
            network=_network(first_day=wednesday, first_train=renamed, run_changes=[])
        ),
        _book(v1.Order(shipment=shipment("last", "A>B", 10, ready="54:00"))),
        v1.PublishTimetableRequest(network=_network(first_day=wednesday)),
        v1.PurgeLedgerRequest(before=str(MONDAY)),
        v1.ListLedgersRequest(),
        v1.GetCallerRequest(),
        v1.DeleteLedgerRequest(force=True, dry_run=True),
        v1.PurgeLedgerRequest(before=str(_TUESDAY), dry_run=True),
        v1.ListBookingsRequest(settled_before=str(_TUESDAY)),
        v1.PurgeLedgerRequest(before=str(_TUESDAY), exported=20, idempotency_key="purge"),
        v1.ListChangesRequest(page_size=3),
        v1.DeleteLedgerRequest(force=True, idempotency_key="delete"),
        v1.PublishTimetableRequest(network=_network(first_day=MONDAY + timedelta(2))),
    ]
