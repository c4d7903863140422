"""A customer's statement, by the call and by the command."""

import csv
from datetime import timedelta
from decimal import Decimal

import grpc
import pytest
import sqlalchemy as sa
from openpyxl import load_workbook
from support.command import railexpress
from support.scenarios import MONDAY, at
from support.servers.ledgers import Desk, opened, stamp
from support.servers.serving import call_error, serving
from support.servers.stored_ledgers import restored

import railexpress as rx
from railexpress.bookings import queries
from railexpress.cli.views.customers import show_statement
from railexpress_client import v1

LINES = "Day: A 08:00, B 09:00", "Night: A 23:00, B 24:00"
TERMS = {
    "product": {
        "rate_per_kg_km": 0.0111,
        "cancellation_fees": (rx.CancellationFee(notice_min=600, share=0.3),),
    },
    "money_decimals": 2,
    "currency": "EUR",
}


def day(number):
    return str(MONDAY + timedelta(number))


def statement(desk, first, last, **fields):
    request = v1.GetStatementRequest(ledger=desk.ledger, first_date=day(first), last_date=day(last), **fields)
    return desk.client.whole_statement(request)


def lines(whole):
    return {each.reference: each.bill.amount for each in whole.bookings}


def fill(desk):
    desk.publish(*LINES, days=3, **TERMS)
    desk.order("day", "A>B", 10)
    desk.order("midnight", "A>B", 1, ready="20:00")
    desk.order("=cancelled", "A>B", 3)
    desk.order("wednesday", "A>B", 7, ready="54:00")
    desk.order("rival", "A>B", customer="globex")
    desk.order("held", "A>B", hold={"seconds": 60})
    desk.cancel(reference="=cancelled")
    return desk


@pytest.fixture
def week(desk):
    return fill(desk)


def test_each_booking_is_on_the_statement_of_the_local_date_on_which_it_ends(week):
    days = [statement(week, each, each) for each in range(-1, 4)]
    assert list(map(lines, days)) == [
        {},
        {"day": 11.1, "=cancelled": 1},
        {"midnight": 1.11},
        {"wednesday": 7.77},
        {},
    ]
    assert [each.total for each in days] == [0, 12.1, 1.11, 7.77, 0]
    assert [{booking.bill.date for booking in each.bookings} for each in days[1:4]] == [
        {day(n)} for n in range(3)
    ]
    assert (days[1].customer, days[1].currency) == ("local", "EUR")
    assert list(lines(statement(week, 0, 9, customer="globex"))) == ["rival"]


def test_the_total_is_exactly_that_of_the_lines_given_even_if_they_change_between_pages(week):
    for number in range(20):
        week.order(str(number), "A>B", 0.09 * (number + 1))
    dates = {"first_date": day(0), "last_date": day(2), "page_size": 5}
    pages = [week.get_statement(**dates)]
    week.amend(reference="day", ready=stamp("54:00"), weight_kg=20)
    week.cancel(reference="19")
    while pages[-1].next_page_token:
        assert not pages[-1].HasField("total")
        pages.append(week.get_statement(page_token=pages[-1].next_page_token, **dates))
    listed = [each for page in pages for each in page.bookings]
    assert len(listed) == len({each.reference for each in listed}) == 24
    assert Decimal(str(pages[-1].total)) == sum(Decimal(str(each.bill.amount)) for each in listed)
    assert statement(week, 0, 2, page_size=1) == statement(week, 0, 2)


def test_a_statement_outlives_its_timetable_and_becomes_final(week):
    before = statement(week, 0, 1)
    week.go_to("80:00")
    assert not statement(week, 0, 1).final
    week.publish("New: X 08:00, Y 09:00", first_day=MONDAY + timedelta(3), currency="EUR", money_decimals=0)
    after = statement(week, 0, 1, page_size=1)
    assert (lines(after), after.total, after.final) == (lines(before), before.total, True)
    assert not statement(week, 0, 2).final
    assert not statement(week, 5, 6).final


def test_stranded_freight_keeps_a_statement_open(desk):
    desk.publish(LINES[0])
    desk.order("stranded", "A>B")
    desk.order("other", "A>B")
    desk.cancel(reference="other")
    desk.disrupt("Day", cancelled=True)
    desk.go_to("80:00")
    desk.publish("New: B 08:00, A 09:00", first_day=MONDAY + timedelta(3))
    assert not statement(desk, 0, 0, page_size=1).final
    desk.cancel(reference="stranded")
    assert (statement(desk, 0, 0).final, lines(statement(desk, 3, 3))) == (True, {"stranded": 0})


def test_a_statement_that_a_purge_has_cut_is_refused(week):
    week.go_to("80:00")
    kept = statement(week, 1, 2)
    assert week.purge_ledger(before=day(1), exported=99).bookings == 3
    error = call_error(statement, week, 0, 2)
    assert (error.code, f"before {day(1)}" in str(error)) == (grpc.StatusCode.FAILED_PRECONDITION, True)
    assert lines(statement(week, 1, 2)) == lines(kept)
    assert statement(week, 0, 2, customer="new").total == 0


@pytest.mark.parametrize(
    "wrong",
    [
        {"first_date": ""},
        {"first_date": "3 June"},
        {"last_date": day(-1)},
        {"last_date": "9999-12-31"},
        {"page_size": -1},
        {"page_token": "0/NaN/1"},
        {"page_token": "999/0/1"},
    ],
)
def test_a_bad_field_is_named(desk, wrong):
    desk.publish(*LINES)
    (fault,) = call_error(desk.get_statement, **{"first_date": day(0), "last_date": day(1)} | wrong).faults
    assert [fault.field] == list(wrong)


def test_a_page_is_found_without_going_through_the_other_bookings(tmp_path):
    url, asked = f"sqlite:///{tmp_path}/ledger.sqlite", []
    with serving(database=url, now=at("05:00")) as (_, client):
        name = fill(Desk(client)).ledger
    with opened(url, name) as ledger:
        with ledger.database.reading() as connection:
            sa.event.listen(connection.engine, "before_cursor_execute", lambda *each: asked.append(each[2:4]))
        assert len(queries.list_ended(ledger, queries.Cursor(), 2, customer="local", start=0, end=2**40)) == 2
        with ledger.database.reading() as connection:
            find, read = (
                connection.exec_driver_sql(f"EXPLAIN QUERY PLAN {query}", values).first().detail
                for query, values in [each for each in asked if "FROM bookings" in each[0]]
            )
    assert "COVERING INDEX bookings_by_end (ledger=? AND customer=? AND ends>? AND ends<?)" in find
    assert "(ledger=? AND position=?)" in read


def test_bookings_of_the_first_release_are_billed(tmp_path):
    with serving(database=restored("ledger_v1", tmp_path), now=at("05:00")) as (_, client):
        desk = Desk(client, "default")
        stored = desk.everything()
        wholes = [statement(desk, 0, 0, customer=name) for name in {each.customer for each in stored}]
    owed = {each.reference: 0 if each.reference == "cancelled" else each.charge for each in stored}
    assert {name: amount for whole in wholes for name, amount in lines(whole).items()} == owed
    assert sum(whole.total for whole in wholes) == pytest.approx(sum(owed.values()))
    assert all(each.hand_in == each.legs[0].loading_start for each in stored if each.legs)


def test_the_command_shows_it_and_writes_it_with_text_as_text(tmp_path):
    with serving(database=f"sqlite:///{tmp_path}/ledger.sqlite", now=at("05:00")) as (server, client):
        command = "ledger", "statement", day(0), day(2), "--server", server.address
        command += "--ledger", fill(Desk(client)).ledger
        shown = railexpress(*command, "--out", tmp_path / "june.csv").out
        document = railexpress(*command, "--json", "--out", tmp_path / "june.xlsx").json
        assert ".csv or .xlsx" in railexpress(*command, "--out", tmp_path / "june.pdf", status=2).err
    assert "Total: 20.98 EUR, which may still change" in shown
    assert (document["total"], len(document["bookings"])) == (20.98, 4)
    with (tmp_path / "june.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [(row["date"], row["reference"], row["arrival"], row["amount"], row["final"]) for row in rows] == [
        (day(0), "day", f"{day(0)} 09:00", "11.1", "no"),
        (day(0), "'=cancelled", "", "1.0", "yes"),
        (day(1), "midnight", f"{day(1)} 00:00", "1.11", "no"),
        (day(2), "wednesday", f"{day(2)} 09:00", "7.77", "no"),
    ]
    workbook = load_workbook(tmp_path / "june.xlsx")
    header, _, cancelled, *_ = workbook["Statement"].rows
    cells = {title.value: cell for title, cell in zip(header, cancelled, strict=True)}
    assert list(cells) == list(rows[0])
    assert (cells["reference"].value, cells["reference"].data_type) == ("=cancelled", "s")
    assert (cells["date"].value.date(), cells["ready"].value, cells["fee"].value) == (MONDAY, at("06:00"), 1)
    assert dict(zip(*workbook["Total"].values, strict=True))["total"] == 20.98


@pytest.mark.parametrize(
    ("amount", "shown"), [(1.5, "1.50"), (1.125, "1.125"), (1.12345, "1.12"), (1 / 3, "0.33")]
)
def test_the_command_shows_no_more_decimals_than_a_currency_has(capsys, amount, shown):
    whole = v1.GetStatementResponse(bookings=[v1.Booking(bill=v1.Bill(amount=amount))], total=amount)
    show_statement(whole, MONDAY, MONDAY, None)
    printed = capsys.readouterr().out
    assert f"Total: {shown}," in printed
    assert ("money_decimals" in printed) == (float(shown) != amount)
