"""The allow-lists of what customers may set and see."""

import sqlite3
from contextlib import closing
from functools import cache

import pytest
from google.protobuf import descriptor_pb2, descriptor_pool, message_factory
from support.scenarios import at
from support.servers.ledgers import Desk
from support.servers.serving import serving, settings_for_tests

from railexpress.server import Server
from railexpress.server.auth.callers import Caller
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.bookings.privileges import MAY_SEE, MAY_SET, check_request, redacted
from railexpress.server.status import StatusError
from railexpress_client import Client, v1

NOT_TO_SET = """Shipment.charge Shipment.due Shipment.unserved_cost Shipment.must_carry Order.only_if_advised
AmendRequest.charge ListBookingsRequest.settled_before"""
NOT_TO_SEE = """GetLedgerResponse.reported_runs GetLedgerResponse.feeds GetLedgerResponse.station_disruptions
WatchChangesResponse.ledger_revision
RecordedEvent.note RecordedEvent.recorded_by
Offer.appraisal Resource.capacity_kg Resource.load_kg Resource.price_per_kg
Shipment.unserved_cost GetLedgerResponse.publications GetLedgerResponse.disruptions LedgerPolicy.accept
LedgerPolicy.exempt_customers LedgerPolicy.replan_interval"""
ACME = Caller("acme", frozenset([Right.BOOK]), "acme")
Field = descriptor_pb2.FieldDescriptorProto


@pytest.mark.parametrize(
    ("side", "allowed", "denied"), [("input_type", MAY_SET, NOT_TO_SET), ("output_type", MAY_SEE, NOT_TO_SEE)]
)
def test_each_field_of_a_customers_calls_is_either_listed_or_denied_on_purpose(
    tmp_path, side, allowed, denied
):
    def fields(kind):
        for field in kind.fields:
            yield (name := f"{kind.name}.{field.name}")
            if (
                field.message_type
                and field.message_type.name not in ("Timestamp", "Duration", "LoadsEntry")
                and name not in denied.split()
            ):
                yield from fields(field.message_type)

    methods = Server(settings_for_tests(database=f"sqlite:///{tmp_path}/ledger")).methods
    open_to_customers = [each for each in methods if each.is_own and Right.BOOK in each.rights]
    present = {name for each in open_to_customers for name in fields(getattr(each.descriptor, side))}
    listed = [f"{kind}.{name}" for kind, names in allowed.items() for name in names.split()]
    assert sorted(present) == sorted([*listed, *denied.split()])


def with_new_fields(kind):
    """The class as it would be if Leg had gained a number `margin` and a message `note`."""
    pool = descriptor_pool.DescriptorPool()

    @cache
    def add(file):
        for each in file.dependencies:
            add(each)
        changed = descriptor_pb2.FileDescriptorProto.FromString(file.serialized_pb)
        for message in changed.message_type:
            if message.name == "Leg":
                message.field.add(name="margin", number=100, type=Field.TYPE_DOUBLE)
                message.field.add(name="note", number=101, type_name=".google.protobuf.Timestamp")
        pool.Add(changed)

    add(kind.DESCRIPTOR.file)
    return message_factory.GetMessageClass(pool.FindMessageTypeByName(kind.DESCRIPTOR.full_name))


def test_a_new_field_is_hidden():
    leg = {"train": "T1", "arrival": {"seconds": 5}}
    response = with_new_fields(v1.QuoteResponse)(offers=[{"legs": [leg | {"margin": 7, "note": {}}]}])
    assert redacted(response) == v1.QuoteResponse(offers=[{"legs": [leg]}]).SerializeToString()


def test_a_new_message_is_hidden():
    assert redacted(v1.ReplanResponse(saving=7, differences=[{}])) == b""


def test_a_new_field_cannot_be_set():
    kind = with_new_fields(v1.BookRequest)
    check_request(kind(orders=[{"legs": [{"train": "T1"}]}]), ACME)
    with pytest.raises(StatusError, match=r"setting orders\[0\].legs\[1\].margin needs"):
        check_request(kind(orders=[{"legs": [{}, {"margin": 7}]}]), ACME)


def test_what_a_newer_version_stored_in_an_answer_is_replayed_to_operators_alone(tmp_path):
    file, database = tmp_path / "tokens.toml", tmp_path / "ledger"
    tokens = add_token(file, "railway", set(Right)), add_token(file, "acme", {Right.BOOK})
    with (
        serving(tokens=file, database=f"sqlite:///{database}", now=at("05:00")) as (server, _),
        Client(server.address, token=tokens[0]) as operator,
        Client(server.address, token=tokens[1]) as customer,
    ):
        railway = Desk(operator)
        railway.publish("T1: A 08:00, B 09:00")
        acme = Desk(customer, railway.ledger)
        acme.order("a", "A>B", 1)
        request = {"customer": "acme", "reference": "a", "idempotency_key": "cancel-a"}
        first = acme.cancel(**request).SerializeToString()
        newer = with_new_fields(v1.CancelResponse).FromString(first)
        newer.booking.legs.add(margin=7)
        with closing(sqlite3.connect(database, timeout=30)) as connection, connection:
            connection.execute(
                "UPDATE answers SET answer = ? WHERE key = 'cancel-a'", [newer.SerializeToString()]
            )
        newer.replayed = True
        assert railway.cancel(**request).SerializeToString() == newer.SerializeToString()
        newer.booking.legs[-1].ClearField("margin")
        assert acme.cancel(**request).SerializeToString() == newer.SerializeToString()
