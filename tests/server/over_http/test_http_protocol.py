"""The Connect protocol's rules, and what the server does with requests that break them."""

import gzip
import json
import logging
import socket
import time
from contextlib import ExitStack, suppress
from http.client import HTTPResponse

import grpc
import pytest
from google.protobuf import json_format
from support.servers.http_calls import HttpAnswer, as_json, end_of, enveloped, next_envelope, path_of
from support.servers.ledgers import Desk, shipment
from support.servers.serving import call_error, long_request, metric, paper_request, wait_until

from railexpress.jobs import json_form
from railexpress.server.http import connection
from railexpress.server.transport.admission import Pool
from railexpress_client import v1

QUOTE = v1.QuoteRequest(shipment=shipment("", "A>B", 10))


def active(service, pool):
    return service.server._limits[pool].active


def head(name, length, **headers):
    fields = {"host": "localhost", "content-type": "application/json", "content-length": length} | headers
    return "".join(
        [f"POST {path_of(name)} HTTP/1.1\r\n", *(f"{k}: {v}\r\n" for k, v in fields.items()), "\r\n"]
    ).encode()


def begun(http, data):
    """A connection on which this much has been sent."""
    host, port = http.address.split(":")
    client = socket.create_connection((host, int(port)), timeout=60)
    client.sendall(data)
    return client


def answer_on(client):
    with HTTPResponse(client) as response:
        response.begin()
        return HttpAnswer(response.status, response.headers, response.read())


def test_json_and_binary_give_the_answer_of_grpc(open_service, http):
    expected = open_service.client.quote(QUOTE)
    assert expected.offers
    binary = http.call("Quote", QUOTE.SerializeToString(), content_type="application/proto")
    assert binary.headers["content-type"] == "application/proto"
    assert v1.QuoteResponse.FromString(binary.body) == expected
    in_snake_case = json_format.MessageToDict(QUOTE, preserving_proto_field_name=True)
    for body in (as_json(QUOTE), in_snake_case, b"\xef\xbb\xbf" + as_json(QUOTE), iter([as_json(QUOTE)])):
        answer = http.call("Quote", body, content_type="Application/JSON; charset=UTF-8")
        assert json_format.ParseDict(answer.json, v1.QuoteResponse()) == expected


def test_a_call_is_logged_and_counted_under_its_request_id(open_service, http, caplog):
    def count():
        labels = {"grpc_method": "GetBooking", "grpc_code": "NotFound"}
        return metric(open_service.server, "grpc_server_handled_total", **labels)

    before = count()
    with caplog.at_level(logging.INFO, "railexpress"):
        answer = http.call("GetBooking", {"reference": "北京 1"}, x_request_id="shop-7")
    assert answer.error == (404, "not_found")
    assert "北京 1" in answer.json["message"]
    assert answer.headers["x-request-id"] == answer.headers["trailer-x-request-id"] == "shop-7"
    [line] = (
        each.fields for each in caplog.records if getattr(each, "fields", {}).get("request_id") == "shop-7"
    )
    assert (line["protocol"], line["caller"], line["code"]) == ("http", "127.0.0.1", "NOT_FOUND")
    assert count() == before + 1


def test_an_idempotency_key_holds_across_the_protocols(open_service, http):
    request = v1.BookRequest(orders=[{"shipment": shipment("both", "A>B", 1)}], idempotency_key="both")
    assert "replayed" not in http.call("Book", as_json(request)).json
    assert open_service.client.book(request).replayed
    request.orders[0].shipment.weight_kg = 2
    assert http.call("Book", as_json(request)).error == (409, "already_exists")


def test_what_is_no_call_gets_404_405_or_415(http):
    quote = path_of("Quote")
    for path in (quote.replace("uo", "ou"), f"{quote}/", f"/api{quote}", "/railexpress.v1.Planner/quote"):
        answer = http.request("POST", path, b"{}", content_type="application/json")
        assert answer.error == (404, "unimplemented")
        assert f"did you mean {quote}?" in answer.json["message"]
    assert [http.request("GET", path).status for path in ("/%ff%00", "//")] == [404] * 2
    for verb, path, allowed in (("GET", path_of("Quote"), "POST"), ("POST", "/openapi.json", "GET, HEAD")):
        answer = http.request(verb, path)
        assert (answer.status, answer.headers["allow"]) == (405, allowed)
    for wrong in ("application/connect+json", "application/grpc", "application/json; charset=gbk"):
        answer = http.call("Quote", content_type=wrong)
        assert (answer.status, answer.headers["accept-post"]) == (415, "application/json, application/proto")
        assert f'not "{wrong}"' in answer.json["message"]
    stream = http.call("WatchChanges")
    assert (stream.status, "one enveloped message" in stream.json["message"]) == (415, True)
    assert http.call("GetLedger", content_type='application/json;v=1;charset="US-ASCII"').status == 200


@pytest.mark.parametrize(
    ("body", "field", "cause"),
    [
        (b"", "", "is {} if it has no fields"),
        (b'{\n"orders": [}', "", "not valid JSON at line 2, column 12"),
        (b'{"ledger": "\xff"}', "", "not JSON in UTF-8"),
        (b"[]", "", "must be a JSON object"),
        pytest.param(b"[" * 20_000, "", "nested too deeply", id="deep"),
        pytest.param(b'{"orders":' * 100_000, "", "nested too deeply", id="deep and large"),
        pytest.param(b'{"mode": ' + b"9" * 9000 + b"}", "", "number that is too long", id="long number"),
        (b'{"ledger": "a", "ledger": "b"}', "", 'the key "ledger" twice'),
        ({"custmer": "a"}, "", 'no field "custmer" (did you mean "customer"?)'),
        ({"\ud800": 1}, "", r'no field "\ud800"'),
        ({"idempotencyKey": "a", "idempotency_key": "b"}, "idempotency_key", 'with "idempotencyKey"'),
        ({"orders": [{"onlyIfAdvised": "true"}]}, "orders[0].only_if_advised", "true or false"),
        ({"ledger": "\ud800"}, "ledger", "Unicode text"),
        ({"mode": "ATOMIC"}, "mode", "one of BATCH_MODE_"),
        ({"mode": True}, "mode", "one of BATCH_MODE_"),
        ({"mode": 2**40}, "mode", "one of BATCH_MODE_"),
        ({"orders": {}}, "orders", "an array"),
        ({"orders": [None]}, "orders[0]", "an object"),
        ({"orders": [{}, {"shipment": []}]}, "orders[1].shipment", "an object"),
        ({"orders": [{"hold": "15m"}]}, "orders[0].hold", 'such as "90s"'),
        ({"orders": [{"hold": "1.5e-1s"}]}, "orders[0].hold", 'such as "90s"'),
        ({"orders": [{"latestArrival": "2024-06-03T06:00:00+25:99"}]}, "orders[0].latest_arrival", "instant"),
        ({"orders": [{"latestArrival": "2024-06-31T06:00:00Z"}]}, "orders[0].latest_arrival", "instant"),
        ({"orders": [{"shipment": {"weightKg": True}}]}, "orders[0].shipment.weight_kg", "a number"),
        ({"orders": [{"shipment": {"weightKg": "1,5"}}]}, "orders[0].shipment.weight_kg", "a number"),
        ({"orders": [{"shipment": {"weightKg": 10**400}}]}, "orders[0].shipment.weight_kg", "a number"),
        ({"orders": [{"shipment": {"pieces": 1.5}}]}, "orders[0].shipment.pieces", "a whole number"),
        ({"orders": [{"shipment": {"ready": "2024-06-03T06:00"}}]}, "orders[0].shipment.ready", "an instant"),
        ({"orders": [{"shipment": {"loads": {"a.b": "x"}}}]}, 'orders[0].shipment.loads["a.b"]', "a number"),
    ],
)
def test_a_fault_in_the_json_is_named_with_its_field(http, body, field, cause):
    [(found, description)] = http.call("Book", body).faults
    assert found == field
    assert cause in description


def test_bytes_must_be_base64_and_a_choice_has_one_member(http):
    assert http.call("Solve", {"solverState": "not base64!"}).faults[0][0] == "solver_state"
    assert http.call("Solve", {"networkId": "a", "network": {}}).faults[0][0] == "network"
    assert http.call("Quote", b"\xff", content_type="application/proto").faults[0][0] == ""


def test_headers_that_break_the_protocol(http):
    for timeout in ("-1", "1.5", "1s", "12345678901", ""):
        assert "Connect-Timeout-Ms" in http.call("GetLedger", connect_timeout_ms=timeout).faults[0][1]
    assert "Connect-Protocol-Version" in http.call("GetLedger", connect_protocol_version="2").faults[0][1]
    assert http.call("GetLedger", content_encoding="br").error == (501, "unimplemented")
    assert http.call("GetLedger", connect_protocol_version="1", connect_timeout_ms="9999999999").status == 200


def test_a_timeout_of_zero_books_nothing(open_service, http):
    request = v1.BookRequest(orders=[{"shipment": shipment("never", "A>B", 1)}])
    assert http.call("Book", as_json(request), connect_timeout_ms="0").error == (504, "deadline_exceeded")
    assert call_error(open_service.desk.find, "never").code == grpc.StatusCode.NOT_FOUND


def test_large_messages_are_converted_outside_the_server_and_may_be_compressed(
    open_service, http, monkeypatch
):
    monkeypatch.delattr(json_form, "from_json")
    monkeypatch.delattr(json_form, "to_json")
    request = paper_request()
    for each in request.shipments:
        each.id += "-" * 200
    body, expected = as_json(request), open_service.client.solve(request).solution.plan
    plain = http.call("Solve", body + b" " * 5 * 2**20, accept_encoding="gzip;q=0")
    zipped = http.call("Solve", gzip.compress(body), content_encoding="gzip", accept_encoding="br, gzip")
    assert (plain.headers["content-encoding"], zipped.headers["content-encoding"]) == (None, "gzip")
    for text in (plain.body, gzip.decompress(zipped.body)):
        assert json_format.Parse(text, v1.SolveResponse()).solution.plan == expected


@pytest.mark.parametrize(("name", "mib"), [("Quote", 4), ("Solve", 8), ("Check", 1 / 32)])
def test_the_limit_holds_as_declared_as_sent_and_as_decompressed(http, name, mib):
    body = b"{}".ljust(int(mib * 2**20) + 1)
    with begun(http, head(name, len(body))) as client:
        declared = answer_on(client)
    zipped = http.call(name, gzip.compress(body, 1), content_encoding="gzip")
    for answer in (declared, http.call(name, body), http.call(name, iter([body])), zipped):
        assert answer.error == (429, "resource_exhausted")
        assert f"at most {mib} MiB" in answer.json["message"]
        assert "retry-after" not in answer.headers
    assert http.call(name, body[:-1]).status in (200, 400)


def test_a_client_that_reads_only_after_sending_everything_gets_an_early_answer(http):
    """As urllib does, which also has each connection closed. The body is more than sockets buffer."""
    body = bytes(2**24)
    assert http.call("Quote", body, connection="close").status == 429
    assert http.call("Quote", body, connection="close", content_type="text/plain").status == 415
    with http.stream("WatchChanges", body, connection="close") as response:
        assert end_of(response)["error"]["code"] == "resource_exhausted"


def test_a_client_that_asks_first_is_invited_to_send_only_what_may_pass(http, monkeypatch):
    with begun(http, head("GetLedger", 2, expect="100-continue")) as client:
        assert client.recv(100).startswith(b"HTTP/1.1 100 ")
        client.sendall(b"{}")
        assert answer_on(client).status == 200
    monkeypatch.setattr(connection, "SEND_WITHIN_S", 0.05)
    with (
        begun(http, head("GetLedger", 2**24, expect="100-continue")) as client,
        client.makefile("rb") as file,
    ):
        assert file.read().startswith(b"HTTP/1.1 429 ")


def test_gzip_must_be_whole(http):
    whole = gzip.compress(b"{}")
    assert http.call("GetLedger", whole, content_encoding="gzip").status == 200
    for body in (b"{}", whole[:-1], whole + whole):
        assert "gzip" in http.call("GetLedger", body, content_encoding="gzip").faults[0][1]


def test_a_stream_gives_each_change_as_it_is_made_and_ends_at_its_deadline(open_service, http):
    (desk := Desk(open_service.client)).publish("T1: A 08:00, B 09:00")
    request = v1.WatchChangesRequest(ledger=desk.ledger)
    headers = {"content_type": "application/connect+proto", "connect_content_encoding": "gzip"}
    with http.stream(
        "WatchChanges", enveloped(gzip.compress(request.SerializeToString()), 1), **headers
    ) as live:
        assert v1.WatchChangesResponse.FromString(next_envelope(live)[1]).caught_up
        desk.book(orders=[{"shipment": shipment(f"order {n}", "A>B", 0.1)} for n in range(100)])
        flags, message = next_envelope(live)
        assert (flags, live.headers["connect-content-encoding"]) == (1, "gzip")
        assert len(v1.WatchChangesResponse.FromString(message).changes) == 100
    wait_until(lambda: not active(open_service, Pool.WATCHES))
    with http.stream("WatchChanges", {"fromNow": True}, connect_timeout_ms="200", x_request_id="w") as brief:
        end = end_of(brief)
    assert (brief.status, end["error"]["code"]) == (200, "deadline_exceeded")
    assert end["metadata"] == {"x-request-id": ["w"]}


@pytest.mark.parametrize(
    "body",
    [b"", b"{}", enveloped(b"{}")[:-1], enveloped(b"{}") * 2, enveloped(b"{}", 1), enveloped(b"{}", 2)],
)
def test_a_streams_request_is_one_envelope(http, body):
    with http.stream("WatchChanges", body) as response:
        assert "one enveloped message" in end_of(response)["error"]["message"]


def test_a_solve_ends_when_its_client_goes(open_service, http):
    body = as_json(long_request(600))
    with begun(http, head("Solve", len(body)) + body):
        wait_until(lambda: metric(open_service.server, "railexpress_solves_running"))
    wait_until(lambda: not active(open_service, Pool.SOLVES))
    labels = {"grpc_method": "Solve", "grpc_code": "Canceled"}
    wait_until(lambda: metric(open_service.server, "grpc_server_handled_total", **labels) == 1)


def test_a_solve_is_left_less_than_its_timeout_by_what_json_takes(open_service, http, monkeypatch):
    left, runner = [], open_service.server._runner

    def note_the_deadline(job_request):
        left.append(job_request.call.deadline - time.monotonic())
        raise TimeoutError

    def slowly(*_):
        time.sleep(0.1)
        return b""

    monkeypatch.setattr(runner, "worker", note_the_deadline)
    monkeypatch.setattr(json_form, "from_json", slowly)
    assert http.call("Solve", connect_timeout_ms="1000000").error == (504, "deadline_exceeded")
    assert 500 < left[0] <= 1000 - 0.1 - 0.3


def test_a_health_watch_stops_counting_when_its_client_goes(open_service, http):
    before = active(open_service, Pool.HEALTH_WATCHES)
    with http.stream("Watch", {}) as response:
        assert next_envelope(response) == (0, b'{"status":"SERVING"}')
        assert active(open_service, Pool.HEALTH_WATCHES) == before + 1
    wait_until(lambda: active(open_service, Pool.HEALTH_WATCHES) == before)


def test_one_callers_limit_counts_the_calls_of_both_protocols(open_service, http):
    with ExitStack() as stack:
        for _ in range(4):
            stack.enter_context(begun(http, head("GetLedger", 2**20) + b" " * 2**19))
        wait_until(lambda: active(open_service, Pool.READS) == 4)
        assert call_error(open_service.desk.get_ledger).code == grpc.StatusCode.RESOURCE_EXHAUSTED
        shed = http.call("GetLedger")
        assert (shed.error, shed.headers["retry-after"]) == ((429, "resource_exhausted"), "1")
        assert shed.json["details"][0]["type"] == "google.rpc.RetryInfo"
    wait_until(lambda: not active(open_service, Pool.READS))


@pytest.mark.parametrize(
    "start", [head("GetLedger", 5000)[:-4], head("GetLedger", 5000)], ids=["head", "body"]
)
def test_a_client_that_drips_its_request_gets_408(open_service, http, monkeypatch, start):
    monkeypatch.setattr(connection, "SEND_WITHIN_S", 0.2)
    with begun(http, start) as client:
        client.setblocking(False)

        def is_answered():
            with suppress(BlockingIOError):
                return client.recv(1, socket.MSG_PEEK)
            client.send(b" ")
            return False

        wait_until(is_answered)
        client.settimeout(60)
        assert answer_on(client).error == (408, "deadline_exceeded")
    wait_until(lambda: not active(open_service, Pool.READS))


def test_broken_http_gets_400_and_is_no_error_of_the_server(open_service, http, caplog):
    def chunked(**headers):
        return head("GetLedger", 0, **headers).replace(b"content-length: 0", b"transfer-encoding: chunked")

    for data in (b"hello\r\n\r\n", chunked() + b"zz\r\n", chunked(origin="null") + b"zz\r\n"):
        with begun(http, data) as client:
            assert answer_on(client).error == (400, "invalid_argument")
    with begun(http, chunked(origin="null")) as client:
        assert answer_on(client).status == 403
        client.sendall(b"zz\r\n")
        assert client.recv(1) == b""
    wait_until(lambda: not active(open_service, Pool.READS))
    assert [each for each in caplog.records if each.levelno >= logging.WARNING] == []


def test_a_connection_outlasts_rejections_and_pauses(http, monkeypatch):
    with begun(http, head("GetLedger", 2, **{"content-type": "text/plain"})) as client:
        assert answer_on(client).status == 415
        client.sendall(b"{}" + head("GetLedger", 2) + b"{}")
        assert answer_on(client).status == 200
        monkeypatch.setattr(connection, "SEND_WITHIN_S", 0.1)
        for _ in range(2):
            time.sleep(0.15)
            client.sendall(head("GetLedger", 2) + b"{}")
            assert json.loads(answer_on(client).body)


def test_a_client_that_stops_reading_is_dropped(open_service, http, monkeypatch):
    monkeypatch.setattr(connection, "CLIENT_TIMEOUT_S", 0.1)
    monkeypatch.setattr(open_service.server._bookings, "_answer", lambda *_: bytes(2**25))
    labels = {"grpc_method": "ExportPlan", "grpc_code": "Canceled"}
    with begun(http, head("ExportPlan", 0, **{"content-type": "application/proto"})):
        wait_until(lambda: metric(open_service.server, "grpc_server_handled_total", **labels) == 1)
