"""A frozen sample of schema 6 keeps its rate card, its cancellation fees and its value curves.

The card asks 3.125 a kg and at least 20, and 2.555 a kg from 20 kg. Three orders of 15 kg were booked on it.
"""

import json

import pytest
import sqlalchemy as sa
from support.scenarios import at
from support.servers.ledgers import Desk, shipment
from support.servers.serving import serving
from support.servers.stored_ledgers import connected, leaves, restored

from railexpress.bookings.store import codec, tables


@pytest.fixture
def url(tmp_path):
    return restored("ledger_v6_selling", tmp_path)


def test_the_card_the_fees_and_the_curves_give_the_amounts_that_they_gave(url):
    with serving(database=url, now=at("05:00")) as (_, client):
        desk = Desk(client, "default")

        def bid_price(kg):
            return desk.quote(shipment=shipment("", "A>B", kg, ready="11:30")).offers[0].appraisal.bid_price

        owed = {each.reference: each.bill.amount for each in desk.everything()}
        assert owed == {"kept": 46.88, "amended": 20, "cancelled": 15}
        for time, prices in (("07:00", [121.294, 429.110]), ("10:30", [0.377, 25.196]), ("11:30", [0, 0])):
            desk.go_to(time)
            assert [bid_price(20), bid_price(60)] == pytest.approx(prices, abs=0.001)
        assert desk.amend(customer="acme", reference="kept", weight_kg=21).booking.charge == 53.66
        assert desk.cancel(customer="acme", reference="kept").booking.bill.fee == 26.83
        assert desk.cancel(customer="acme", reference="amended").booking.bill.fee == 15
        assert (
            desk.quote(shipment=shipment("", "A>B", 1, ready="11:30", customer="acme")).offers[0].charge == 20
        )


def test_every_stored_key_is_written_again_with_its_value(url):
    with connected(url) as connection:
        bookings = connection.scalars(sa.select(tables.bookings.c.body)).all()
        documents = tables.documents.c
        prices = connection.scalars(sa.select(documents.body).where(documents.kind == codec.PRICES)).one()
    again = [codec.encode_booking(codec.decode_booking(each)) for each in bookings]
    again.append(codec.encode_prices(codec.decode_prices(prices)))
    for frozen, written in zip([*bookings, prices], again, strict=True):
        assert set(leaves(json.loads(frozen))) <= set(leaves(json.loads(written)))
    keys = {key for each in (*bookings, prices) for path, _ in leaves(json.loads(each)) for key in path}
    assert keys >= {
        *("money_decimals", "card", "from_g", "rate_per_kg", "minimum_charge"),
        *("cancellation_fees", "notice_min", "share", "amount", "agreed_hand_in", "fee"),
        *("curves", "curve_table", "points", "grid_g", "first", "until", "values"),
    }
