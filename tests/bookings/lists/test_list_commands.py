"""Who may read the lists, their commands, and the examples of docs/reference/lists.md."""

from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest
from support.command import blocks_of, railexpress, run_block
from support.scenarios import at
from support.servers.ledgers import Desk, stamp
from support.servers.serving import call_error, serving
from support.servers.snapshots import FeedDesk

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress_client import Client

HOLDERS = {
    "railway": ({Right.BOOK, Right.OPERATE},),
    "acme": ({Right.BOOK},),
    "platform": ({Right.SCAN}, ["Central"]),
}


@pytest.fixture(scope="module")
def morning(tmp_path_factory):
    """The ledger of the manual's examples."""
    folder = tmp_path_factory.mktemp("lists")
    file, url = folder / "tokens.toml", f"sqlite:///{folder}/ledger.sqlite"
    tokens = {name: add_token(file, name, *rights) for name, rights in HOLDERS.items()}
    with ExitStack() as stack:
        server, _ = stack.enter_context(serving(tokens=file, database=url, now=at("05:00")))
        clients = {
            name: stack.enter_context(Client(server.address, token=each)) for name, each in tokens.items()
        }
        desk = FeedDesk(server, clients["railway"], "default")
        desk.publish(
            "101: North 08:00, Central 09:00-09:05, South 10:00",
            "205: Central 10:00, East 11:00",
            "307: North 08:30, West 09:30",
            "412: South 11:00, West 12:00",
        )
        desk.order("A1", "North>South", customer="acme", due="10:00")
        desk.order("A2", "North>East", 25, customer="acme", pieces=2)
        desk.order("G1", "North>West", customer="globex", deadline="11:00")
        desk.order("G2", "North>Central", 5, customer="globex")
        desk.disrupt("307", cancelled=True)
        desk.disrupt("101", delay=10)
        desk.send("101: Central +15", "412: CANCELED", at="08:20")
        closed = {
            "station": "Central",
            "from_time": stamp("12:00"),
            "until_time": stamp("15:00"),
            "closed": True,
        }
        desk.report_station_disruption(disruption=closed)
        desk.go_to("08:21")
        desks = {name: Desk(client, "default") for name, client in clients.items()}
        yield SimpleNamespace(address=server.address, tokens=tokens, **desks)


@pytest.fixture
def environment(morning, monkeypatch):
    monkeypatch.setenv("RAILEXPRESS_SERVER", morning.address)
    monkeypatch.setenv("RAILEXPRESS_TOKEN", morning.tokens["railway"])
    return monkeypatch


def test_a_customer_sees_only_its_own(morning):
    assert morning.railway.get_risks().stranded.count == 1
    own = morning.acme.get_risks()
    assert (own.stranded.count, own.late.bookings[0].lateness.seconds) == (0, 900)
    assert own.at_risk.bookings[0].slack.seconds == 300
    assert [each.reference for each in morning.acme.list_bookings(train="101").bookings] == ["A1", "A2"]
    assert not morning.acme.list_bookings(reference="G2").bookings
    assert not morning.acme.get_ledger().HasField("reported_runs")
    for call, fields in (("get_risks", {"customer": "globex"}), ("get_station_list", {"station": "Central"})):
        assert call_error(getattr(morning.acme, call), **fields).code == grpc.StatusCode.PERMISSION_DENIED


def test_a_scanner_reads_the_whole_list_of_its_own_stations_alone(morning, environment):
    listed = morning.platform.get_station_list(station="Central")
    assert listed == morning.railway.get_station_list(station="Central")
    assert (len(listed.calls), len(listed.closures)) == (2, 1)
    for station in ("North", "Nowhere"):
        error = call_error(morning.platform.get_station_list, station=station)
        assert error.code == grpc.StatusCode.PERMISSION_DENIED
    environment.setenv("RAILEXPRESS_TOKEN", morning.tokens["platform"])
    later = railexpress("ledger", "station-list", "Central", "--from", "2024-06-03 09:30", "--json").json
    assert [call["train"] for call in later["calls"]] == ["205"]


def test_the_commands_filters_reach_the_server(environment):
    flags = "--date", "2024-06-03", "--service-date", "2024-06-03", "--train", "101", "--reference", "A2"
    [found] = railexpress("bookings", *flags, "--slack-below", 6, "--json").json["bookings"]
    assert (found["reference"], found["slack"]) == ("A2", "300s")
    assert 'did you mean "Central"' in railexpress("bookings", "--station", "Centrall").err


def test_the_manuals_examples_print_what_it_shows(environment, tmp_path):
    blocks = blocks_of("reference/lists.md", "console")
    assert len(blocks) == 4
    for block in blocks:
        command, *shown = (line.split() for line in block.splitlines() if line != "...")
        printed = run_block(" ".join(command[1:]), tmp_path).out
        lines = iter(line.split() for line in printed.splitlines())
        assert all(line in lines for line in shown), printed
