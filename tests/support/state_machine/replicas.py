"""Two servers that share a database."""

from collections import Counter
from contextlib import ExitStack, contextmanager
from typing import NamedTuple

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.bookings.metrics import LedgerGauges
from railexpress_client import Client
from support import scenarios
from support.servers.serving import serving, wait_until
from support.state_machine.messages import CUSTOMER


class Site(NamedTuple):
    """One replica, with a client for each role."""

    server: object
    operator: Client
    customer: Client


@contextmanager
def two_replicas(url, tokens):
    roles = add_token(tokens, "railway", set(Right)), add_token(tokens, CUSTOMER, {Right.BOOK})
    with ExitStack() as stack:
        sites = []
        for _ in range(2):
            server, _ = stack.enter_context(serving(database=url, tokens=tokens, now=scenarios.at("05:00")))
            clients = (stack.enter_context(Client(server.address, token=each, retries=0)) for each in roles)
            sites.append(Site(server, *clients))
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
