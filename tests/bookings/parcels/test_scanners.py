"""What a token with the right to scan can do, what a customer sees of events, and the commands."""

import json
from contextlib import ExitStack
from types import SimpleNamespace

import grpc
import pytest
from click.testing import CliRunner
from support.scenarios import at
from support.servers.ledgers import Desk, rides, stamp
from support.servers.parcels import TRAINS, story
from support.servers.serving import call_error, serving

from railexpress import InvalidInputError
from railexpress.cli import railexpress
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token, read_tokens
from railexpress_client import Client, v1

HOLDERS = {
    "railway": ({Right.OPERATE, Right.BOOK}, []),
    "acme": ({Right.BOOK}, []),
    "platform": ({Right.SCAN}, ["A"]),
    "agent": ({Right.SCAN, Right.BOOK}, ["X", "B"]),
}


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scanners")
    tokens = {name: add_token(folder / "tokens.toml", name, *held) for name, held in HOLDERS.items()}
    for name, token in tokens.items():
        (folder / name).write_text(token)
    settings = {
        "tokens": folder / "tokens.toml",
        "database": f"sqlite:///{folder}/ledger",
        "now": at("05:00"),
    }
    with ExitStack() as stack:
        server, _ = stack.enter_context(serving(**settings))
        clients = {name: stack.enter_context(Client(server.address, token=tokens[name])) for name in tokens}
        yield SimpleNamespace(address=server.address, folder=folder, clients=clients)


@pytest.fixture
def desks(guarded):
    railway = Desk(guarded.clients["railway"])
    railway.publish(*TRAINS)
    railway.order("p", "A>C", customer="acme", charge=4321.5, key="first")
    railway.go_to("07:55")
    return SimpleNamespace(**{name: Desk(client, railway.ledger) for name, client in guarded.clients.items()})


def run(*arguments):
    result = CliRunner().invoke(railexpress, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result


def denied(call, *arguments, **fields):
    error = call_error(call, *arguments, **fields)
    assert error.code == grpc.StatusCode.PERMISSION_DENIED, error
    return error.message


def test_a_scanner_records_at_its_own_stations_and_learns_no_charge(desks):
    request = {"customer": "acme", "reference": "p", "kind": "EVENT_KIND_LOADED", "idempotency_key": "first"}
    for replayed in (False, True):
        answer = desks.platform.record_event(**request, note="dented")
        assert (answer.replayed, rides(answer.booking.legs)) == (replayed, "T1 A>B, T2 B>C")
        assert not any(each in str(answer) for each in ("4321", "charge", "bill", "promised", "due"))
    assert 'only at "A"' in denied(desks.platform.event, "p", "found", customer="acme", station="X")
    assert call_error(desks.agent.event, "p", "unloaded", customer="acme").faults[0].field == "station"
    assert call_error(desks.platform.event, "p", "loaded").faults[0].field == "customer"
    assert "charge" not in str(desks.agent.event("p", "found", customer="acme", station="X"))

    seen_by = {
        name: getattr(desks, name).get_booking(reference="p", customer="acme") for name in ("railway", "acme")
    }
    event = seen_by["railway"].history[1].event
    assert (event.station, event.recorded_by, event.note) == ("A", "platform", "dented")
    assert story(desks.acme, "p") == "booked loaded found"
    assert not any(each in str(seen_by["acme"]) for each in ("dented", "platform", "agent"))


def test_a_scanner_cannot_end_a_booking_or_choose_a_time(desks):
    for kind in ("no_show", "lost", "delivered_by_other_means"):
        assert "right to operate" in denied(desks.platform.event, "p", kind, customer="acme")
    for fields in ({"time": stamp("07:50")}, {"dry_run": True}):
        assert "right to operate" in denied(desks.platform.event, "p", "loaded", customer="acme", **fields)
    assert "another customer" in denied(desks.agent.find, "p", customer="acme")
    assert story(desks.acme, "p") == "booked"


def test_a_scanner_undoes_only_its_own_events(desks):
    desks.railway.event("p", "received", customer="acme")
    desks.platform.event("p", "loaded", customer="acme")
    denied(desks.agent.event, "p", "undo", customer="acme")
    desks.platform.event("p", "undo", customer="acme")
    denied(desks.platform.event, "p", "undo", customer="acme")
    assert story(desks.acme, "p") == "booked received (loaded) undo"


def test_a_scanner_reads_the_whole_lists_of_its_stations_and_no_others(desks):
    desks.railway.report_station("B", "13:00", "13:30", closed=True)
    listed = desks.railway.get_station_list(station="B")
    assert (len(listed.calls), len(listed.closures)) == (2, 1)
    assert desks.agent.get_station_list(station="B") == listed
    assert denied(desks.agent.get_station_list, station="A") == denied(
        desks.agent.get_station_list, station="?"
    )


def test_each_caller_is_told_what_its_own_token_says(guarded):
    told = {name: client.get_caller(v1.GetCallerRequest()) for name, client in guarded.clients.items()}
    assert told["agent"] == v1.GetCallerResponse(
        customer="agent", rights=["book", "scan"], stations=["B", "X"]
    )
    assert told["railway"] == v1.GetCallerResponse(customer="railway", rights=["book", "operate"])


@pytest.mark.parametrize(
    ("rights", "stations", "cause"),
    [
        (["scan"], [], "is required for the right to scan"),
        (["book"], ["A"], "is only for a token with the right to scan"),
        (["scan", "operate"], ["A"], "cannot limit the right to operate"),
        (["scan"], ["A "], "with no space at its ends"),
    ],
)
def test_the_stations_of_a_token_must_suit_its_rights(tmp_path, rights, stations, cause):
    with pytest.raises(InvalidInputError, match=f"--station.*{cause}"):
        add_token(tmp_path / "tokens.toml", "x", set(map(Right, rights)), stations)
    entry = f'[[tokens]]\ncustomer = "x"\nrights = {rights}\nstations = {stations}\nsha256 = "{"0" * 64}"'
    with pytest.raises(InvalidInputError, match=f"token 1.*stations .*{cause}"):
        read_tokens(tmp_path, entry.encode())


def test_the_command_makes_a_scanners_token(tmp_path):
    file = tmp_path / "tokens.toml"
    run("token", file, "--customer", "x", "--rights", "scan", "--station", '北京, "南"', "--station", "A")
    [holder] = read_tokens(file, file.read_bytes()).values()
    assert (holder.rights, holder.stations) == ({Right.SCAN}, {'北京, "南"', "A"})


def test_the_commands_record_events_and_mark_what_is_presumed(guarded, desks):
    def command(holder, *arguments):
        place = "--server", guarded.address, "--token-file", guarded.folder / holder
        ledger = () if "list" in arguments else ("--ledger", desks.railway.ledger)
        return " ".join(run(*arguments, *place, *ledger).stdout.split())

    def event(holder, *arguments):
        return command(holder, "ledger", "event", "p", *arguments, "--customer", "acme")

    desks.railway.order("unseen", "B>C")
    assert "acme p loaded A to C" in event("platform", "loaded", "--note", "[b]dented")
    assert "known already" in event("platform", "loaded")
    desks.railway.go_to("11:30")
    assert "acme p lost" in event("railway", "lost", "--dry-run")
    event("railway", "lost", "--time", "2024-06-03 11:10")
    assert "2 bookings, 1 lost, 1 delivered (presumed)" in command("railway", "bookings")
    listed = json.loads(command("railway", "bookings", "--presumed", "--json"))
    assert (listed["states"], listed["presumed"]) == ({"delivered": 1}, {"delivered": 1})
    assert "1 (1 presumed)" in command("railway", "ledger", "list")
    event("railway", "undo", "--undo-version", "3")
    shown = command("railway", "ledger", "booking", "p", "--customer", "acme")
    for part in (
        "p of acme: delivered (presumed)",
        "platform: [b]dented",
        "11:10 lost (undone)",
        "undo of 3",
    ):
        assert part in shown
    assert len(json.loads(command("acme", "ledger", "booking", "p", "--json"))["history"]) == 4
