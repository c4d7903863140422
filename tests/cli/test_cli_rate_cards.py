"""Rate cards from the command line, here and on a server."""

import re
import shlex
from pathlib import Path

import pytest
from support.case_files import RULES, orders, save_case
from support.command import blocks_of
from support.scenarios import at
from support.servers.ledgers import Desk, shipment
from support.servers.serving import serving

from railexpress.cli.commands import book
from railexpress.cli.ledger import planning
from railexpress.wire import requests
from railexpress_client import v1

RATES = """\
product,from_kg,customer,origin,destination,minimum_charge,rate_per_kg,rate_per_kg_km
next_day,0,007,,,40,2.5,
next_day,1500,007,,,,1.25,
next_day,0,,Aach,Bühl,,,0.03
"""
JUNE = RULES.replace("2024-03-04", "2024-06-03")
READY = "2024-06-03 08:00"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('ledger') / 'ledger.sqlite'}"
    with serving(database=url, now=at("05:00")) as (server, client):
        yield server.address, client


def test_the_guide(in_process, tmp_path, monkeypatch, service):
    guide = "how-to/set-contract-prices.md"
    monkeypatch.chdir(tmp_path)
    (_, *init), (_, *solve) = map(shlex.split, blocks_of(guide))
    in_process(*init)
    rates, shipments = blocks_of(guide, "csv")
    rules = "money_decimals = 2\n" + (tmp_path / "case/rules.toml").read_text(encoding="utf-8")
    for name, text in {"rates.csv": rates, "shipments.csv": shipments, "rules.toml": rules}.items():
        (tmp_path / "case" / name).write_text(text, encoding="utf-8")
    page = (Path(__file__).parents[2] / "docs" / guide).read_text(encoding="utf-8")
    stated = {name: float(charge) for name, charge in re.findall(r"\| `(\w+)` \| ([\d.]+) \|", page)}
    for where in ((), ("--server", service[0])):
        assert in_process(*solve, *where, "--json").json["revenue"] == pytest.approx(sum(stated.values()))


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ("next_day,5,x,,,,1,", 'from_kg: the card of "next_day" for customer "x" begins at 5 kg'),
        ("next_day,1500,007,,,,1,", "from_kg: duplicate break at 1500 kg"),
        ("next_day,,x,,,,1,", "from_kg: "),
        ("next_day,0,,,,,,", "rate_per_kg: a rate needs"),
        ("next_day,0,,,,,1,1", "rate_per_kg_km: give rate_per_kg or rate_per_kg_km, not both"),
        ("next_day,0,,Aach,,,1,", "destination: is blank; give both ends"),
        ("next_day,0,,Ach,Celle,,1,", 'origin: unknown station "Ach" (did you mean "Aach"?)'),
        ("same_day,0,,,,,1,", 'product: unknown product "same_day"'),
        ("next_day,0,#N/A,,,,1,", "customer: "),
    ],
)
def test_a_fault_has_its_file_row_and_column(in_process, tmp_path, row, expected):
    failed = in_process("check", save_case(tmp_path, rates=f"{RATES}{row}\n"), status=2)
    assert f"rates.csv, row 5, column {expected}" in " ".join((failed.out + failed.err).split())


def test_skipped_rows_take_their_customers_with_them(in_process, tmp_path):
    listed = orders(customer=["x", "x", "007"], weight_kg=["heavy", "-1", "20"])
    folder = save_case(tmp_path, rates=RATES, shipments=listed)
    assert in_process("solve", folder, "--skip-invalid", "--json").json["revenue"] == 50


def test_book_places_each_order_for_its_customer(in_process, tmp_path, service):
    listed = orders(customer=["007", "", "007"], charge=["", "", "9.5"], ready=[READY] * 3)
    folder = save_case(tmp_path, rules=f"money_decimals = 0\n{JUNE}", shipments=listed, rates=RATES)
    desk = Desk(service[1])
    flags = ("--server", service[0], "--ledger", desk.ledger, "--json")
    in_process("ledger", "publish", folder, *flags)
    earlier = shipment("s2", "Aach>Bühl", 12.5, product="next_day", ready="08:00", charge=9.5)
    desk.book(customer="007", orders=[v1.Order(shipment=earlier)])
    assert [in_process("book", folder, *flags).json["booked_already"] for _ in range(2)] == [1, 3]
    found = {each.reference: (each.customer, each.charge) for each in desk.everything()}
    assert found == {"s0": ("007", 40), "s1": ("local", 38), "s2": ("007", 10)}
    assert (
        "row 2, column customer" in in_process("book", folder, *flags[:-1], "--customer", "x", status=2).err
    )


@pytest.mark.parametrize(
    ("ignored", "files"),
    [
        ("the rate cards", {"rates": RATES}),
        ("money_decimals", {"rules": f"money_decimals = 0\n{JUNE}"}),
        ("the transfer rules", {"transfer_rules": "station,forbidden\nBühl,yes\n"}),
    ],
)
def test_a_server_that_ignores_newer_terms_is_found_out(
    in_process, tmp_path, service, monkeypatch, ignored, files
):
    whole = requests.network_message

    def as_an_older_server_reads_it(spec):
        message = whole(spec)
        message.ClearField("rates")
        message.ClearField("transfer_rules")
        message.rules.ClearField("money_decimals")
        return message

    folder = save_case(tmp_path / "case", **{"rules": JUNE, "shipments": orders(ready=[READY]), **files})
    plan, name = tmp_path / "plan.csv", Desk(service[1]).ledger
    commands = [("solve", folder, "--out", plan), ("evaluate", folder, plan)]
    commands += [("itineraries", folder, "Aach", "Celle")] * ("transfer_rules" in files)
    for command in commands:
        in_process(*command, "--server", service[0])
    for module in (requests, book, planning):
        monkeypatch.setattr(module, "network_message", as_an_older_server_reads_it)
    commands += [(*words, folder, "--ledger", name) for words in (["book"], ["ledger", "publish"])]
    for command in commands:
        failed = in_process(*command, "--server", service[0], status=2)
        assert f"has ignored {ignored}" in " ".join(failed.err.split())
    assert name not in [each.name for each in service[1].list_ledgers(v1.ListLedgersRequest()).ledgers]
