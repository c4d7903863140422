"""Numbers, dates and times in their many spellings."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest
from support.case_files import RULES, complaints, orders, read_files, save_case

from railexpress.common.faults import InvalidInputError
from railexpress.formats.case.reader import read_case
from railexpress.formats.cells.dates import parse_moment
from railexpress.formats.cells.times import parse_weekdays

BERLIN = ZoneInfo("Europe/Berlin")


@pytest.mark.parametrize(
    ("cells", "weights"),
    [
        (["1.234"], [1.234]),
        (["1,234", "2.5"], [1234, 2.5]),
        (["1,234", "2,5"], [1.234, 2.5]),
        (["1.234", "1.000,5"], [1234, 1000.5]),
        (["1,234", "1,000,000"], [1234, 1e6]),
        (["0,125", "1\u202f234,5", "1'234"], [0.125, 1234.5, 1234]),
        (["1.66E+02", "１２", ".5", "7公斤"], [166, 12, 0.5, 7]),
    ],
)
def test_numbers(tmp_path, cells, weights):
    assert list(read_files(tmp_path, shipments=orders(weight_kg=cells)).shipments.weight_kg) == weights


@pytest.mark.parametrize(
    "cell", ["NaN", "inf", "1e999", "1_000", "12,34,5", "about 5", "5 lb", "5%", "1 2", "1-2"]
)
def test_what_is_not_a_number(tmp_path, cell):
    message = complaints(tmp_path, shipments=orders(weight_kg=[cell]))
    assert message.startswith(
        f'shipments.csv, row 2, column weight_kg: shipment "s0": "{cell}" is not a number'
    )


@pytest.mark.parametrize(
    "content",
    [
        orders(weight_kg=["1,234"]),
        orders(weight_kg=["1.234"]).replace(",", ";"),
        orders(weight_kg=["1,234", "1,5", "2.5"]),
    ],
)
def test_an_ambiguous_number_is_not_guessed(tmp_path, content):
    assert "could be 1.234 or 1234; put decimal_mark" in complaints(tmp_path, shipments=content)


@pytest.mark.parametrize(("mark", "weight"), [(",", 1.234), (".", 1234)])
def test_the_rules_settle_the_decimal_mark(tmp_path, mark, weight):
    rules = f'{RULES}[files.shipments]\ndecimal_mark = "{mark}"'
    assert (
        read_files(tmp_path, rules=rules, shipments=orders(weight_kg=["1,234"])).shipments.weight_kg[0]
        == weight
    )


def test_coordinates_have_no_thousands(tmp_path):
    (station,) = read_files(tmp_path, stations="name;lat;lon\nAach;47.845;-8,851").spec.stations
    assert (station.latitude, station.longitude) == (47.845, -8.851)


def test_amounts_may_carry_one_currency(tmp_path):
    assert list(read_files(tmp_path, shipments=orders(charge=["€5", "7,50 €"])).shipments.charge) == [5, 7.5]
    assert "several currencies" in complaints(tmp_path, shipments=orders(charge=["€5", "$5"]))


@pytest.mark.parametrize(
    "cells",
    [
        ["2024-03-04T15:30:00"],
        ["2024/3/4 15:30"],
        ["20240304 1530"],
        ["2024年3月4日下午3点30分"],
        ["04.03.2024 15:30 Uhr"],
        ["4.3.24 15.30"],
        ["Mon, 4 Mar 2024 15h30"],
        ["March 4th, 2024 at 3:30 p.m."],
        ["04/03/2024 15:30", "13/03/2024 10:00"],
        ["3/4/24 3:30 PM", "3/13/24 12:00 AM"],
        ["45355.6458333"],
        ["45355,6458"],
        ["2024-03-04 14:30Z"],
        ["2024-03-04 09:30-05:00"],
        ["2024-03-04T04:30-10:00"],
        ["2024-03-04 22:30 UTC+8"],
    ],
)
def test_moments(tmp_path, cells):
    ready = read_files(tmp_path, shipments=orders(ready=cells)).shipments.ready[0]
    assert datetime.fromtimestamp(ready, BERLIN) == datetime(2024, 3, 4, 15, 30, tzinfo=BERLIN)


@pytest.mark.parametrize(
    ("cells", "cause"),
    [
        (["03/04/2024 10:00"], "could be 4 March 2024 or 3 April 2024; put date_order"),
        (["13/04/2024 10:00", "04/13/2024 10:00"], "mixes orders of day and month"),
        (["2024-02-30 10:00"], "not a date in the calendar"),
        (["2024-03-04"], 'has no time of day; write it as YYYY-MM-DD HH:MM, or put ready = "HH:MM"'),
        (["10:00"], "is not a date"),
        (["2024-03-04 25:00"], "past 24:00"),
        (["2024-03-04 13:00 pm"], "not a time that a clock shows"),
        (["2024-03-04 08:00-10:00"], "for a window, give only its end"),
        (["2024-03-04 13:00-17:00"], "for a window, give its end"),
        (["2024-10-27 02:30"], "occurs twice"),
        (["2024-03-31 02:30"], "does not occur"),
        (["0024-03-04 10:00"], "is not in the years"),
        (["45355.64"], "is not a date"),
    ],
)
def test_unclear_moments(tmp_path, cells, cause):
    assert cause in complaints(tmp_path, shipments=orders(ready=cells))


def test_skipping_rows_does_not_hide_an_ambiguous_column(tmp_path):
    folder = save_case(tmp_path, shipments=orders(ready=["03/04/2024 10:00", "03/03/2024 10:00"]))
    with pytest.raises(InvalidInputError, match="date_order"):
        read_case(folder, skip_invalid=True)


def test_parse_moment():
    assert parse_moment(" 2024-03-04 24:00 ") == datetime(2024, 3, 5)
    assert parse_moment("2024-03-04 10:00+02:00") == datetime(2024, 3, 4, 8, tzinfo=UTC)
    with pytest.raises(ValueError, match="3 April 2024; write it as YYYY-MM-DD HH:MM"):
        parse_moment("03/04/2024 10:00")


@pytest.mark.parametrize(
    "text", ["1 5 6 7", "1567", "Fri-Mon", "mon, fri - sun", "周一、周五至周日", "1000111"]
)
def test_weekdays(text):
    assert parse_weekdays(text) == (1, 5, 6, 7)


@pytest.mark.parametrize("text", ["0 1", "8", "1.2", "0000000", "weekends", ","])
def test_unclear_weekdays(text):
    with pytest.raises(ValueError, match="1 is Monday"):
        parse_weekdays(text)
