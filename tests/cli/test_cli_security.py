"""Commands against a server with mutual TLS and tokens."""

import os
from functools import partial
from pathlib import Path

import click
import pytest
from support.command import railexpress
from support.servers.credentials import secured
from support.servers.serving import serving

from railexpress.cli.connection import Connection
from railexpress.cli.errors import ServerFailedError
from railexpress.cli.flags import moment
from railexpress.common.faults import InvalidInputError
from railexpress.formats.case.reader import read_case
from railexpress.formats.template import write_template
from railexpress.wire.requests import network_message
from railexpress_client import Client, v1


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """Its ledger has the timetable of the `case` fixture."""
    made = secured(folder := tmp_path_factory.mktemp("secured"))
    cert, key = made.authority.issue("client")
    made.files = {"ca": made.authority.cert, "client_cert": cert, "client_key": key}
    for name, token in made.tokens.items():
        (folder / name).write_text(f"{token}\n")
    made.token_file = folder.joinpath
    write_template(folder / "case")
    ledger = {"database": f"sqlite:///{folder}/ledger.sqlite", "now": moment("2030-06-03 06:00")}
    with serving(**made.settings, tls_client_ca=made.authority.cert, **ledger) as (server, _):
        made.address = server.address
        with Connection(server.address, **made.files, token_file=folder / "dispatch").open(Client) as client:
            network = network_message(read_case(folder / "case").spec)
            client.publish_timetable(v1.PublishTimetableRequest(network=network))
        yield made


@pytest.fixture
def as_holder(made, monkeypatch, in_process):
    """Runs a command with everything about the connection in variables."""

    def run(holder, *arguments, status=0):
        for name, value in {"server": made.address, "token": made.tokens[holder], **made.files}.items():
            monkeypatch.setenv(f"RAILEXPRESS_{name.upper()}", str(value))
        return in_process(*arguments, status=status)

    return run


def failure(kind, address, **flags):
    with pytest.raises(kind) as caught, Connection(address, **flags).open(Client) as client:
        client.get_ledger(v1.GetLedgerRequest())
    return str(caught.value)


def test_a_customer_books_lists_and_cancels_as_itself(as_holder, case):
    assert as_holder("acme", "book", case, "--json").json["booked"] == 4
    assert as_holder("acme", "ledger", "cancel", "A1", "--json").json["booking"]["customer"] == "acme"
    assert as_holder("acme", "bookings", "--json").json["states"] == {"booked": 3, "cancelled": 1}
    assert "right to operate" in as_holder("acme", "bookings", "--out", case / "plan.csv", status=3).err
    assert "Only operators see" in as_holder("acme", "ledger", "show").out


def test_only_who_may_operate_and_book_makes_a_ledger_and_books_for_others(as_holder, case):
    flags = ("--ledger", "own", "--customer", "globex", "--json")
    assert as_holder("railway", "book", case, *flags).json["booked"] == 4
    assert as_holder("globex", "bookings", *flags).json["states"] == {"booked": 4}
    assert "naming another customer" in as_holder("acme", "bookings", *flags, status=3).err


def test_book_explains_what_a_customer_may_not_do(as_holder, case):
    missing = as_holder("globex", "book", case, "--ledger", "new", status=2).err
    assert 'no ledger "new", and only an operator may make one' in missing
    header = "id,origin,destination,product,weight_kg,ready,charge\n"
    (case / "shipments.csv").write_text(f"{header}cheap,North,South,next_day,1,2030-06-03 08:00,0.01\n")
    denied = as_holder("globex", "book", case, status=3).err
    assert 'setting shipment "cheap"\'s charge needs a token with the right to operate' in denied


def test_a_customers_order_that_was_ready_in_the_past_is_known_again(as_holder, case):
    def book(kg):
        header = "id,origin,destination,product,weight_kg,ready\n"
        (case / "shipments.csv").write_text(f"{header}early,North,South,next_day,{kg},2030-06-03 05:00\n")
        answer = as_holder("globex", "book", case, "--json").json
        return answer["booked"], answer["booked_already"]

    assert [book(900_000), book(1), book(1)] == [(0, 0), (1, 0), (1, 1)]


def test_an_order_whose_due_time_has_seconds_is_known_again(as_holder, case):
    header = "id,origin,destination,product,weight_kg,ready,due\n"
    row = "exact,North,South,next_day,1,2030-06-03 08:00,2030-06-04 12:00:30\n"
    (case / "shipments.csv").write_text(header + row)
    flags = ("--ledger", "seconds", "--json")
    answers = [as_holder("railway", "book", case, *flags, *more).json for more in ((), ("--accept-late",))]
    assert [(each["booked"], each["booked_already"]) for each in answers] == [(1, 0), (1, 1)]


def test_an_order_that_the_ledger_does_not_know_is_traced_to_its_row(as_holder, case):
    for file in case.iterdir():
        file.write_bytes(file.read_bytes().replace(b"Harbour", b"Port"))
    rows = (case / "shipments.csv").read_bytes().splitlines(keepends=True)
    (case / "shipments.csv").write_bytes(rows[0] + rows[2])
    (fault,) = as_holder("globex", "book", case, "--skip-invalid", "--json").json["skipped"]
    assert "shipments.csv, row 2" in fault["place"]
    assert fault["message"].startswith('in the ledger, unknown station "Port"')


def test_a_planner_solves_a_case_that_a_ledger_has_published(made, case):
    values = {"server": made.address, "token_file": made.token_file("planner"), **made.files}
    flags = [f"--{name.replace('_', '-')}={value}" for name, value in values.items()]
    run = railexpress("solve", case, *flags, "--json", env={**os.environ, "RAILEXPRESS_TOKEN": "unused"})
    assert run.json["carried"] == 4


def test_a_refused_token_gets_advice(made, tmp_path):
    def advice(token_file):
        return failure(ServerFailedError, made.address, **made.files, token_file=token_file)

    (tmp_path / "old").write_text("revoked")
    assert "needs a token; give it with --token-file" in advice(None)
    assert f"does not accept the token in {tmp_path / 'old'}" in advice(tmp_path / "old")
    assert "needs a token with the right to book or operate; ask" in advice(made.token_file("planner"))


def test_each_tls_mismatch_gets_its_advice(made, server):
    advice = partial(failure, ServerFailedError)
    assert "if it uses TLS, add --tls" in advice(made.address)
    assert "may want a --client-cert" in advice(made.address, ca=made.files["ca"])
    untrusted = railexpress("bookings", "--server", made.address, "--tls", status=3).err
    assert untrusted.startswith("error: ")
    assert "give its authority's with --ca" in untrusted
    assert "does not use TLS" in advice(server, tls=True)
    # The same socket, by a name that the certificate does not list.
    alias = made.address.replace("127.0.0.1", "[::ffff:127.0.0.1]")
    assert "for another name" in advice(alias, **made.files)


def test_bad_credentials_are_bad_input_and_no_token_is_repeated(made, tmp_path):
    token = made.tokens["acme"]
    (tmp_path / "two").write_text(f"{token}\n{token}\n")
    for path, complaint in ((tmp_path / "two", "printable ASCII"), (Path(token), "names no file")):
        message = failure(InvalidInputError, made.address, **made.files, token_file=path)
        assert complaint in message
        assert token not in message
    assert "cannot be read" in failure(click.ClickException, made.address, ca=tmp_path / "none")
    assert "go together" in failure(click.UsageError, made.address, client_key=made.files["client_key"])
    not_known_as_loopback = f"ipv4:{made.address}"
    assert "add --tls" in failure(
        InvalidInputError, not_known_as_loopback, token_file=made.token_file("acme")
    )


def test_a_flag_of_the_connection_needs_a_server(case):
    assert "--tls needs --server" in railexpress("solve", case, "--tls", status=2).err
