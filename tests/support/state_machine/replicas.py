"""Two servers that share a database."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from types import SimpleNamespace
from typing import NamedTuple

from google.protobuf.message_factory import GetMessageClass

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.bookings.metrics import LedgerGauges
from railexpress.server.transport.call import Call
from railexpress_client import Client
from support import scenarios
from support.servers.serving import serving, wait_until
from support.state_machine.messages import CUSTOMER


class DirectClient:
    """Calls a server's handlers in the calling thread. Over gRPC, a small read takes twice as long."""

    all_bookings = Client.all_bookings

    def __init__(self, server, token):
        self._server, self._caller = server, server._tokens.find(token)
        self._methods = {each.name: each for each in server.methods}

    def __getattr__(self, name):
        method = self._methods[name.title().replace("_", "")]

        def call(request, timeout):
            context = SimpleNamespace(is_active=lambda: True, time_remaining=lambda: timeout)
            messages = iter([request.SerializeToString()])
            answer = method.handler(
                Call(method, self._caller, context, messages, self._server._watchdog, bytes)
            )
            return GetMessageClass(method.descriptor.output_type).FromString(answer)

        return call


class Site(NamedTuple):
    """One replica, with both kinds of client by role."""

    server: object
    clients: dict
    direct: dict


@contextmanager
def two_replicas(url, tokens):
    roles = {
        "operator": add_token(tokens, "railway", set(Right)),
        "customer": add_token(tokens, CUSTOMER, {Right.BOOK}),
    }
    with ExitStack() as stack:
        sites = []
        for _ in range(2):
            server, _ = stack.enter_context(serving(database=url, tokens=tokens, now=scenarios.at("05:00")))
            sites.append(site := Site(server, {}, {}))
            for role, token in roles.items():
                site.clients[role] = stack.enter_context(Client(server.address, token=token, retries=0))
                site.direct[role] = DirectClient(server, token)
        yield sites


def gauges(server):
    """A whole scrape would take as long as the rest of a step. They are left out if the database is slow."""
    collector, counts = LedgerGauges(server._bookings.ledgers), {}

    def collected():
        for family in collector.collect():
            if family.name == "railexpress_bookings":
                counts.update({each.labels["state"]: each.value for each in family.samples})
        return counts

    wait_until(collected)
    return Counter(counts)
