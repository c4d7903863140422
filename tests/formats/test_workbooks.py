"""What only a workbook has: typed cells, formulas and sheets."""

import zipfile
from datetime import date, datetime, time, timedelta

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900
from support.case_files import (
    ORDER_HEADER,
    SHIPMENTS,
    columns_of,
    complaints,
    orders,
    read_files,
    save_case,
    workbook,
)

from railexpress.common.faults import InvalidInputError
from railexpress.formats.case.reader import read_case


def order_sheet(**cells):
    row = {"id": "s1", "origin": "Aach", "destination": "Bühl", "product": "next_day", "weight_kg": 1.234}
    row |= {"ready": datetime(2024, 3, 4, 8)} | cells
    return workbook(Orders=[list(row), list(row.values())])


def rewrite(path, *changes):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    for old, new in changes:
        assert any(old in content for content in members.values())
        members = {name: content.replace(old, new) for name, content in members.items()}
    with zipfile.ZipFile(path, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_time_cells(tmp_path, epoch):
    book = workbook(
        Trains=[
            ["train", "station", "arrival", "departure", "km"],
            ["T1", "Aach", None, time(8, 59, 59, 999_000), 0],
            ["T1", "Bühl", time(10), timedelta(hours=10, minutes=10), 100.5],
            ["T1", "Celle", time(11), None, 200],
            ["T2", "Celle", None, time(23, 30), 0],
            ["T2", "Aach", 25.25 / 24, None, 200],
        ]
    )
    book.epoch = epoch
    book["Trains"]["C6"].number_format = "hh:mm"
    assert read_files(tmp_path, timetable=book).spec == read_files(tmp_path).spec


def test_number_and_date_cells(tmp_path):
    book = order_sheet(
        id=123, ready=datetime(2024, 3, 4, 8, 0, 0, 4_000), due=datetime(2024, 3, 5), pinned=True
    )
    book["Orders"]["A2"].number_format = "00000"
    text = orders(id=["00123"], weight_kg=["1.234"], due=["2024-03-05 00:00"], pinned=["yes"])
    typed, plain = (read_files(tmp_path, shipments=each).shipments for each in (book, text))
    assert columns_of(typed) == columns_of(plain)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"due": date(2024, 3, 5)}, '"2024-03-05" has no time of day'),
        ({"id": 12345678901234567}, "too long for a spreadsheet to keep its digits"),
        (
            {"charge": "=E2*2"},
            'sheet "Orders", row 2, column charge: shipment "s1": the cell is a formula with no saved',
        ),
    ],
)
def test_cells_that_hold_no_sure_value(tmp_path, cells, message):
    assert message in complaints(tmp_path, shipments=order_sheet(**cells))


def test_a_formula_gives_its_saved_result_but_not_a_stand_in(tmp_path):
    folder = save_case(tmp_path, shipments=order_sheet(charge="=E2*2", note="=1+1"))
    rewrite(folder / "shipments.xlsx", (b"E2*2</f><v />", b"E2*2</f><v>2.5</v>"))
    assert read_case(folder).shipments.charge[0] == 2.5
    rewrite(folder / "shipments.xlsx", (b"<v>2.5</v>", b"<v>0</v>"))
    with pytest.raises(InvalidInputError, match="formula with no saved result"):
        read_case(folder)
    rewrite(folder / "shipments.xlsx", (b'fullCalcOnLoad="1"', b""))
    assert read_case(folder).shipments.charge[0] == 0


def test_a_wrong_stated_size_loses_no_rows(tmp_path):
    folder = save_case(tmp_path, shipments=workbook(Orders=SHIPMENTS))
    rewrite(folder / "shipments.xlsx", (b'ref="A1:F3"', b'ref="A1:A1"'))
    assert len(read_case(folder).shipments) == 2


def test_choosing_a_sheet(tmp_path):
    book = workbook(March=SHIPMENTS, April=orders(id=["a1"]), Blank=ORDER_HEADER)
    assert 'several sheets could be the table: "March", "April"; use --sheet' in complaints(
        tmp_path, shipments=book
    )
    assert list(read_case(tmp_path, sheet="april").shipments.id) == ["a1"]
    with pytest.raises(InvalidInputError, match='has no sheet "May"; its sheets are "March"'):
        read_case(tmp_path, sheet="May")
    book["April"].sheet_state = "hidden"
    assert list(read_files(tmp_path, shipments=book).shipments.id) == ["s1", "s2"]
    with pytest.raises(InvalidInputError, match="is not a workbook"):
        read_case(save_case(tmp_path), sheet="March")


def test_dates_that_a_foreign_spreadsheet_half_converted(tmp_path):
    book = order_sheet(ready=datetime(2024, 12, 3, 8))
    book["Orders"].append(["s2", "Aach", "Bühl", "next_day", 1, "13/03/2024 08:00"])
    assert "has not swapped day and month" in read_files(tmp_path, shipments=book).warnings[0]
