"""Two servers get the same calls, one over gRPC and the other as JSON over HTTP."""

import base64
import json
import re
from collections import defaultdict
from contextlib import ExitStack
from copy import deepcopy

import grpc
import pytest
from google.protobuf import json_format
from google.protobuf.message_factory import GetMessageClass
from grpc_status import rpc_status
from openapi_schema_validator import OAS31Validator
from support.fuzzing.rich_requests import CUSTOMER, ledger_days, planner_requests, standard_requests
from support.scenarios import at
from support.servers.http_calls import HttpCaller, as_json, enveloped, next_envelope
from support.servers.serving import serving

from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress_client import v1

STATUSES = {
    "invalid_argument": 400,
    "failed_precondition": 400,
    "unauthenticated": 401,
    "permission_denied": 403,
    "not_found": 404,
    "already_exists": 409,
}
OF_ONE_SERVER = {"elapsed"}
"""The fields that two servers fill differently."""
RANDOM = re.compile(r"\b[0-9a-f]{11,16}\b")
"""A ledger's id, and the random part of a cursor."""


@pytest.fixture(scope="module")
def twins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("twins")
    file = folder / "tokens.toml"
    tokens = {"none": None, "wrong": "rx_wrong"}
    for right in (Right.SCAN, Right.PLAN, Right.OPERATE, Right.BOOK):
        tokens[right] = add_token(file, CUSTOMER, {right}, ["A", "B"] * (right is Right.SCAN))
    tokens["all"] = add_token(file, "railway", {Right.PLAN, Right.BOOK, Right.OPERATE})
    with ExitStack() as stack:
        first, second = (
            stack.enter_context(
                serving(
                    database=f"sqlite:///{folder}/{name}", now=at("05:00"), tokens=file, http_listen=listen
                )
            )[0]
            for name, listen in (("first", None), ("second", "127.0.0.1:0"))
        )
        second._runner.pools |= first._runner.pools  # Each worker takes a second to start.
        channel = stack.enter_context(grpc.insecure_channel(first.address, [("grpc.enable_http_proxy", 0)]))
        yield first.methods, channel, HttpCaller(second.http_address), tokens


def over_grpc(channel, method, request, token):
    """The last message, or the first of a watch, or else the error: its code, its message and its details."""
    metadata = [("authorization", f"Bearer {token}")] if token else []
    call = channel.stream_stream(method.path)(
        iter([request.SerializeToString()]), metadata=metadata, timeout=120
    )
    try:
        response = next(call) if method.name.startswith("Watch") else list(call)[-1]
    except grpc.RpcError:
        status = rpc_status.from_call(call)
        details = [(each.TypeName(), each.value) for each in (status.details if status else ())]
        return call.code().name.lower(), call.details(), details
    finally:
        call.cancel()
    return json_format.MessageToDict(GetMessageClass(method.descriptor.output_type).FromString(response))


def over_http(http, method, request, token):
    if not method.descriptor.server_streaming:
        answer = http.call(method.name, as_json(request), token=token)
        assert answer.status == 200 or answer.status == STATUSES[answer.json["code"]]
        return answer.json if answer.status == 200 else error_of(answer.json)
    with http.stream(method.name, enveloped(as_json(request)), token=token) as response:
        last = None
        while (envelope := next_envelope(response))[0] == 0:
            last = json.loads(envelope[1])
            if method.name.startswith("Watch"):
                return last
        end = json.loads(envelope[1])
        return error_of(end["error"]) if "error" in end else last


def error_of(error):
    details = [(each["type"], base64.b64decode(each["value"] + "==")) for each in error.get("details", ())]
    return error["code"], error["message"], details


def comparable(answer):
    if isinstance(answer, list):
        return list(map(comparable, answer))
    if isinstance(answer, dict):
        return {name: name in OF_ONE_SERVER or comparable(each) for name, each in answer.items()}
    return RANDOM.sub("", answer) if isinstance(answer, str) else answer


def repeatable(original):
    """In a named ledger. What a search finds in a hundredth of a second would differ from run to run."""
    request = deepcopy(original)
    if hasattr(request, "ledger"):
        request.ledger = request.ledger or "twin"
    if isinstance(request, v1.ReplanRequest):
        request.ClearField("time_limit")
    return request


def test_every_method_gives_each_kind_of_token_the_same_answer_or_the_same_refusal(twins):
    methods, channel, http, tokens = twins
    method_of = {method.descriptor.input_type: method for method in methods}
    others = {**planner_requests(), **standard_requests()}
    calls = [(method, others[method.name][0]) for method in methods if method.name in others]
    calls += [(method_of[request.DESCRIPTOR], repeatable(request)) for request in ledger_days()]
    calls += [(method, GetMessageClass(method.descriptor.input_type)()) for method in methods]
    document = http.request("GET", "/openapi.json").json
    outcomes, turned_away = defaultdict(set), set()
    for method, request in calls:
        schema = {"$ref": f"#/components/schemas/{method.descriptor.output_type.name}"} | document
        for kind in sorted(tokens, key=(method.rights | {"all"}).__contains__):
            if (method, kind) in turned_away:
                continue
            if method.rights and kind not in method.rights | {"all"}:
                turned_away.add((method, kind))  # That is before its request is read, so once is enough.
            token = tokens[kind]
            answer = over_http(http, method, request, token)
            expected = over_grpc(channel, method, request, token)
            assert comparable(answer) == comparable(expected), (method.name, kind, request)
            outcomes[method].add(outcome := "ok" if isinstance(answer, dict) else answer[0])
            if outcome == "ok" and method.is_own:
                OAS31Validator(schema).validate(answer)
                if hasattr(request, "idempotency_key"):
                    break  # A second write would spoil the rest of the ledger's days.
    for method in methods:
        assert "ok" in outcomes[method], method.name
        assert ("unauthenticated" in outcomes[method]) == bool(method.rights), method.name
        assert ("permission_denied" in outcomes[method]) >= (frozenset() < method.rights < frozenset(Right))
    assert set().union(*outcomes.values()) >= {"invalid_argument", "not_found"}
