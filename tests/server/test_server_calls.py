"""What each call answers."""

import io
import zipfile
from datetime import datetime
from zoneinfo import ZoneInfo

import grpc
import pytest
from google.protobuf.descriptor_pool import DescriptorPool
from grpc_health.v1 import health_pb2, health_pb2_grpc
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase
from support.servers.serving import call_error, metric, paper, paper_request, scrape

from railexpress import planner
from railexpress_client import v1

FEED = {
    "agency.txt": "agency_name,agency_url,agency_timezone\nRail,https://example.org,Europe/Berlin",
    "routes.txt": "route_id,route_short_name,route_type\nr,IC,2\nb,Coach,3",
    "trips.txt": "route_id,service_id,trip_id,trip_short_name\nr,s,t,101\nb,s,u,900",
    "calendar_dates.txt": "service_id,date,exception_type\ns,20300603,1",
    "stops.txt": "stop_id,stop_name,stop_lat,stop_lon\nn,North,53.5,10\ns,South,48.1,11.5",
    "stop_times.txt": "trip_id,arrival_time,departure_time,stop_id,stop_sequence\n"
    "t,09:00:00,09:00:00,n,1\nt,15:00:00,15:00:00,s,2\nu,10:00:00,10:00:00,n,1\nu,20:00:00,20:00:00,s,2",
}


def feed_request(files=FEED, **options):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w") as writer:
        for name, text in files.items():
            writer.writestr(name, text)
    rules = paper_request().network.rules
    rules.timezone = ""
    feed = {"zip": archive.getvalue(), "options": options}
    return v1.BuildNetworkRequest(network={"rules": rules}, gtfs=feed, first_day="2030-06-03", days=1)


def test_a_network_has_the_id_and_the_graph_that_it_has_in_process(client):
    network = planner.build_network(paper().spec)
    built = client.build_network(v1.BuildNetworkRequest(network=paper_request().network))
    assert built.network_id == network.id
    assert (built.statistics.stations, built.statistics.trains, built.statistics.runs) == (6, 15, 30)
    assert set(built.statistics.arcs) == {"storage", "loading", "transport", "stop", "unloading", "virtual"}
    assert dict(built.statistics.nodes) == planner.statistics(network).nodes
    assert "Harbin" in built.locations


def test_a_request_can_set_other_dates(client):
    request = v1.BuildNetworkRequest(network=paper_request().network, first_day="2024-02-29", days=1)
    built = client.build_network(request)
    asked = v1.ListItinerariesRequest(network_id=built.network_id, origin="Anshan", destination="Harbin")
    found = client.list_itineraries(asked).itineraries
    assert built.statistics.runs == 15
    assert {leg.service_date for itinerary in found for leg in itinerary.legs} == {"2024-02-29"}


def test_a_gtfs_feed_is_planned(client):
    built = client.build_network(feed_request())
    assert built.statistics.runs == 1
    assert any("coordinates" in warning for warning in built.warnings)
    ready = datetime(2030, 6, 3, 8, tzinfo=ZoneInfo("Europe/Berlin"))
    order = v1.Shipment(
        id="a", origin="North", destination="South", product="next_day", weight_kg=9, ready=ready
    )
    solution = client.solve(v1.SolveRequest(network_id=built.network_id, shipments=[order])).solution
    (leg,) = solution.plan.shipments[0].parts[0].legs
    assert leg.departure.ToDatetime(ready.tzinfo) == ready.replace(hour=9)


def test_a_gtfs_feed_takes_options_and_the_requests_own_trains_and_stations(client):
    request = feed_request(all_route_types=True)
    stops = [
        {"station": "South", "departure": {"seconds": 18000}, "km": 0},
        {"station": "North", "arrival": {"seconds": 36000}, "km": 700},
    ]
    request.network.trains.add(id="inspection", mode="confirmation", stops=stops)
    request.network.stations.add(name="North", no_freight=True)
    built = client.build_network(request)
    asked = v1.ListItinerariesRequest(network_id=built.network_id, origin="North", destination="South")
    assert built.statistics.runs == 3
    assert not client.list_itineraries(asked).itineraries


@pytest.mark.parametrize(
    ("spoil", "field", "cause"),
    [
        (lambda r: setattr(r.gtfs, "zip", b"not a zip"), "gtfs.zip", "zip"),
        (lambda r: setattr(r.gtfs, "zip", b""), "gtfs.zip", "required"),
        (
            lambda r: setattr(r.network.rules, "timezone", "Asia/Tokyo"),
            "network.rules.timezone",
            "Europe/Berlin",
        ),
        (lambda r: setattr(r, "first_day", "2030-6-3"), "first_day", "YYYY-MM-DD"),
        (lambda r: setattr(r, "days", 0), "days", "0"),
        (lambda r: r.network.rules.modes.pop("piggyback"), "gtfs.zip", "piggyback"),
        (lambda r: r.ClearField("network"), "network", "required"),
    ],
)
def test_a_bad_request_with_a_feed(client, spoil, field, cause):
    request = feed_request()
    spoil(request)
    (fault,) = call_error(client.build_network, request).faults
    assert fault.field == field
    assert cause in fault.description


def test_a_fault_in_a_feed_names_its_file_and_row(client):
    files = FEED | {"stop_times.txt": FEED["stop_times.txt"].replace("15:00:00,15", "soon,15")}
    assert (
        "stop_times.txt, row 3" in call_error(client.build_network, feed_request(files)).faults[0].description
    )


def test_the_plan_of_a_response_is_valid_input(client):
    request = paper_request()
    solution = client.solve(request).solution
    client.build_network(v1.BuildNetworkRequest(network=request.network))
    again = {"network_id": solution.network_id, "shipments": request.shipments}
    evaluation = client.evaluate_plan(v1.EvaluatePlanRequest(plan=solution.plan, **again)).evaluation
    assert not evaluation.violations
    assert evaluation.totals == solution.totals
    assert 0 < solution.totals.profit <= solution.bound

    request = paper_request(start_plan=solution.plan, **again)
    request.options.change_cost = 1e6
    steady = client.solve(request).solution
    assert {change.kind for change in steady.changes} <= {v1.ChangeKind.CHANGE_KIND_ADDED}
    assert steady.totals.profit >= solution.totals.profit


def test_changes_only_answers_with_the_shipments_that_changed(client):
    plan = client.solve(paper_request()).solution.plan
    next(each for each in plan.shipments if each.parts).ClearField("parts")
    whole, brief = (
        client.solve(paper_request(start_plan=plan, changes_only=only)).solution for only in (False, True)
    )
    assert (brief.totals, brief.changes) == (whole.totals, whole.changes)
    assert 0 < len(brief.plan.shipments) < len(whole.plan.shipments)
    parts = {each.id: each.parts for each in whole.plan.shipments}
    assert [(each.id, each.parts) for each in brief.plan.shipments] == [
        (change.shipment, parts[change.shipment]) for change in whole.changes
    ]


def test_each_call_gets_the_inline_network_that_it_sent(client):
    first, second = paper_request(), paper_request()
    del second.network.trains[0]
    ids = [client.solve(request).solution.network_id for request in (first, first, second, first)]
    assert ids[0] == ids[1] == ids[3] != ids[2]


def test_each_shipment_has_parts_or_a_reason(client):
    request = paper_request()
    solution = client.solve(request).solution
    planned = solution.plan.shipments
    assert [each.id for each in planned] == [each.id for each in request.shipments]
    assert all(bool(each.parts) != bool(each.reason) for each in planned)
    assert sum(part.revenue for each in planned for part in each.parts) == pytest.approx(
        solution.totals.revenue
    )
    blocked = [(each, solution.resources[row]) for each in planned for row in each.full_resources]
    assert blocked
    assert all(full.capacity_kg - full.load_kg < each.weight_kg for each, full in blocked)


def test_a_plan_that_breaks_a_rule_is_a_result(client):
    request = paper_request()
    asked = v1.ListItinerariesRequest(network=request.network, origin="Anshan", destination="Harbin", limit=1)
    (itinerary,) = client.list_itineraries(asked).itineraries
    plan = {"shipments": [{"id": each.id, "parts": [{"legs": itinerary.legs}]} for each in request.shipments]}
    asked = v1.EvaluatePlanRequest(network=request.network, shipments=request.shipments, plan=plan)
    kinds = {violation.kind for violation in client.evaluate_plan(asked).evaluation.violations}
    assert v1.ViolationKind.VIOLATION_KIND_OVER_CAPACITY in kinds
    assert v1.ViolationKind.VIOLATION_KIND_UNKNOWN_RIDE not in kinds


@pytest.mark.parametrize("algorithm", v1.Algorithm.values()[1:])
def test_each_algorithm_runs_in_a_worker(client, algorithm):
    request = paper_request(options={"algorithm": algorithm, "threads": 1})
    del request.shipments[6:]
    solution = client.solve(request).solution
    assert solution.algorithm == algorithm
    assert solution.totals.profit > 0
    assert solution.HasField("bound") != v1.Algorithm.Name(algorithm).endswith("_GA")


def test_no_shipments_give_an_empty_plan(client):
    solution = client.solve(paper_request(shipments=[])).solution
    assert solution.HasField("plan")
    assert solution.totals == v1.Totals()


def test_health_and_reflection(server):
    with grpc.insecure_channel(server.address) as channel:
        health = health_pb2_grpc.HealthStub(channel)
        for service in ("", "railexpress.v1.Planner"):
            asked = health_pb2.HealthCheckRequest(service=service)
            assert health.Check(asked).status == health_pb2.HealthCheckResponse.SERVING
        described = DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
        methods = set(described.FindServiceByName("railexpress.v1.Planner").methods_by_name)
    assert methods == {"BuildNetwork", "Solve", "SolveStream", "EvaluatePlan", "ListItineraries"}


def test_metrics_count_calls_and_solves(server, client):
    def readings():
        return [
            metric(server, "grpc_server_started_total", grpc_method="Solve", grpc_type="unary"),
            metric(server, "grpc_server_handled_total", grpc_method="Solve", grpc_code="OK"),
            metric(server, "grpc_server_handled_total", grpc_method="Solve", grpc_code="InvalidArgument"),
            metric(server, "grpc_server_handling_seconds_count", grpc_service="railexpress.v1.Planner"),
            metric(server, "railexpress_solves_total", algorithm="auto", outcome="feasible"),
            metric(server, "railexpress_solves_total", algorithm="auto", outcome="invalid"),
            metric(server, "railexpress_solve_duration_seconds_count", algorithm="auto"),
            metric(server, "railexpress_offered_kilograms_total"),
            metric(server, "railexpress_carried_kilograms_total"),
        ]

    before = readings()
    totals = client.solve(paper_request()).solution.totals
    call_error(client.solve, paper_request(shipments=[{"id": "a"}]))
    added = [now - then for now, then in zip(readings(), before, strict=True)]
    assert added == pytest.approx([2, 1, 1, 2, 1, 1, 2, totals.offered_kg, totals.carried_kg])


def test_no_label_takes_a_users_text(server, client):
    call_error(client.solve, paper_request(network_id="intruder"))
    with grpc.insecure_channel(server.address) as channel, pytest.raises(grpc.RpcError):
        channel.unary_unary("/railexpress.v1.Planner/intruder")(b"")
    assert "intruder" not in scrape(server)
