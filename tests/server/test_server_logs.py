"""The log of a real server: JSON lines with request ids, and no secret or stack trace anywhere."""

import os
import re
import signal
import socket
import sqlite3
import subprocess
from contextlib import closing

import grpc
from support.command import COMMAND, railexpress
from support.servers.credentials import secured
from support.servers.ledgers import Desk, ServerProcess
from support.servers.serving import call_error, raw_call, scrape, wait_until

from railexpress_client import Client, Tls

GET_LEDGER = "railexpress.v1.Bookings/GetLedger"


def request_id(call):
    return dict(call.trailing_metadata())["x-request-id"]


def test_every_line_is_json_and_none_holds_a_secret_or_a_stack_trace(tmp_path):
    made = secured(tmp_path)
    flags = [
        *made.flags,
        "--database",
        f"sqlite:///{tmp_path}/ledger",
        "--metrics-listen",
        "127.0.0.1:0",
        "--log-level",
        "debug",
    ]
    token, tls = made.tokens["railway"], grpc.ssl_channel_credentials(made.authority.cert.read_bytes())
    with (
        ServerProcess(*flags) as server,
        grpc.secure_channel(server.address, tls, [("grpc.enable_http_proxy", 0)]) as channel,
        Client(server.address, token=token, tls=Tls(ca=made.authority.cert)) as client,
    ):
        bearer = ("authorization", f"Bearer {token}")
        named = raw_call(channel, GET_LEDGER, b"", metadata=[bearer, ("x-request-id", "order-7")])
        odd = raw_call(channel, GET_LEDGER, b"", metadata=[bearer, ("x-request-id", 'a" b')])
        wrong = raw_call(channel, GET_LEDGER, b"", metadata=[("authorization", f"Bearer {token}x")])
        garbled = raw_call(channel, "grpc.health.v1.Health/Check", b"\xff")
        assert garbled.code() == grpc.StatusCode.INVALID_ARGUMENT
        for address in (server.address, server.metrics_address):
            with socket.create_connection(("127.0.0.1", int(address.partition(":")[2]))) as stray:
                stray.sendall(b"\x00not a greeting\r\n\r\n")

        desk = Desk(client)
        desk.publish("T1: A 08:00, B 09:00")
        desk.order("a", "A>B", 1)
        with closing(sqlite3.connect(tmp_path / "ledger", timeout=30)) as connection, connection:
            connection.execute("UPDATE bookings SET body = ?", [f'"{token}"'])
        failed = call_error(desk.find, "a")
        assert failed.code == grpc.StatusCode.INTERNAL

        with made.settings["tokens"].open("a") as file:
            file.write(f"{token} = 1\n")
        made.settings["tls_cert"].write_bytes(key := made.settings["tls_key"].read_bytes())
        wait_until(lambda: server.log.count("the old stay in force") == 2)
        server.process.send_signal(signal.SIGHUP)
        said = [failed.message, wrong.details(), scrape(server)]
        server.process.terminate()
        assert server.process.wait(60) == 0
        events, everything = server.events, "\n".join([server.log, *said])

    assert all(each.keys() >= {"time", "level", "message"} for each in events)
    calls = {each["request_id"]: each for each in events if "method" in each}
    assert request_id(named) == "order-7"
    assert (
        calls["order-7"].items() >= {"method": GET_LEDGER, "code": "NOT_FOUND", "caller": "railway"}.items()
    )
    assert re.fullmatch("[0-9a-f]{16}", request_id(odd))
    assert calls[request_id(wrong)]["code"] == "UNAUTHENTICATED"
    assert calls[failed.request_id]["level"] == "error"
    assert re.fullmatch(r"\w+Error at bookings/[\w/]+\.py:\d+", calls[failed.request_id]["cause"])
    for hidden in (token[3:], key.decode().split("\n")[1], "Traceback", 'File "'):
        assert hidden not in everything


def test_the_databases_password_is_never_shown():
    with socket.socket() as refusing:
        refusing.bind(("127.0.0.1", 0))
        database = f"127.0.0.1:{refusing.getsockname()[1]}/ledger"
        with ServerProcess("--database", f"postgresql://me:hunter2@{database}") as server:
            with Client(server.address, retries=0) as client:
                assert "hunter2" not in str(call_error(Desk(client).get_ledger))
            assert "not available yet" in server.log
            assert "hunter2" not in server.log
        assert (
            "hunter2"
            not in railexpress("serve", "--database", f"postgresql://me:a@hunter2@{database}", status=2).err
        )


def test_a_log_that_nobody_reads_holds_up_no_call():
    flags = ["--listen", "127.0.0.1:0", "--metrics-listen", "none", "--workers", "1", "--log-format", "text"]
    with subprocess.Popen([*COMMAND, "serve", *flags], stderr=subprocess.PIPE, text=True) as process:
        try:
            address = re.fullmatch(r"\S+ info Listening on (\S+)\n", process.stderr.readline())[1]
            with grpc.insecure_channel(address, [("grpc.enable_http_proxy", 0)]) as channel:
                codes = {
                    raw_call(channel, "railexpress.v1.Planner/Solve", b"\xff").code() for _ in range(500)
                }
            assert codes == {grpc.StatusCode.INVALID_ARGUMENT}
            process.terminate()
            assert process.wait(60) == 0
            assert len(os.read(process.stderr.fileno(), 2**20).splitlines()) < 500
        finally:
            process.kill()
