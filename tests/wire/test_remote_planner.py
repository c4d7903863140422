"""Over gRPC, the planner gives what it gives in process."""

import threading
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from support.servers.ports import dead_address
from support.servers.serving import QUICK, paper, plain, serving

from railexpress import planner
from railexpress.common.faults import InvalidInputError
from railexpress.formats.plan.files import read_plan
from railexpress.formats.template import paper_case
from railexpress.model.inputs.options import SolveOptions
from railexpress.model.results.types import StopReason
from railexpress.wire.remote import RemotePlanner
from railexpress_client import CallError


@pytest.fixture(scope="module")
def remote():
    with serving() as (server, _), RemotePlanner(server.address) as remote:
        yield remote


@pytest.fixture(scope="module")
def network():
    return planner.build_network(paper().spec)


def untimed(solution):
    return plain(replace(solution, seconds=0, history=()))


def faults_of(call, *arguments, **keywords):
    with pytest.raises(InvalidInputError) as caught:
        call(*arguments, **keywords)
    return caught.value.faults


def test_a_solve_with_pieces_skipped_shipments_and_a_start(remote, network):
    case, options = paper(), replace(QUICK, skip_invalid=True, change_cost=5)
    weight_kg = np.where(np.arange(len(case.shipments)) == 3, -1, case.shipments.weight_kg)
    shipments = replace(case.shipments, weight_kg=weight_kg, pieces=np.arange(len(case.shipments)) % 3 + 1)
    again = {
        "start": read_plan(paper_case() / "table14_plan.csv", "Asia/Shanghai"),
        "as_of": datetime(2023, 6, 7, 9),
    }
    expected = planner.solve(network, shipments, options, **again)
    assert expected.skipped
    assert expected.changes
    assert expected.shipments.full_resources
    assert expected.plan.part.max() > 1
    assert untimed(remote.solve(case.spec, shipments, options, **again)) == untimed(expected)


def test_an_evaluation_of_a_broken_plan(remote, network):
    case, plan = paper(), read_plan(paper_case() / "table14_plan.csv", "Asia/Shanghai")
    broken = replace(
        plan,
        shipment=["nobody", *plan.shipment[1:]],
        train=[*plan.train[:-1], "no train"],
        leg=np.where(np.arange(len(plan)) == 5, 4, plan.leg).astype(np.int32),
    )
    expected = planner.evaluate(network, case.shipments, broken)
    assert len({violation.kind for violation in expected.violations}) >= 3
    assert plain(remote.evaluate(case.spec, case.shipments, broken)) == plain(expected)


def test_itineraries(remote, network):
    asked = {"limit": 7, "product": "same_day", "ready": datetime(2023, 6, 7, 10), "weight_kg": 50}
    expected = planner.list_itineraries(network, "Anshan", "Harbin", **asked)
    found = remote.list_itineraries(paper().spec, "Anshan", "Harbin", **asked)
    assert len(found) == 7
    assert plain(found) == plain(expected)
    assert found[0].legs[0].departure.isoformat() == expected[0].legs[0].departure.isoformat()


def test_more_faults_than_an_error_holds_all_arrive(remote, network):
    case = paper()
    shipments = replace(case.shipments, origin=["Atlantis"] * len(case.shipments))
    expected = faults_of(planner.solve, network, shipments)
    assert len(expected) == len(shipments)
    assert faults_of(remote.solve, case.spec, shipments, QUICK) == expected
    plan = read_plan(paper_case() / "table14_plan.csv", "Asia/Shanghai")
    assert faults_of(remote.evaluate, case.spec, shipments, plan) == expected


def test_the_faults_of_a_network(remote):
    spec = replace(paper().spec, rules=replace(paper().spec.rules, min_dwell_min=-1, timezone="Asia/Shangai"))
    assert faults_of(remote.list_itineraries, spec, "A", "B") == faults_of(planner.build_network, spec)


def test_a_stop_signal_gives_the_best_plan_so_far(remote):
    stop = threading.Event()
    options = SolveOptions(time_limit_s=60, threads=1)
    solution = remote.solve(
        paper().spec, paper().shipments, options, on_progress=lambda _: stop.set(), stop=stop
    )
    assert solution.stop_reason == StopReason.INTERRUPTED


def test_a_server_that_cannot_be_reached():
    with (
        dead_address() as address,
        RemotePlanner(address, retries=0) as remote,
        pytest.raises(CallError, match="UNAVAILABLE"),
    ):
        remote.solve(paper().spec, paper().shipments, QUICK)
