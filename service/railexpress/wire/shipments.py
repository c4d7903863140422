"""Shipments as messages and back."""

from collections.abc import Iterable

import numpy as np

from railexpress.model.shipments import Shipments
from railexpress.wire.columns import Reader, Writer
from railexpress_client import v1


def write_shipments(shipments: Shipments) -> list[bytes]:
    """One serialized Shipment a row."""
    writer = Writer(v1.Shipment).ids("id", shipments.id)
    for name in ("origin", "destination", "product"):
        writer.add(name, getattr(shipments, name))
    for name in ("weight_kg", "charge", "volume_m3", "unserved_cost"):
        writer.doubles(name, getattr(shipments, name))
    for name in ("ready", "due", "deadline"):
        writer.instants(name, getattr(shipments, name))
    writer.integers("pieces", shipments.pieces, shipments.pieces != 1)
    return writer.integers("must_carry", shipments.must_carry).integers("pinned", shipments.pinned).rows()


def read_shipments(messages: Iterable[v1.Shipment]) -> Shipments:
    """Never fails: a bad value stays bad, so that the model can name or skip its shipment."""
    rows = Reader(messages)
    return Shipments(
        id=rows.column("id"),
        origin=rows.texts("origin"),
        destination=rows.texts("destination"),
        product=rows.texts("product"),
        weight_kg=rows.array("weight_kg"),
        ready=rows.instants("ready"),
        charge=rows.optional_doubles("charge"),
        due=rows.instants("due"),
        deadline=rows.instants("deadline"),
        volume_m3=rows.optional_doubles("volume_m3"),
        pieces=rows.optional("pieces", 1, np.int64),
        unserved_cost=rows.array("unserved_cost"),
        must_carry=rows.array("must_carry", np.bool_),
        pinned=rows.array("pinned", np.bool_),
    )
