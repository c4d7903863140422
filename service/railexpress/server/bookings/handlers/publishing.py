"""PublishTimetable, and the network that it names or brings."""

import pickle
import zlib
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date

from railexpress.bookings.domain.errors import NotFoundError
from railexpress.bookings.ledger import OfferedNetwork
from railexpress.bookings.operations.publishing import NewTimetable, Publishing
from railexpress.bookings.operations.transaction import Transaction
from railexpress.jobs.messages import PackedNetwork
from railexpress.server.bookings.call import BookingCall
from railexpress.server.planner.networks import unknown_network
from railexpress.server.status import StatusError
from railexpress.wire import records
from railexpress.wire.bookings import difference_messages
from railexpress_client import v1


@dataclass(frozen=True)
class _Publishing:
    effective_date: date | None = None


def publish_timetable(call: BookingCall) -> bytes:
    call.may_create_ledger = True
    effective = records.read(_Publishing, call.request).effective_date
    if (answer := call.first_answer()) is not None:
        return answer
    packed = _network(call)
    network = pickle.loads(packed.data)
    publishing = Publishing(NewTimetable(packed.id, network, effective, call.request.keep_later_days))

    def prepare() -> None:
        with suppress(NotFoundError):
            publishing.prepare(call.ledger.inspect, call.ledger.inspect(call.ledger.now), call.pause)

    def decide(txn: Transaction) -> v1.PublishTimetableResponse:
        outcome = publishing.apply(txn)._asdict()
        return v1.PublishTimetableResponse(
            network_id=packed.id, differences=difference_messages(txn), **outcome
        )

    return call.write(decide, prepare, OfferedNetwork(packed.id, network, packed.source))


def _network(call: BookingCall) -> PackedNetwork:
    request: v1.PublishTimetableRequest = call.request
    if request.HasField("network"):
        return call.planner.build(
            call.outer, v1.BuildNetworkRequest(network=request.network).SerializeToString()
        )
    if not request.network_id:
        raise StatusError.of_field("network_id", "either this or network is required")
    if cached := call.planner.networks.cache.get(request.network_id):
        return cached
    if (source := call.ledgers.network_source(request.network_id)) is None:
        raise unknown_network(request.network_id)
    return replace(call.planner.build(call.outer, zlib.decompress(source)), id=request.network_id)
