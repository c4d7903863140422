"""No well-formed message gives a crash, a hang, UNKNOWN or INTERNAL. `raw_calls` checks each answer."""

from copy import deepcopy
from itertools import count

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.examples import examples
from support.fuzzing.any_messages import arbitrary, changed, pick, renamed
from support.fuzzing.rich_requests import CUSTOMER, NAMES, ledger_days, planner_requests, standard_requests
from support.servers import postgresql
from support.servers.raw_calls import METHODS, calling, request_class

from railexpress.common.limits import MAX_TIME_LIMIT_S
from railexpress_client import v1

BOOKING_CALLS = [name for name, method in METHODS.items() if method.containing_service.name == "Bookings"]
OTHER_CALLS = [name for name in METHODS if name not in BOOKING_CALLS]

_ledgers = (f"ledger {number}" for number in count())


@pytest.fixture(scope="module")
def on_sqlite(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sqlite")
    with calling(folder, f"sqlite:///{folder / 'ledger.sqlite'}") as caller:
        assert caller.send("BuildNetwork", planner_requests()["BuildNetwork"][0])
        yield caller


@pytest.fixture(scope="module")
def on_postgresql(tmp_path_factory):
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    with (
        postgresql.running_cluster() as cluster,
        calling(tmp_path_factory.mktemp("postgresql"), cluster.new_database()) as caller,
    ):
        yield caller


def brief(request):
    """A request may ask for a search of a week, which is no hang. One that does gets a short time limit."""
    match request:
        case v1.SolveStreamRequest():
            brief(request.solve)
        case v1.SolveRequest(options=options):
            few_iterations = 0 < options.iterations <= 10
            if _is_large(request.shipments) or not few_iterations:
                exact = options.algorithm == v1.Algorithm.ALGORITHM_EXACT
                _shorten(options, even_if_unset=_is_large(request.shipments) or options.iterations or exact)
        case v1.ReplanRequest():
            _shorten(request, even_if_unset=_is_large(request.forecast))
    return request


def _is_large(shipments):
    return any(each.pieces > 100 for each in shipments)


def _shorten(holder, *, even_if_unset):
    if 1 < holder.time_limit.seconds <= MAX_TIME_LIMIT_S if holder.HasField("time_limit") else even_if_unset:
        holder.time_limit.FromMilliseconds(50)


@st.composite
def odd_request(draw, name, valid):
    """Mostly a valid request with a few changes, since one that is made from nothing dies in validation."""
    if not valid or pick(draw, [False] * 15 + [True]):
        return brief(draw(arbitrary(request_class(name))))
    return brief(draw(changed(pick(draw, valid))))


@st.composite
def odd_calls(draw, name):
    """The messages of one call, and whether an operator sends them."""
    valid = {**planner_requests(), **standard_requests()}.get(name, [])
    if valid and pick(draw, [False] * 3 + [True]):
        valid = draw(renamed([pick(draw, valid)], NAMES))
    messages = [draw(odd_request(name, valid))]
    if METHODS[name].client_streaming:
        later = [v1.SolveStreamRequest(stop={})] if name == "SolveStream" else valid
        for _ in range(pick(draw, [0, 0, 1, 3])):
            messages.append(pick(draw, later) if draw(st.booleans()) else draw(odd_request(name, later)))
        messages = pick(draw, [messages] * 6 + [messages[::-1], []])
    return messages, draw(st.booleans())


def call_of(request):
    return next(name for name in BOOKING_CALLS if METHODS[name].input_type == request.DESCRIPTOR)


@st.composite
def odd_days(draw):
    """The ledger's valid days, with odd requests before and among them. Each step says who sends it."""
    valid = draw(renamed(ledger_days(), [*NAMES, "nothing"]))
    steps = []
    for position, request in enumerate(valid):
        # One from much later would move the clock past all that is still to come.
        other = pick(draw, valid[: position + 3])
        for template in (request, other)[: pick(draw, [1, 2])]:
            odd = draw(odd_request(call_of(template), [template]))
            steps.append((odd, pick(draw, ["operator"] * 3 + ["customer"])))
        steps.append((request, "routine"))
    return steps


def in_ledger(request, ledger):
    """A copy, since Hypothesis may show the example again."""
    copy = deepcopy(request)
    if hasattr(copy, "ledger"):
        copy.ledger = copy.ledger or ledger
    return copy


def test_the_planners_and_the_standard_requests_are_valid(on_sqlite):
    for name, requests in {**planner_requests(), **standard_requests()}.items():
        for request in requests:
            assert on_sqlite.send(name, request) is not None, request


def test_the_ledgers_days_are_valid_and_reach_every_state(on_sqlite):
    ledger, log = next(_ledgers), []
    for request in ledger_days():
        assert on_sqlite.send(call_of(request), in_ledger(request, ledger)) is not None, request
        if call_of(request) == "ListLedgers":
            log = on_sqlite.send(
                "ListChanges", v1.ListChangesRequest(ledger=ledger, customer=CUSTOMER)
            ).changes
    assert {each.booking.state for each in log} == set(v1.BookingState.values()) - {0}
    assert {each.booking.last_change for each in log} == set(v1.BookingChangeKind.values()) - {0}


@pytest.mark.parametrize("name", OTHER_CALLS)
def test_any_message_to_a_call_without_a_ledger(on_sqlite, name):
    answered = []

    @examples(50 if METHODS[name].containing_service.name == "Planner" else 30)
    @given(odd_calls(name))
    def check(call):
        messages, operator = call
        answered.append(on_sqlite.send(name, *messages, operator=operator) is not None)

    check()
    assert any(answered)


@pytest.mark.parametrize("database", ["on_sqlite", "on_postgresql"])
def test_any_messages_leave_a_ledger_that_keeps_the_rules(request, database):
    caller, answered = request.getfixturevalue(database), set()

    def check_export(ledger):
        """The server passes an export through the evaluator, and fails the call if a rule is broken."""
        export = caller.send("ExportPlan", v1.ExportPlanRequest(ledger=ledger))
        assert export is not None
        assert not export.evaluation.violations

    def check(steps):
        ledger, names = next(_ledgers), [call_of(message) for message, _ in steps]
        for position, (name, (message, sender)) in enumerate(zip(names, steps, strict=True)):
            if position == names.index("DeleteLedger"):
                check_export(ledger)
            response = caller.send(name, in_ledger(message, ledger), operator=sender != "customer")
            if response is not None and sender != "routine":
                answered.add(name)
        check_export(ledger)

    # Chance decides which odd requests are valid, so further seeds are taken until every call has had one.
    for series in range(6):
        examples(4, series=series)(given(odd_days())(check))()
        if answered == set(BOOKING_CALLS):
            break
    assert answered == set(BOOKING_CALLS)
