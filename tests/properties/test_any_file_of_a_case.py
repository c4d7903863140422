"""Damaged tables, rules and plans."""

from collections import Counter
from datetime import datetime
from functools import partial

import pytest
from support.case_files import save_case, workbook
from support.fuzzing import odd_values
from support.fuzzing.damaged_zips import damaged_xml, damaged_zip, packed, workbook_entries
from support.fuzzing.mutations import damaged_csv, damaged_rows, damaged_toml
from support.fuzzing.reader_trial import outcomes, try_reader
from support.fuzzing.rich_files import RULES, TABLES

import railexpress as rx
from railexpress.formats.gtfs.coverage import coverage_warnings
from railexpress.formats.tabular.layouts import LAYOUTS

NAMES = ["rules.toml", *(name + suffix for name in LAYOUTS for suffix in (".csv", ".xlsx"))]
TYPED_ORDERS = [
    ["Orders of week 10"],
    ["Beleg", "from", "to", "Weight (kg)", "ready", "must_carry", "note"],
    [1, "Aach", "Bühl", 12.5, datetime(2024, 3, 4, 8), True, "=1+1"],
    ["s2", "Depot", "Celle", 1200, datetime(2024, 3, 4, 7), False],
]


@pytest.fixture
def folder(tmp_path):
    return save_case(tmp_path, rules=RULES, **TABLES)


def use(path, content):
    """Saves the file, and takes its case and plan as far as they go without a search."""
    path.write_bytes(content)
    case = rx.read_case(path.parent, skip_invalid=True)
    plan = case.read_plan(next(path.parent.glob("plan.*")))
    try:
        network = rx.build_network(case.spec)
        rx.statistics(network)
        coverage_warnings(case.spec)
        faults = rx.validate(network, case.shipments, start=plan, as_of=datetime(2024, 3, 4, 9, 30)).faults
        rx.evaluate(network, case.shipments, plan, skip_invalid=True)
    except rx.InvalidInputError as error:
        faults = error.faults
    if faults or case.skipped:
        raise rx.InvalidInputError([*case.skipped, *case.locate(faults, plan)])


def as_workbook(rows):
    return packed(workbook_entries(workbook(Plan=rows)))


def instead_of_csv(folder, table):
    (folder / f"{table}.csv").unlink()
    return folder / f"{table}.xlsx"


def test_the_samples_have_every_table():
    assert TABLES.keys() == LAYOUTS.keys()


def test_rules(folder):
    try_reader(partial(use, folder / "rules.toml"), RULES.encode(), damaged_toml(RULES), 50, NAMES)


@pytest.mark.parametrize("table", TABLES)
def test_a_table_as_csv(folder, table):
    text = TABLES[table]
    try_reader(partial(use, folder / f"{table}.csv"), text.encode(), damaged_csv(text), 12, NAMES)


def test_each_table_as_a_workbook(tmp_path):
    seen = Counter()
    for table, text in TABLES.items():
        read = partial(use, instead_of_csv(save_case(tmp_path, rules=RULES, **TABLES), table))
        read(as_workbook(text))
        seen += outcomes(read, damaged_rows(text, odd_values.CELLS).map(as_workbook), 3, NAMES)
    assert set(seen) == {True, False}


@pytest.mark.parametrize("damaged", [damaged_zip, damaged_xml])
def test_the_inside_of_a_workbook(folder, damaged):
    entries = workbook_entries(workbook(Cover=[["Sales"]], Orders=TYPED_ORDERS))
    try_reader(
        partial(use, instead_of_csv(folder, "shipments")), packed(entries), damaged(entries), 15, NAMES
    )


def test_a_plan_without_its_case(tmp_path):
    path, text = tmp_path / "plan.csv", TABLES["plan"]

    def read(content):
        path.write_bytes(content)
        rx.read_plan(path, "Europe/Berlin")

    try_reader(read, text.encode(), damaged_csv(text), 25, [path])
