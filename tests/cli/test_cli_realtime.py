"""`ledger realtime`, with made-up snapshots from files and from HTTP servers on loopback."""

import gzip
import json
import signal
import ssl
import subprocess
import threading
import time
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from languages.relay import LOST, relaying
from support.command import COMMAND
from support.scenarios import at
from support.servers.credentials import Authority
from support.servers.ledgers import Desk, told
from support.servers.ports import dead_address
from support.servers.serving import serving, wait_until
from support.servers.snapshots import instant, snapshot

from railexpress.cli.downloads import Url, read_headers
from railexpress.common.faults import InvalidInputError
from railexpress.server.status import StatusError

SECRET = "hush"
LATE = snapshot("T1: A +10", "elsewhere: A +1", timestamp=instant("05:00"))
MIB = 2**20


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with serving(database=f"sqlite:///{tmp_path_factory.mktemp('feed')}/ledger", now=at("05:00")) as running:
        yield running


@pytest.fixture
def desk(service):
    desk = Desk(service[1])
    desk.publish("T1: A 08:00, B 09:00")
    desk.order("parcel", "A>B", 1)
    return desk


@pytest.fixture
def realtime(service, desk, in_process):
    """Runs the command, which must never print the secret."""

    def run(*arguments, status=0, server=service[0].address):
        flags = ("--server", server, "--ledger", desk.ledger)
        done = in_process("ledger", "realtime", *flags, *arguments, status=status)
        assert SECRET not in done.out + done.err
        return done

    return run


@pytest.fixture
def header(tmp_path):
    (file := tmp_path / "header").write_text(f"X-Api-Key: {SECRET}\n")
    return "--header-file", file


def answer(body=b"", status=200, **headers):
    """What a producer sends, as a list of pieces."""
    lines = (f"{name.replace('_', '-')}: {value}\r\n" for name, value in headers.items())
    return [f"HTTP/1.0 {status} {SECRET}\r\n{''.join(lines)}\r\n".encode(), body]


def dripping(start):
    yield start
    while True:
        time.sleep(0.02)
        yield b"x"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        producer = self.server
        producer.requests.append((self.path, self.headers["X-Api-Key"]))
        with suppress(OSError):
            for piece in producer.answers[min(len(producer.requests), len(producer.answers)) - 1]:
                self.wfile.write(piece)
        producer.ended += 1


@pytest.fixture
def producing():
    """Starts an HTTP server that gives these answers in turn, and then keeps giving the last."""
    with ExitStack() as stack:

        def start(*answers, tls=None):
            producer = stack.enter_context(ThreadingHTTPServer(("127.0.0.1", 0), _Handler))
            if tls:
                producer.socket = tls.wrap_socket(producer.socket, server_side=True)
            producer.answers, producer.requests, producer.ended = list(answers), [], 0
            producer.origin = f"http{'s' * bool(tls)}://127.0.0.1:{producer.server_port}"
            producer.url = f"{producer.origin}/{SECRET}/trips?key={SECRET}"
            threading.Thread(target=producer.serve_forever, args=[0.01], daemon=True).start()
            stack.callback(producer.shutdown)
            return producer

        yield start


@pytest.fixture
def nowhere():
    with dead_address() as address:
        yield address


def arrival(desk):
    return told(desk.find("parcel").arrival)


def test_a_file_is_tried_applied_repeated_and_withdrawn(realtime, desk, tmp_path):
    (file := tmp_path / "trips.pb").write_bytes(LATE)
    tried = realtime(file, "--dry-run").out
    assert "Snapshot of 2024-06-03 05:00:00: 1 of 2 trips matched, 1 unknown; 1 run would change" in tried
    assert "elsewhere" in tried
    assert arrival(desk) == "09:00"
    done = realtime(file, "--json", "--source", "north").json
    assert (done["trips"], done["matched"], arrival(desk)) == (2, 1, "09:10")
    assert "the same as the last one" in realtime(file, "--source", "north").out
    file.write_bytes(snapshot(timestamp=instant("04:59")))
    assert "older than the feed's last one" in realtime(file, "--source", "north").err
    assert "Withdrew the feed; 1 run changed" in realtime("--withdraw", "--source", "north").out
    assert arrival(desk) == "09:00"


def test_bad_files_and_flags_are_bad_input(realtime, header, tmp_path):
    (page := tmp_path / "page.html").write_text("<html>Sign in</html>")
    (large := tmp_path / "large.pb").write_bytes(bytes(MIB + 1))
    (good := tmp_path / "trips.pb").write_bytes(LATE)
    for arguments, text in [
        ([page], f"{page}: is not"),
        ([large, "--max-mib", 1], "is larger than the limit of 1 MiB"),
        ([tmp_path / "missing.pb"], "missing.pb: cannot be read"),
        ([good, "--ledger", "unknown"], "there is no ledger"),
        ([good, "--ledger", "unknown", "--every", 1], "there is no ledger"),
        ([good, "--every", "nan"], "is not a number of seconds"),
        ([good, *header], "--header-file needs a URL"),
        ([good, "--withdraw"], "--withdraw takes no FILE_OR_URL"),
        ([], "give the feed's FILE_OR_URL"),
        ([f"127.0.0.1/trips?key={SECRET}"], "does not begin with http"),
        ([f"file:///trips?key={SECRET}"], "does not begin with http"),
        ([f"http://user:{SECRET}@127.0.0.1/"], "has a user name"),
        ([f"http://127.0.0.1:{SECRET}/"], "is not a valid URL"),
        ([f"http:///?key={SECRET}"], "has no valid host"),
    ]:
        assert text in realtime(*arguments, status=2).err, arguments


@pytest.mark.parametrize(
    "given",
    [
        answer(LATE, Content_Length=len(LATE)),
        answer(gzip.compress(LATE), Content_Encoding="gzip"),
        answer(b"%x\r\n%b\r\n0\r\n\r\n" % (len(LATE), LATE), Transfer_Encoding="chunked"),
    ],
    ids=["plain", "gzip", "chunked"],
)
def test_a_url_is_fetched_with_its_query_and_the_header(realtime, desk, producing, header, given):
    producer = producing(given)
    assert realtime(f"{producer.url}&line=Zürich HB", *header, "--json").json["matched"] == 1
    assert producer.requests == [(f"/{SECRET}/trips?key={SECRET}&line=Z%C3%BCrich%20HB", SECRET)]
    assert arrival(desk) == "09:10"


def test_faulty_answers_change_nothing(realtime, desk, producing, nowhere):
    for given, status, text in [
        (answer(status=503), 3, "answered 503 Service Unavailable"),
        (answer(status=401), 3, "give that with --header-file"),
        (answer(LATE, Content_Length=len(LATE) + 9), 3, "cut short"),
        (answer(b"%x\r\n%b\r\n" % (len(LATE), LATE), Transfer_Encoding="chunked"), 3, "cut short"),
        ([f"{SECRET}\r\n".encode()], 3, "is not HTTP"),
        (answer(gzip.compress(LATE)[:-9], Content_Encoding="gzip"), 3, "compression is damaged"),
        (answer(LATE, Content_Encoding="br"), 3, "other than gzip"),
        (answer(status=302, Location=f"/again?key={SECRET}"), 3, "redirects more than 5 times"),
        (answer(status=302, Location=f"file:///{SECRET}"), 3, "not a plain http or https URL"),
        (answer(), 2, "empty answer"),
        (answer(b"<html>Sign in</html>"), 2, "is not"),
        (dripping(answer(Content_Length=MIB + 1)[0]), 2, "larger than the limit of 1 MiB"),
        (answer(bytes(MIB + 1)), 2, "larger than the limit of 1 MiB"),
        (answer(gzip.compress(bytes(MIB + 1)), Content_Encoding="gzip"), 2, "larger than the limit of 1 MiB"),
    ]:
        producer = producing(given)
        err = realtime(producer.url, "--max-mib", 1, status=status).err
        assert text in err
        assert producer.origin in err
    assert "Connection refused" in realtime(f"http://{nowhere}/?key={SECRET}", status=3).err
    assert "is not available" in realtime(producing(answer(LATE)).url, server=nowhere, status=3).err
    assert arrival(desk) == "09:00"


@pytest.mark.parametrize("start", [b"HTTP/1.0 200 OK\r\nSlow: ", answer()[0]], ids=["header", "body"])
def test_the_timeout_ends_a_fetch_that_drips_and_its_connection(realtime, producing, start):
    producer = producing(dripping(start))
    assert "whole answer within 0.5 s" in realtime(producer.url, "--timeout", 0.5, status=3).err
    wait_until(lambda: producer.ended == len(producer.requests))


def test_the_header_does_not_follow_a_redirect_to_another_origin(realtime, producing, header):
    first, other = producing(), producing()
    first.answers = [
        answer(status=301, Location="/moved"),
        answer(status=307, Location=f"{other.origin}/away"),
        answer(LATE),
    ]
    other.answers = [answer(status=302, Location=f"{first.origin}/back"), answer(status=403)]
    assert realtime(first.url, *header, "--json").json["matched"] == 1
    assert (first.requests[1:], other.requests) == ([("/moved", SECRET), ("/back", None)], [("/away", None)])
    assert (
        "not sent on to another origin"
        in realtime(producing(answer(status=302, Location=other.url)).url, *header, status=3).err
    )


def test_https_is_verified_and_never_left(realtime, producing, header, tmp_path, monkeypatch):
    authority, tls = Authority(tmp_path), ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*authority.issue("feed"))
    plain = producing(answer(LATE))
    producer = producing(answer(LATE), answer(status=302, Location=plain.url), dripping(answer()[0]), tls=tls)
    assert "certificate verify failed" in realtime(producer.url, *header, status=3).err
    monkeypatch.setenv("SSL_CERT_FILE", str(authority.cert))
    assert realtime(producer.url, *header, "--json").json["matched"] == 1
    assert "from https to http" in realtime(producer.url, *header, status=3).err
    assert "whole answer" in realtime(producer.url, "--timeout", 0.5, status=3).err
    wait_until(lambda: producer.ended == len(producer.requests))
    assert plain.requests == []


def test_only_plain_http_beyond_loopback_can_be_overheard():
    urls = ("http://feed.example/", "https://feed.example/", "HTTP://[::1]/", "http://localhost:8/")
    assert [Url.parse(each).can_be_overheard for each in urls] == [True, False, False, False]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_header_file_is_read_as_people_save_it(tmp_path, encoding):
    (file := tmp_path / "header").write_bytes("\r\n authorization :Bearer a:b \r\n\r\nId: 7".encode(encoding))
    assert read_headers(file) == {"Authorization": "Bearer a:b", "Id": "7"}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (SECRET, "line 1: is not a header"),
        (f"\nKey: {SECRET}é", "line 2: is not a header"),
        (f"Key: {SECRET}\x00x", "line 1: is not a header"),
        (f"Key: {SECRET}\nkey: {SECRET}", "line 2: has the name of an earlier header"),
        ("\n", "has no header"),
        (None, "takes the name of a file"),
    ],
)
def test_a_faulty_header_file_is_not_repeated(tmp_path, content, cause):
    file = tmp_path / ("header" if content else f"Key: {SECRET}")
    if content:
        file.write_text(content, encoding="utf-8")
    with pytest.raises(InvalidInputError, match=cause) as caught:
        read_headers(file)
    assert SECRET not in str(caught.value)


def polled(producer, address, desk, *flags, stop, after):
    """Runs the command until the producer has had so many requests."""
    command = [*COMMAND, "ledger", "realtime", producer.url, "--every", "0.01", *map(str, flags)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*command, "--server", address, "--ledger", desk.ledger], **pipes) as process:
        try:
            wait_until(lambda: len(producer.requests) >= after or process.poll() is not None, 120)
        finally:
            process.send_signal(stop)
        out, err = process.communicate(timeout=60)
    assert process.returncode == 0, err
    assert SECRET not in out + err
    return out, err.splitlines()


def test_polling_outlasts_the_feed_and_the_server_without_flooding(service, desk, producing):
    away, page = answer(status=503), answer(b"<html>")
    flapping = [away, answer(LATE)] * 3
    producer = producing(*[away] * 5, page, page, answer(LATE), answer(LATE), *flapping, dripping(b""))
    with relaying(service[0].address, GetLedger=[None, None, *[LOST] * 5]) as relay:
        out, err = polled(producer, relay.address, desk, "--json", stop=signal.SIGTERM, after=16)
    causes = ("answered 503", "is not", "is not available", "reaches the ledger after 8 failed polls")
    assert all(cause in line for cause, line in zip(causes, err, strict=True)), err
    summary = json.loads(out)
    assert [summary[key] for key in ("trips", "matched", "polls", "failed_polls")] == [2, 1, 15, 11]
    assert arrival(desk) == "09:10"


def test_polling_prints_each_new_snapshot_and_takes_up_a_new_key(service, desk, producing, header):
    def replacing_the_key():
        header[1].write_text("X-Api-Key: new")
        yield from answer(LATE)

    later = snapshot("T1: A +30", timestamp=instant("05:00") + 1)
    producer = producing(answer(LATE), replacing_the_key(), answer(later))
    out, err = polled(producer, service[0].address, desk, *header, stop=signal.SIGINT, after=5)
    assert (out.count("Snapshot of"), err, arrival(desk)) == (2, [], "09:30")
    assert [key for _, key in producer.requests[:3]] == [SECRET, SECRET, "new"]


def test_polling_ends_when_the_server_refuses_the_caller(service, realtime, producing):
    with relaying(service[0].address, ApplyTripUpdates=[StatusError.denied("no")]) as relay:
        done = realtime(producing(answer(LATE)).url, "--every", 0.01, server=relay.address, status=3)
    assert "refuses: no" in done.err
