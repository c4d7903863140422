import signal
import sys
import time
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from http.client import HTTPConnection
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import quote

import click

from railexpress.cli import flags
from railexpress.cli.demo_morning import DELAY_MIN, LATE_TRAIN, DemoMorning, pass_a_minute
from railexpress.cli.errors import ServerFailedError
from railexpress.cli.progress import progress_bar
from railexpress.cli.stopping import until_stopped
from railexpress.cli.terminal import print_json, print_table, say, warn
from railexpress.cli.views.documents import solution_document
from railexpress.cli.views.plans import show_solution
from railexpress.formats.case.reader import read_case
from railexpress.formats.template import paper_case
from railexpress.model.inputs.options import SolveOptions
from railexpress.server import Server, Settings
from railexpress.server.telemetry.logs import logging_to_stderr
from railexpress.wire.remote import RemotePlanner
from railexpress_client import CallError, Client

_FREE_PORT = "127.0.0.1:0"
_SETTINGS = Settings(listen=_FREE_PORT, metrics_listen=_FREE_PORT, workers=1, drain_seconds=0)


@click.command()
@click.option("--desk", is_flag=True, help="Serve the dispatcher's desk with the case booked, until Ctrl-C.")
@flags.as_json
def demo(desk: bool, as_json: bool) -> None:
    """Plan the paper's case through a server.

    Starts a server on a free port, sends it the bundled case with the client, shows the plan and the server's
    metrics, and stops. Most of the case's demand is synthetic.
    """
    try:
        (_serve_desk if desk else _plan)(as_json)
    except (OSError, CallError) as error:
        raise ServerFailedError(str(error)) from None


def _serve_desk(as_json: bool) -> None:
    signal.signal(
        signal.SIGHUP, signal.default_int_handler
    )  # Closing the terminal also removes the database.
    with until_stopped(), ExitStack() as stack:
        morning = DemoMorning()
        stack.enter_context(logging_to_stderr(as_json=False, level="error"))
        file = Path(stack.enter_context(TemporaryDirectory(prefix="railexpress-demo-")), "ledger.sqlite")
        ledger = replace(_SETTINGS, database=f"sqlite:///{quote(str(file))}", now=morning.first_midnight)
        server = stack.enter_context(Server(replace(ledger, http_listen=_FREE_PORT, metrics_listen=None)))
        client = stack.enter_context(Client(server.address))
        booked, url = morning.set_up(client), f"http://{server.http_address}/desk"
        if as_json:
            print_json({"desk": url, "server": server.address, "booked": booked})
        else:
            say(f"Booked {booked} shipments of the paper's case, most of which are synthetic.")
            say(f"It is {morning.now:%Y-%m-%d %H:%M}, and train {LATE_TRAIN} is {DELAY_MIN} minutes late.")
            say(f"Commands reach this ledger with --server {server.address}. Ctrl-C stops and deletes it.")
            say(f"The desk is at {url}")
        sys.stdout.flush()
        while True:
            time.sleep(60)
            with suppress(CallError):  # The user may have deleted the ledger.
                pass_a_minute(client)


def _plan(as_json: bool) -> None:
    case = read_case(paper_case())
    options = SolveOptions()
    with Server(_SETTINGS) as server, RemotePlanner(server.address) as remote:
        if not as_json:
            say(f"Planning the paper's {len(case.shipments)} shipments on a server at {server.address}")
        with progress_bar(options) as line:
            solution = remote.solve(case.spec, case.shipments, options, on_progress=line.update)
        metrics = _scrape(str(server.metrics_address))
    warn(solution.warnings)
    if as_json:
        print_json({**solution_document(solution, case.spec.rules.timezone), "metrics": metrics})
        return
    show_solution(solution, case.spec.rules.currency)
    rows = [(series, f"{value:,.2f}".removesuffix(".00")) for series, value in metrics.items() if value]
    print_table("The server's metrics", ("Series", ">Value"), rows)


def _scrape(address: str) -> dict[str, float]:
    """The server's own series, as Prometheus would get them, without the histograms' buckets."""
    with closing(HTTPConnection(address, timeout=10)) as connection:
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
    samples = (line.rpartition(" ") for line in lines if line.startswith("railexpress_"))
    return {
        series: float(value)
        for series, _, value in samples
        if not series.partition("{")[0].endswith(("_bucket", "_created"))
    }
