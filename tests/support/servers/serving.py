"""Real servers for tests, and requests to send them."""

import json
import subprocess
import sys
import time
from contextlib import closing, contextmanager, suppress
from dataclasses import fields, is_dataclass
from functools import cache
from http.client import HTTPConnection

import grpc
import numpy as np
import pytest
from prometheus_client.parser import text_string_to_metric_families

from railexpress.formats.case.reader import read_case
from railexpress.formats.template import paper_case
from railexpress.model.inputs.options import SolveOptions
from railexpress.server import Server, Settings
from railexpress.wire.requests import solve_request
from railexpress_client import CallError, Client, v1

QUICK = SolveOptions(iterations=3, threads=1)


def settings_for_tests(**settings):
    defaults = {"listen": "127.0.0.1:0", "metrics_listen": "127.0.0.1:0", "workers": 1, "drain_seconds": 0}
    return Settings(**defaults | settings)


@contextmanager
def serving(**settings):
    """A server on free ports, with a client that repeats no call.

    A worker takes most of a second to start, and most tests of a ledger use one or none. With a `database`,
    each therefore starts only once it is needed, unless their number is given.
    """
    server = Server(settings_for_tests(**settings))
    if settings.get("database") and "workers" not in settings:
        server._runner.start = lambda: None
    with server, Client(server.address, retries=0) as client:
        yield server, client


def raw_call(channel, method, *requests, **keywords):
    """Sends bytes to a method such as "railexpress.v1.Planner/Solve". Gives the call once it has ended."""
    call = channel.stream_stream(f"/{method}")(iter(requests), **{"timeout": 60} | keywords)
    with suppress(grpc.RpcError):
        call.responses = list(call)
    return call


@cache
def paper():
    return read_case(paper_case())


def paper_request(**fields):
    """A quick solve of the paper's case, with the network inline unless `network_id` is given."""
    request = solve_request(paper().spec, paper().shipments, QUICK)
    for name in fields:
        request.ClearField(name)
    request.MergeFrom(v1.SolveRequest(**fields))
    return request


def long_request(seconds=60):
    """A solve that goes on until its time limit, since its algorithm proves nothing."""
    options = {"algorithm": "ALGORITHM_CLASSIC_GA", "time_limit": {"seconds": seconds}, "threads": 1}
    return paper_request(options=options)


def call_error(call, *arguments, **keywords):
    with pytest.raises(CallError) as caught:
        call(*arguments, **keywords)
    return caught.value


def scrape(server):
    with closing(HTTPConnection(server.metrics_address, timeout=10)) as connection:
        connection.request("GET", "/metrics")
        return connection.getresponse().read().decode()


def metric(server, name, **labels):
    """The sum of the series of that name that have these labels."""
    samples = (
        sample for family in text_string_to_metric_families(scrape(server)) for sample in family.samples
    )
    return sum(each.value for each in samples if each.name == name and labels.items() <= each.labels.items())


def wait_until(condition, seconds=30):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "the condition did not come true"
        time.sleep(0.02)


def second_opinion(shared, case, plan):
    """What the independent checker makes of a plan file."""
    command = [sys.executable, shared / "tools/check_plan.py", shared / "cases" / case, plan]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.stdout, done.stderr
    return json.loads(done.stdout)


def plain(value):
    """Dataclasses and columns as dictionaries and lists, which compare by content. NaN becomes None."""
    if is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, dict):
        return {key: plain(each) for key, each in value.items()}
    if isinstance(value, np.ndarray):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    return None if value != value else value
