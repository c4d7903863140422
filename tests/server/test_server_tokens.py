"""Tokens: which calls each right opens, what customers may say and see, and the token file."""

import hashlib
import sqlite3
from contextlib import ExitStack, closing
from types import SimpleNamespace

import grpc
import pytest
from support import scenarios
from support.command import railexpress
from support.servers.credentials import HOLDERS
from support.servers.ledgers import Desk, shipment, stamp
from support.servers.serving import call_error, metric, paper_request, raw_call, serving, wait_until

from railexpress.common.faults import InvalidInputError
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token, read_tokens
from railexpress.wire.requests import network_message
from railexpress_client import Client, v1
from railexpress_client.v1 import bookings_pb2, planner_pb2

Code = grpc.StatusCode
TRAINS = ("T1: A 08:00, B 09:00", "T2: A 10:00, B 11:00")
SERVICES = [
    *planner_pb2.DESCRIPTOR.services_by_name.values(),
    *bookings_pb2.DESCRIPTOR.services_by_name.values(),
]
REFLECTION = "grpc.reflection.v1alpha.ServerReflection/ServerReflectionInfo"
METHODS = [
    *(f"{service.full_name}/{each.name}" for service in SERVICES for each in service.methods),
    REFLECTION,
]
READS = (
    "GetBooking ListBookings ListChanges WatchChanges GetLedger GetCatalog GetStatement ServerReflectionInfo"
    " GetCaller GetRisks"
)
MAY_CALL = {
    "planner": "BuildNetwork Solve SolveStream EvaluatePlan ListItineraries ServerReflectionInfo GetCaller",
    "platform": "RecordEvent GetStationList GetCaller ServerReflectionInfo",
    "acme": f"Quote Book Confirm Amend Cancel {READS}",
    "dispatch": f"RecordEvent PublishTimetable Replan ReportDisruption ExportPlan SetClock {READS} "
    "GetStationList ReportStationDisruption SetPolicy ListLedgers DeleteLedger PurgeLedger "
    "ApplyTripUpdates",
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tokens")
    file, database = folder / "tokens.toml", folder / "ledger.sqlite"
    tokens = {name: add_token(file, name, rights) for name, rights in HOLDERS.items()}
    tokens["platform"] = add_token(file, "platform", {Right.SCAN}, ["A"])
    with ExitStack() as stack:
        settings = {"tokens": file, "database": f"sqlite:///{database}", "now": scenarios.at("05:00")}
        server, _ = stack.enter_context(serving(**settings))
        yield SimpleNamespace(
            server=server,
            file=file,
            database=database,
            tokens=tokens,
            channel=stack.enter_context(
                grpc.insecure_channel(server.address, [("grpc.enable_http_proxy", 0)])
            ),
            clients={
                name: stack.enter_context(Client(server.address, token=tokens[name])) for name in tokens
            },
        )


@pytest.fixture
def desks(guarded):
    """Each holder's desk at one new ledger."""
    railway = Desk(guarded.clients["railway"])
    railway.publish(*TRAINS)
    return SimpleNamespace(**{name: Desk(client, railway.ledger) for name, client in guarded.clients.items()})


def status(guarded, method, authorization):
    metadata = [] if authorization is None else [("authorization", authorization)]
    return raw_call(guarded.channel, method, b"", metadata=metadata).code()


def denied(call, *arguments, **keywords):
    error = call_error(call, *arguments, **keywords)
    assert error.code == Code.PERMISSION_DENIED
    return error.message


@pytest.mark.parametrize("method", METHODS)
def test_each_call_rejects_a_missing_wrong_or_under_privileged_token(guarded, method):
    good = guarded.tokens["railway"]
    digest = hashlib.sha256(good.encode()).hexdigest()
    for wrong in (None, "", "Bearer", good, f"Basic {good}", f"Bearer {good[:-1]}", f"Bearer {digest}"):
        assert status(guarded, method, wrong) == Code.UNAUTHENTICATED
    admitted = (Code.OK, Code.INVALID_ARGUMENT, Code.NOT_FOUND)
    for holder, allowed in MAY_CALL.items():
        expected = admitted if method.partition("/")[2] in allowed.split() else [Code.PERMISSION_DENIED]
        assert status(guarded, method, f"Bearer {guarded.tokens[holder]}") in expected, holder
    assert status(guarded, method, f"bearer {good}") in admitted


def test_health_needs_no_token(guarded):
    assert status(guarded, "grpc.health.v1.Health/Check", None) == Code.OK


def test_a_customer_sees_and_changes_only_its_own_bookings(desks):
    assert desks.acme.order("same", "A>B", 10, key="k") == desks.globex.order("same", "A>B", 20, key="k")
    desks.globex.order("secret", "A>B", 5)
    assert [(each.customer, each.chargeable_kg) for each in desks.acme.everything()] == [("acme", 10)]
    assert [each.booking.customer for each in desks.acme.list_changes().changes] == ["acme"]
    assert desks.acme.find("same", customer="acme").chargeable_kg == 10
    for call in (desks.acme.get_booking, desks.acme.cancel, desks.acme.amend):
        assert call_error(call, reference="secret").code == Code.NOT_FOUND
        assert denied(call, customer="globex", reference="secret") == denied(
            call, customer="x", reference="y"
        )
    for call in (desks.acme.list_bookings, desks.acme.list_changes):
        assert "another customer" in denied(call, customer="globex")
    assert "another customer" in denied(desks.acme.order, "forged", "A>B", 1, customer="globex")

    desks.railway.order("own", "A>B", 1)
    assert [each.customer for each in desks.dispatch.everything()] == ["acme", "globex", "globex", "railway"]
    assert desks.dispatch.find("secret", customer="globex").version == 1


@pytest.mark.parametrize(
    "term", [{"charge": 0}, {"due": "07:00"}, {"unserved_cost": 1}, {"must_carry": True}]
)
def test_only_operators_set_what_a_booking_is_worth(desks, term):
    [name] = term
    orders = [v1.Order(shipment=shipment("plain")), v1.Order(shipment=shipment("special", **term))]
    assert f"orders[1].shipment.{name} " in denied(
        desks.acme.book, orders=orders, mode="BATCH_MODE_ITEM_BY_ITEM"
    )
    assert f"shipment.{name} " in denied(desks.acme.quote, shipment=shipment(**term))
    assert desks.dispatch.everything() == []
    assert desks.railway.quote(shipment=shipment("", "A>B", **term)).offers


def test_a_customer_cannot_get_round_an_operators_charge(desks):
    desks.railway.order("cheap", "A>B", 1, charge=2, customer="acme")
    desks.acme.order("plain", "A>B", 1)
    assert "charge" in denied(desks.acme.amend, reference="plain", charge=0)
    for change in ({"weight_kg": 90}, {"volume_m3": 1}):
        assert "size" in denied(desks.acme.amend, reference="cheap", **change)
    assert desks.acme.amend(reference="cheap", ready=stamp("09:00")).booking.charge == 2
    assert desks.acme.amend(reference="plain", weight_kg=2).booking.charge == pytest.approx(20)


def test_only_operators_see_costs_and_bid_prices(desks):
    freight = shipment("", "A>B")
    full, seen = (desk.quote(shipment=freight).offers[0] for desk in (desks.railway, desks.acme))
    assert full.appraisal.cost > 0
    full.ClearField("appraisal")
    assert seen == full
    assert "only_if_advised" in denied(desks.acme.order, "probe", "A>B", 1, only_if_advised=True)

    desks.railway.order("trucked", "A>B", 1, unserved_cost=77, customer="acme")
    amend = {"customer": "acme", "reference": "trucked", "ready": stamp("06:30"), "idempotency_key": "k"}
    assert desks.railway.amend(**amend).booking.shipment.unserved_cost == 77
    answers = [
        desks.acme.amend(**amend).booking,
        desks.acme.find("trucked"),
        *desks.acme.everything(),
        *(each.booking for each in desks.acme.list_changes().changes),
        desks.acme.cancel(reference="trucked").booking,
    ]
    assert [each.shipment.unserved_cost for each in answers] == [0] * 6

    desks.globex.order("big", "A>B", 60, on="T1")
    request = {"orders": [v1.Order(shipment=shipment("more", "A>B", 60), legs=full.legs)]}
    [theirs], [ours] = (
        desk.book(**request).results[0].refusal.full_resources for desk in (desks.railway, desks.acme)
    )
    assert (theirs.train, theirs.capacity_kg, theirs.load_kg) == ("T1", 100, 60)
    assert (ours.train, ours.capacity_kg, ours.load_kg) == ("T1", 0, 0)

    desks.dispatch.disrupt("T2", capacity_kg=50)
    theirs, ours = desks.dispatch.get_ledger(), desks.acme.get_ledger()
    assert (len(theirs.publications), len(theirs.disruptions)) == (1, 1)
    assert (len(ours.publications), len(ours.disruptions), ours.timezone) == (0, 0, theirs.timezone)


def test_a_ledgers_own_network_needs_the_right_to_operate(guarded):
    planner, railway = guarded.clients["planner"], guarded.clients["railway"]
    network = network_message(scenarios.spec("OWN: A 08:00, B 09:00"))
    built = planner.build_network(v1.BuildNetworkRequest(network=network)).network_id
    ends = {"origin": "A", "destination": "B"}
    calls = [
        lambda client: client.solve(v1.SolveRequest(network_id=built)),
        lambda client: client.solve_stream(v1.SolveRequest(network_id=built)).result(),
        lambda client: client.evaluate_plan(v1.EvaluatePlanRequest(network_id=built, plan=v1.Plan())),
        lambda client: client.list_itineraries(v1.ListItinerariesRequest(network_id=built, **ends)),
    ]
    desk = Desk(railway)
    desk.publish_timetable(network_id=built, dry_run=True)
    assert all(call(planner).ByteSize() for call in calls)
    desk.publish_timetable(network_id=built)
    planner.build_network(v1.BuildNetworkRequest(network=network))
    for call in calls:
        assert "ledger" in denied(call, planner)
        assert call(railway).ByteSize()
    assert planner.list_itineraries(v1.ListItinerariesRequest(network=network, **ends)).itineraries
    assert planner.solve(paper_request()).solution.totals.transport_cost > 0


def test_a_network_that_the_database_cannot_vouch_for_is_only_for_its_builders(guarded):
    request = v1.BuildNetworkRequest(network=network_message(scenarios.spec("LOST: A 08:00, B 09:00")))
    solve = v1.SolveRequest(network_id=guarded.clients["railway"].build_network(request).network_id)

    def lose():
        with closing(sqlite3.connect(guarded.database, timeout=30)) as connection, connection:
            connection.execute("DELETE FROM networks WHERE id = ?", [solve.network_id])

    planner = guarded.clients["planner"]
    assert planner.solve(solve).HasField("solution")
    lose()
    assert call_error(planner.solve, solve).code == Code.NOT_FOUND
    planner.build_network(request)
    lose()
    metadata = [("authorization", f"Bearer {guarded.tokens['planner']}")]
    call = raw_call(
        guarded.channel, "railexpress.v1.Planner/Solve", solve.SerializeToString(), metadata=metadata
    )
    assert call.code() == Code.OK


def test_tokens_are_read_again_and_a_faulty_file_changes_nothing(guarded):
    def works(token):
        return status(guarded, REFLECTION, f"Bearer {token}") == Code.OK

    def valid():
        return metric(guarded.server, "railexpress_credentials_valid", kind="tokens")

    before = guarded.file.read_text()
    token = railexpress(
        "token", guarded.file, "--customer", 'new "一" \\', "--rights", "book, plan"
    ).out.strip()
    assert token not in guarded.file.read_text()
    wait_until(lambda: works(token))
    guarded.file.write_text(f"{before}\noops")
    wait_until(lambda: valid() == 0)
    assert works(token)
    guarded.file.write_text("")
    wait_until(lambda: not works(guarded.tokens["acme"]))
    guarded.file.write_text(before)
    wait_until(lambda: works(guarded.tokens["acme"]))
    assert (works(token), valid()) == (False, 1)


ENTRY = f'[[tokens]]\ncustomer = "a"\nrights = ["plan"]\nsha256 = "{"0" * 64}"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (f"{ENTRY}SECRET\n", "line 5: is not valid TOML"),
        ('SECRET = "a"', "may hold only"),
        (f'{ENTRY}token = "SECRET"', "token 1: has a key other than"),
        (ENTRY.replace("0" * 64, "SECRET"), "token 1: sha256 must be"),
        (ENTRY.replace("plan", "SECRET"), "token 1: rights must be"),
        (ENTRY.replace('"a"', '"SECRET\\u0000"'), "token 1: customer must be"),
        (ENTRY * 2, "token 2: sha256 is that of an earlier token"),
    ],
)
def test_a_fault_of_the_token_file_is_located_and_nothing_of_it_repeated(tmp_path, text, cause):
    (file := tmp_path / "tokens.toml").write_text(text)
    for read in (lambda: read_tokens(file, text.encode()), lambda: add_token(file, "b", [])):
        with pytest.raises(InvalidInputError, match=f"tokens.toml.*{cause}") as caught:
            read()
        assert "SECRET" not in str(caught.value)
    assert file.read_text() == text
