"""The guide that replays a snowstorm. Its commands run in this process, as there are many."""

import re
import runpy
import shlex
from pathlib import Path

from support.command import blocks_of
from support.servers.ledgers import Desk, ServerProcess, word

from railexpress import cli
from railexpress_client import Client, v1

ROOT = Path(__file__).resolve().parents[2]
PAGE = "how-to/work-a-snowstorm.md"


def run(line, monkeypatch):
    program, *arguments = shlex.split(line)
    if program == "python":
        monkeypatch.setattr("sys.argv", arguments)
        runpy.run_path(str(ROOT / arguments[0]), run_name="__main__")
    else:
        assert (program, cli.railexpress.main(arguments, standalone_mode=False) or 0) == ("railexpress", 0)


def test_the_day_goes_as_told_and_ends_with_every_parcel_accounted_for(tmp_path, monkeypatch, capsys):
    (serve,) = blocks_of(PAGE, "console")
    monkeypatch.chdir(tmp_path)
    with ServerProcess(*shlex.split(serve)[2:]) as server, Client(server.address) as client:
        monkeypatch.setenv("RAILEXPRESS_SERVER", server.address)
        for commands, shown in zip(blocks_of(PAGE), blocks_of(PAGE, "text"), strict=True):
            for line in commands.splitlines():
                run(line, monkeypatch)
            printed = " ".join("".join(capsys.readouterr()).split())
            for line in shown.splitlines():
                assert re.search(rf"(?<!\S){re.escape(' '.join(line.split()))}(?!\S)", printed), printed
        desk, ends, trains = Desk(client, "default"), {}, {}
        for booking in desk.everything():
            last = desk.get_booking(reference=booking.reference).history[-1].event
            assert not booking.presumed
            assert booking.lost or last.station == booking.shipment.destination
            ends[booking.reference] = word(v1.EventKind, last.kind)
            trains[booking.reference] = " ".join(leg.train for leg in booking.legs)
        assert len(desk.list_bookings(late=True).bookings) == 3
        assert desk.export_plan().evaluation.totals.carried == 29
    assert (ends.pop("P22"), ends.pop("PUMP")) == ("lost", "delivered_by_other_means")
    assert list(ends.values()) == ["unloaded"] * 29
    assert [trains[each] for each in ("P04", "P09", "P05", "P25")] == [
        *["107 108"] * 2,
        "108 110 312",
        "208 210 313",
    ]
