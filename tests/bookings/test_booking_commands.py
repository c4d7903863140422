"""book, bookings and ledger, and the examples of docs/how-to/take-bookings.md."""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from openpyxl import load_workbook
from support.command import railexpress, run_page
from support.servers.ledgers import ServerProcess
from support.servers.ports import dead_address
from support.servers.serving import paper, second_opinion

from railexpress.formats.template import paper_case

PAGE = Path(__file__).resolve().parents[2] / "docs/how-to/take-bookings.md"


@pytest.fixture(scope="module")
def address(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('ledger')}/ledger.sqlite"
    with ServerProcess("--database", url, now=f"{paper().spec.rules.first_day} 00:00") as server:
        yield server.address


def test_booking_a_case_twice_books_it_once_and_the_export_passes_the_second_opinion(
    address, shared, tmp_path
):
    flags = ("--server", address, "--ledger", "twice", "--json")
    first, again = (railexpress("book", paper_case(), *flags).json for _ in range(2))
    assert again == first | {"booked_already": first["booked"], "published": False}
    assert (first["booked_already"], first["published"]) == (0, True)
    assert first["booked"] + first["refused"] == 180
    assert first["refused"] == sum(first["refused_by_reason"].values()) > 0
    listed = railexpress("bookings", "--out", tmp_path / "plan.csv", *flags).json
    assert listed["states"] == {"booked": first["booked"]}
    verdict = second_opinion(shared, "paper", tmp_path / "plan.csv")
    assert (verdict["violations"], verdict["carried"]) == ([], first["booked"])
    other = railexpress("book", paper_case(), "--accept-late", *flags).json
    assert other["booked"] > other["booked_already"] == first["booked"]
    assert "id_reused" not in other["refused_by_reason"]


def test_book_refuses_a_timetable_that_would_break_bookings(address, tmp_path):
    flags = ("--server", address, "--ledger", "edited")
    railexpress("init", tmp_path / "case")
    rules = tmp_path / "case/rules.toml"
    booked = railexpress("book", tmp_path / "case", "--json", *flags).json["booked"]
    rules.write_text(re.sub(r"(?m)^capacity_kg = \S+", "capacity_kg = 1", rules.read_text("utf-8")), "utf-8")
    assert "would change" in railexpress("book", tmp_path / "case", *flags, status=2).err
    assert railexpress("bookings", "--json", *flags).json["states"] == {"booked": booked}


def test_failures_have_their_exit_status(address):
    assert "no ledger" in railexpress("bookings", "--server", address, "--ledger", "other", status=2).err
    with dead_address() as closed:
        assert "not available" in railexpress("book", paper_case(), "--server", closed, status=3).err


def test_the_manuals_commands_and_python_run(tmp_path, monkeypatch):
    text = PAGE.read_text("utf-8")
    now = re.search(r'railexpress serve .*--now "(.+?)"', text)[1]
    with ServerProcess("--database", f"sqlite:///{tmp_path}/ledger.sqlite", now=now) as server:
        monkeypatch.setenv("RAILEXPRESS_SERVER", server.address)
        run_page(PAGE, tmp_path)
        code = re.search(r"```python\n(.*?)```", text, re.DOTALL)[1].replace(
            "127.0.0.1:50051", server.address
        )
        printed = subprocess.check_output([sys.executable, "-c", code], text=True, env=os.environ)
        listed = json.loads(railexpress("bookings", "--customer", "acme", "--json").out)
    assert "promised" in printed
    assert [each["reference"] for each in listed["bookings"]] == ["order-1"]
    assert load_workbook(tmp_path / "plan.xlsx").sheetnames == ["Plan", "By station", "By run"]
