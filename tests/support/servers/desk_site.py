"""A server with tokens and HTTP for the desk's tests, and a small ledger with awkward names."""

from contextlib import ExitStack, contextmanager, suppress
from urllib.parse import urlencode

from railexpress.server import Server
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress_client import CallError, Client, v1
from support.browser import LAPTOP, visited
from support.scenarios import at
from support.servers.ledgers import shipment
from support.servers.serving import settings_for_tests, wait_until
from support.servers.snapshots import FeedDesk

WEST, MIDDLE = 'Köln <b>Hbf</b> & "Süd"', "沈阳北 #1?a=b"
EAST, NORTH = "Frankfurt (Main) Flughafen Fernbahnhof {0}", "__proto__"
EARLY, BRANCH, LATER = "<i>T1</i>", "T2 $& 50%", "T3"
TRAINS = (
    f"{EARLY}: {WEST} 08:00, {MIDDLE} 09:00-09:05, {EAST} 10:00",
    f"{BRANCH}: {MIDDLE} 09:45, {NORTH} 10:30",
    f"{LATER}: {WEST} 15:00, {MIDDLE} 16:00-16:05, {EAST} 17:00",
)
DIRECT, CHANGING, SHORT = "<img src=x onerror=alert(1)>", "单号 #7/a+b&c=" + "9" * 30, "007"
ORDERS = (
    ("acme", DIRECT, WEST, EAST, 10),
    ("acme", CHANGING, WEST, NORTH, 20),
    ("globex", DIRECT, WEST, MIDDLE, 30),
    ("globex", SHORT, MIDDLE, EAST, 40),
)


class DeskSite:
    """`tokens` has one for the operator "dispatch", the customer "acme", and the "scanner" at MIDDLE."""

    def __init__(self, folder):
        self.token_file, self._database = folder / "tokens.toml", f"sqlite:///{folder}/ledger.sqlite"
        self.tokens = {
            "dispatch": add_token(self.token_file, "dispatch", {Right.OPERATE, Right.BOOK}),
            "acme": add_token(self.token_file, "acme", {Right.BOOK}),
            "scanner": add_token(self.token_file, "scanner", {Right.SCAN}, [MIDDLE]),
        }
        self._running, self.address = ExitStack(), "127.0.0.1:0"

    def start(self):
        """A second start takes the same port for HTTP."""
        chosen = {"tokens": self.token_file, "database": self._database, "now": at("05:00")}
        server = self._running.enter_context(Server(settings_for_tests(http_listen=self.address, **chosen)))
        self.client = self._running.enter_context(Client(server.address, token=self.tokens["dispatch"]))
        self._server, self.address = server, server.http_address

    def stop(self):
        self._running.close()

    def wait_for(self, token):
        """Until the server has read the file with this new token."""

        def is_known():
            with Client(self._server.address, token=token) as client, suppress(CallError):
                return client.get_caller(v1.GetCallerRequest())

        wait_until(is_known)

    def ledger(self, orders=ORDERS, trains=TRAINS):
        """A new one, at 07:00 with these orders booked."""
        ledger = FeedDesk(self._server, self.client)
        ledger.publish(*trains)
        batch = []
        for customer, reference, origin, destination, weight_kg in orders:
            freight = shipment(reference, weight_kg=weight_kg, customer=customer)
            freight.origin, freight.destination = origin, destination
            batch.append(v1.Order(shipment=freight))
        for result in ledger.book(orders=batch).results if batch else ():
            assert result.HasField("booking"), result
        ledger.go_to("07:00")
        return ledger

    def url(self, ledger, view, **choices):
        return f"http://{self.address}/desk#{view}?{urlencode({'ledger': ledger.ledger, **choices})}"

    @contextmanager
    def signed_in(self, browser, url, holder="dispatch", locale="en-GB", size=LAPTOP, failing=()):
        with visited(browser, url, locale, size, failing) as page:
            sign_in(page, self.tokens[holder])
            page.wait_for_selector("#subtitle strong, #notices .alert")
            yield page


def sign_in(page, token):
    page.fill("[name=token]", token)
    page.keyboard.press("Enter")


def calls_of(page, method):
    """A list that gets the content of each further request for this method."""
    made = []
    page.on("request", lambda each: each.url.endswith(f"/{method}") and made.append(each.post_data_json))
    return made
