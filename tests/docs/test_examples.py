"""The examples of the pages that have no test beside their subject."""

import json
import re
import shlex
import shutil
from datetime import datetime
from pathlib import Path

import pytest
from support.case_files import RULES, TIMETABLE, read_files
from support.command import blocks_of, railexpress, run_block, run_page
from support.servers.ledgers import ServerProcess

import railexpress as rx
from railexpress.formats.template import paper_case
from railexpress.studies.reading import read_study
from railexpress.studies.running import StudyRun

ROOT = Path(__file__).resolve().parents[2]


def page(name):
    return (ROOT / name).read_text(encoding="utf-8")


def block(name, language):
    (found,) = re.findall(rf"```{language}\n(.*?)```", page(name), re.DOTALL)
    return found


def run_with_its_server(name, folder, monkeypatch):
    """Starts the server of the page's `serve` line, on a free port, and runs the page's commands."""
    (flags,) = re.findall(r"(?m)^railexpress serve (.*)", page(f"docs/{name}"))
    with ServerProcess(*shlex.split(flags), cwd=folder) as server:
        for commands in blocks_of(name):
            if "railexpress book" in commands:  # from here on, the page relies on the default address
                monkeypatch.setenv("RAILEXPRESS_SERVER", server.address)
            yield run_block(commands.replace("127.0.0.1:50051", server.address), folder).out


def test_the_tutorial(tmp_path, monkeypatch):
    _, ways, first, second, scored, served, booked, disrupted = run_with_its_server(
        "tutorial.md", tmp_path, monkeypatch
    )
    assert "205" in ways
    assert " ".join(block("docs/tutorial.md", "text").split()) in " ".join(first.split())
    assert all("4 of 5" in each for each in (second, scored, served))
    assert "too_heavy" in (tmp_path / "plan.csv").read_text(encoding="utf-8").splitlines()[-1]
    assert re.search(r"A4 .*booked", booked)
    assert re.search(r"A2 +stranded", disrupted)
    assert (tmp_path / "plan.html").exists()
    assert (tmp_path / "tutorial.sqlite").exists()


def test_handling_a_disruption(tmp_path, monkeypatch):
    guide = "how-to/handle-a-disruption.md"
    _, delayed, cancelled, stranded = run_with_its_server(guide, tmp_path, monkeypatch)
    assert re.search(r"A2 .* 101, 205 .* 2030-06-04 14:20", delayed)
    assert re.search(r"A1 .* 101, 101 .* 2030-06-04 12:10", cancelled)
    assert stranded.startswith("0 bookings")


def test_planning_again(tmp_path):
    (run,) = run_page("how-to/plan-again.md", tmp_path)
    assert "added" in run.out
    assert "A5" in rx.read_plan(tmp_path / "noon.csv", "Europe/Berlin").shipment


def test_the_readmes_first_screen_leads_to_a_plan(tmp_path):
    for line in re.findall(r"(?m)^railexpress ((?:init|solve) .*)", page("README.md").partition("\n## ")[0]):
        railexpress(*shlex.split(line, comments=True), cwd=tmp_path)
    assert len(rx.read_plan(tmp_path / "plan.csv", "UTC")) > 0


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_readmes_quote_with_curl_and_the_calls_that_build_on_it(tmp_path, monkeypatch, capsys):
    section = page("README.md").partition("## A quote with curl")[2]
    serve, commands = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:2]
    railexpress("init", "my-case", cwd=tmp_path)
    with ServerProcess(*shlex.split(serve.replace(":8080", ":0"))[2:], cwd=tmp_path) as server:
        monkeypatch.setenv("RAILEXPRESS_SERVER", server.address)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        checkout, (watch, _) = block("docs/reference/http.md", "python"), blocks_of("reference/http.md")
        commands, checkout, watch = (
            each.replace("http://127.0.0.1:8080", server.http_url) for each in (commands, checkout, watch)
        )
        printed = run_block(commands, tmp_path).out
        exec(checkout, {})
        run_block(f"{watch.rstrip()} > stream", tmp_path)
    assert capsys.readouterr().out == block("docs/reference/http.md", "text")
    assert b'"reference":"order-1"' in (tmp_path / "stream").read_bytes()
    offer = json.loads(printed.splitlines()[-1])["offers"][0]
    assert ([leg["train"] for leg in offer["legs"]], offer["charge"]) == (
        ["101"],
        pytest.approx(40 * 460 * 0.008),
    )


def test_the_exact_solver_and_its_export(tmp_path, monkeypatch):
    (run,) = run_page("how-to/prove-an-optimum.md", tmp_path)
    assert "optimal" in run.out
    monkeypatch.chdir(tmp_path)
    exec(block("docs/how-to/prove-an-optimum.md", "python"), {})
    assert "OBJSENSE" in (tmp_path / "model.mps").read_text(encoding="utf-8")


def test_the_genetic_algorithm(tmp_path):
    (run,) = run_page("design/genetic-algorithms.md", tmp_path)
    assert "adaptive-ga" in run.out


def test_the_settings_for_a_german_order_list(tmp_path):
    orders = read_files(
        tmp_path,
        rules=RULES + block("docs/how-to/read-an-order-list.md", "toml"),
        timetable=TIMETABLE.replace("Aach", "Frankfurt (Main) Hbf"),
        shipments=block("docs/how-to/read-an-order-list.md", "text"),
    ).shipments
    assert (orders.origin[0], orders.product[0]) == ("Frankfurt (Main) Hbf", "next_day")
    assert orders.weight_kg[0] == 1250
    assert orders.ready[0] == datetime.fromisoformat("2024-03-04 10:00+01:00").timestamp()


def test_the_example_study_fits_the_papers_case(tmp_path):
    case, study = rx.read_case(paper_case()), read_study(ROOT / "examples/what_if.toml")
    assert StudyRun(case.spec, case.shipments, study, tmp_path).solves == len(study.scenarios) > 1


def test_the_library_page_lists_the_public_names_and_no_others():
    tables = page("docs/reference/library.md").partition("## The public names")[2].partition("\n## ")[0]
    rows = "\n".join(line for line in tables.splitlines() if line.startswith("|"))
    types, functions = re.findall(r"`([A-Z]\w+)`", rows), re.findall(r"(?:\||,) `(\w+)\(", rows)
    assert {*types, *functions} == set(rx.__all__)
