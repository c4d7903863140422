"""What the commands print and write."""

import os
import re
import subprocess
import sys

import openpyxl
import pytest
from support.command import COMMAND, railexpress, run_page

TERMS = ("profit", "revenue", "transport_cost", "handling_cost", "transfer_cost", "delay_penalty", "carried")
HEADER = "id,origin,destination,product,weight_kg,ready"


def orders(case, *rows, more=""):
    (case / "shipments.csv").write_text("\n".join([HEADER + more, *rows]) + "\n", encoding="utf-8")


def test_the_pages_commands_run(tmp_path):
    run, _ = run_page("reference/commands.md", tmp_path)
    assert "North 2030-06-03 09:00 on 101 of 2030-06-03 -> Central 2030-06-03 10:30" in run.out
    assert re.search(r"101 +North +06-03 09:00 +Central +10:30.*\n +205 +Central", run.out)
    assert "The plan keeps every rule." in run.out
    assert (tmp_path / "plan.csv").exists()
    assert (tmp_path / "acme.token").read_text().startswith("rx_")


def test_solved_plan_evaluates_to_the_same_terms(paper, tmp_path):
    run = railexpress("solve", paper, "--iterations", 20, "--out", tmp_path / "plan.xlsx", "--json")
    solved = run.json
    evaluated = railexpress("evaluate", paper, tmp_path / "plan.xlsx", "--json").json
    assert evaluated["violations"] == []
    assert [evaluated[term] for term in TERMS] == pytest.approx([solved[term] for term in TERMS])
    assert 0 < solved["profit"] <= solved["bound"]
    assert solved["shipments"] == solved["carried"] + len(solved["left_out"]) == 180
    assert solved["seconds"] > 0
    crowded = next(each for each in solved["left_out"] if each["reason"] == "crowded_out")
    assert solved["full_resources"][crowded["full_resources"][0]]["load_kg"] > 0
    assert run.err.splitlines() == [f"warning: {each}" for each in solved["warnings"]]


def test_tables_of_a_solve(paper):
    out = railexpress("solve", paper, "--gap", "20%").out
    assert "the gap was reached" in out
    for line in (r"Proven bound +[\d,.]+", r"Gap +[\d.]+%", r"past the cut-off +30 +2,978 +CH-"):
        assert re.search(line, out)
    assert re.search(r"What crowds out the heaviest\n.*\n.*\n\S+ +[\d,]+ +\w+ of 2023-06-0\d, ", out)


def test_evaluate_gives_the_papers_table_14(paper):
    evaluated = railexpress("evaluate", paper, paper / "table14_plan.csv", "--json").json
    assert (round(evaluated["profit"], 2), evaluated["carried"]) == (39942.27, 25)


def test_evaluate_lists_every_violation_and_exits_1(case, tmp_path):
    rows = "A1,1,101,2030-06-03,North,Central\nnobody,1,101,2030-06-03,North,South\n"
    (tmp_path / "plan.csv").write_text("shipment,leg,train,date,from,to\n" + rows)
    out = railexpress("evaluate", case, tmp_path / "plan.csv", status=1).out
    assert "The plan has 2 violations." in out
    assert re.search(r"^A1: .*Central.*\[disconnected\]$", out, re.MULTILINE)
    assert re.search(r"^nobody: .*\[unknown_shipment\]$", out, re.MULTILINE)


def test_unmet_requirement_is_named_and_exits_1(case, tmp_path):
    rows = (f"{name},North,South,next_day,700,2030-06-03 08:00,yes" for name in ("M1", "M2"))
    orders(case, *rows, more=",must_carry")
    out = railexpress("solve", case, "--days", 1, "--out", tmp_path / "plan.csv", status=1).out
    assert re.search(r"Required, but left out\n.*\n.*\nM[12] +crowded out +101 of 2030-06-03", out)
    assert "The plan is not complete" in out
    assert (tmp_path / "plan.csv").exists()


def test_changes_against_a_start_plan(case, tmp_path):
    (tmp_path / "plan.csv").write_text("shipment,leg,train,date,from,to\nA1,1,101,2030-06-03,North,South\n")
    out = railexpress("solve", case, "--start", tmp_path / "plan.csv", "--as-of", "2030-06-03 10:00").out
    assert re.search(r"Changes against the start plan\n.*\n.*\nadded +2 +A3, A4", out)


def test_check_counts_and_lists_the_network(paper):
    checked = railexpress("check", paper, "--days", 1, "--nodes", "storage", "--arcs", "stop", "--json").json
    assert [checked[key] for key in ("stations", "trains", "runs", "shipments")] == [6, 15, 15, 180]
    assert len(checked["node_list"]) == checked["nodes"]["storage"] > 0
    assert len(checked["arc_list"]) == checked["arcs"]["stop"] == 34


def test_order_list_in_a_workbook_with_bad_rows_skipped(case, tmp_path):
    book = openpyxl.Workbook()
    sheet = book.create_sheet("June")
    sheet.append(HEADER.split(","))
    for name, origin, weight in (("good", "North", 5), ("lost", "Nort", 5), ("vague", "North", "some")):
        sheet.append([name, origin, "South", "next_day", weight, "2030-06-03 08:00"])
    book.save(tmp_path / "orders.xlsx")
    flags = ("--shipments", tmp_path / "orders.xlsx", "--sheet", "June", "--json")
    solved = railexpress("solve", case, *flags, "--skip-invalid").json
    assert solved["carried"] == solved["shipments"] == 1
    assert sorted(re.search(r"row (\d)", fault["place"])[1] for fault in solved["skipped"]) == ["3", "4"]
    assert railexpress("check", case, *flags, status=2).json["faults"] == solved["skipped"]


def test_users_text_is_never_markup_or_an_escape(case):
    name = "[/bold][red]北京:smile:"
    orders(case, f"{name},North,South,same_day,5,2030-06-03 13:00")
    assert name in railexpress("solve", case).out
    err = railexpress("check", case, "--shipments", "[/x]\x1b]0;title\x07.csv", status=2).err
    assert r"[/x]\x1b]0;title\x07.csv" in err


def test_terminal_that_cannot_show_a_name_gets_its_code(case):
    orders(case, "北,North,South,same_day,5,2030-06-03 13:00")
    assert r"\u5317" in railexpress("solve", case, env={**os.environ, "PYTHONIOENCODING": "ascii"}).out


def test_reader_that_leaves_early_causes_no_error_message(paper):
    command = [*COMMAND, "check", paper, "--days", "60", "--arcs", "storage"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.readline()
        process.stdout.close()
        assert process.stderr.read() == b""


def test_no_command_imports_openpyxl_before_it_writes_a_workbook():
    load = "[group.get_command(None, name) for name in group.list_commands(None)]"
    code = f"import sys; from railexpress.cli import railexpress as group; {load}; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "railexpress.cli.ledger.customers" in modules
    assert "openpyxl" not in modules


def test_local_commands_never_import_grpc():
    modules = ["solve", "evaluate", "itineraries", "check", "init", "import_gtfs"]
    imports = "; ".join(f"import railexpress.cli.commands.{module}" for module in modules)
    code = f"import sys; {imports}; sys.exit('grpc' in sys.modules or 'google.protobuf' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
