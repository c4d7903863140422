"""Each client is built by the commands of its README, and must follow docs/how-to/call-the-service.md."""

import json
import shlex
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from example_runs import PROFIT, ROOT, check_example, require, shell
from grpc import StatusCode
from relay import LOST, SHED, TOO_LARGE, relaying
from support.command import blocks_of
from support.servers.credentials import Authority
from support.servers.replicas import answered, frozen, make_servers_older, two_processes
from support.servers.serving import long_request, serving, wait_until

# Less garbage collection and no inlining take a third off the first compilation of gRPC.
QUICK_GO = "GOGC=1000 GOFLAGS=-gcflags=google.golang.org/...=-l"


@pytest.fixture(scope="module", params=["go", "node"])
def example(request, checkout, server):
    """`output` is that of the README's commands, the last of which `run` repeats."""
    if request.param == "node":
        require("node", "npm")
    else:
        require("go", "protoc", "protoc-gen-go", "protoc-gen-go-grpc")
        if not Path("/usr/share/gocode/src/google.golang.org/grpc").is_dir():
            pytest.skip("Debian's Go gRPC packages are not installed")
    folder = checkout / "clients" / request.param
    commands = blocks_of(f"../clients/{request.param}/README.md")[-1]
    setting = f"export TMPDIR={shlex.quote(str(checkout))} {QUICK_GO}\n"
    output = shell(setting + commands, folder, server("mutual").variables)
    command = commands.splitlines()[-1]
    return SimpleNamespace(folder=folder, output=output, command=command, run=partial(shell, command, folder))


@pytest.fixture(scope="module")
def driver(example, checkout, server):
    """Starts a client of some servers. It gives a function that makes a call and returns its status code."""
    here, folder = Path(__file__).parent, example.folder
    if folder.name == "node":
        command = ["node", shutil.copy(here / "driver.mjs", folder)]
    else:
        (folder / "driver").mkdir()
        shutil.copy(here / "driver.go", folder / "driver")
        build = blocks_of("../clients/go/README.md")[-1].splitlines()[1:-1]
        script = "\n".join([f"export TMPDIR={shlex.quote(str(checkout))} {QUICK_GO}", *build])
        shell(script.replace("/example", "/driver"), folder, server("plain").variables)
        command = [folder / "bin/driver"]

    @contextmanager
    def start(*addresses, retries=-1):
        def call(method):
            print(method, file=process.stdin, flush=True)
            return list(StatusCode)[int(process.stdout.readline())]

        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([*command, ",".join(addresses), str(retries)], **pipes) as process:
            try:
                yield call
            finally:
                process.kill()

    return start


@pytest.fixture(scope="module")
def replicas():
    with two_processes() as both:
        yield both


@pytest.fixture(autouse=True)
def no_proxy_for_drivers(request, monkeypatch):
    if "driver" in request.fixturenames:
        for name in ("grpc_proxy", "https_proxy", "http_proxy"):
            monkeypatch.delenv(name, raising=False)


def test_it_plans_and_books_with_mutual_tls_and_a_token(example, server):
    check_example(example.output, server("mutual"))


def test_it_does_not_trust_another_authority(example, server, tmp_path):
    assert "certificate" in example.run(server("tls").variables | {"CA": Authority(tmp_path).cert}, status=1)


def test_it_keeps_a_plain_token_on_loopback(example, server):
    with relaying(server("plain").variables["SERVER"]) as relay:
        # That address is not loopback by its name, yet it would lead to this relay.
        variables = {"SERVER": relay.address.replace("127.0.0.1", "0.0.0.0"), "TOKEN": "secret"}
        assert "a token needs TLS" in example.run(variables, status=1)
    assert not relay.calls


def test_it_rejects_a_damaged_token_without_showing_it(example, server):
    output = example.run(server("tls").variables | {"TOKEN": "secret\n"}, status=1)
    assert "line end" in output
    assert "secret" not in output


def test_it_lists_the_faults_of_bad_input(example, server, tmp_path):
    request = json.loads((ROOT / "clients/example.json").read_text("utf-8"))
    request["shipments"][1]["weight_kg"] = -1
    request["shipments"][2]["origin"] = "北京"
    (file := tmp_path / "bad.json").write_text(json.dumps(request))
    command = f"{example.command} {shlex.quote(str(file))}"
    output = shell(command, example.folder, server("tls").variables, status=1)
    faults = dict(line.strip().split(": ", 1) for line in output.splitlines() if line.startswith("  "))
    assert faults.keys() == {"shipments[1].weight_kg", "shipments[2].origin"}
    assert "北京" in faults["shipments[2].origin"]


def test_it_repeats_what_is_safe_and_takes_a_large_answer(example, server):
    failures = {"Solve": [LOST], "PublishTimetable": [SHED], "Book": [LOST]}
    with relaying(server("plain").variables["SERVER"], **failures) as relay:
        check_example(example.run({"SERVER": relay.address, "TOKEN": "secret"}), server("plain"))
    assert relay.calls == {"BuildNetwork": 1, "EvaluatePlan": 1, "Quote": 1} | dict.fromkeys(failures, 2)
    assert relay.tokens == {"Bearer secret"}
    assert max(relay.seconds_left) < 62


@pytest.mark.parametrize(
    ("method", "failure", "tries"),
    [("PublishTimetable", LOST, 1), ("BuildNetwork", TOO_LARGE, 1), ("BuildNetwork", SHED, 4)],
    ids=["a write with no key", "too large", "always shed"],
)
def test_it_gives_up(example, server, method, failure, tries):
    with relaying(server("plain").variables["SERVER"], **{method: [failure] * 9}) as relay:
        assert failure.message in example.run({"SERVER": relay.address}, status=1)
    assert relay.calls[method] == tries


def test_it_leaves_a_frozen_replica_until_it_thaws(driver, replicas):
    first, second = replicas

    def reach(replica):
        before = answered(replica, "Solve")
        wait_until(lambda: call("Solve") == StatusCode.OK and answered(replica, "Solve") > before)

    with driver(first.address, second.address, retries=3) as call:
        reach(first)
        reach(second)
        with frozen(first):
            assert {call("Solve") for _ in range(4)} == {StatusCode.OK}
            with driver(first.address, second.address) as late:
                assert {late(method) for method in ["Solve", "SolveStream"] * 2} == {StatusCode.OK}
        reach(first)


def test_it_sends_bookings_to_a_replica_without_a_database_only_if_there_is_no_other(
    driver, replicas, server
):
    with driver(replicas[0].address) as call:
        assert (call("Solve"), call("GetLedger")) == (StatusCode.OK, StatusCode.UNIMPLEMENTED)
    with driver(replicas[0].address, server("plain").variables["SERVER"]) as call:
        assert {call("GetLedger") for _ in range(20)} == {StatusCode.NOT_FOUND}


@pytest.mark.parametrize("example", ["node"], indirect=True)
def test_node_finds_the_healthy_address_of_a_name_over_tls_and_lets_its_process_end(example, server):
    shutil.copy(Path(__file__).parent / "named_replicas.mjs", example.folder)
    assert shell("node named_replicas.mjs", example.folder, server("tls").variables).split() == ["server"]


def test_it_works_with_an_older_server(driver, monkeypatch):
    make_servers_older(monkeypatch)
    with serving() as (older, _), driver(older.address) as call:
        assert call("Solve") == call("SolveStream") == StatusCode.OK


@pytest.mark.parametrize("example", ["node"], indirect=True)
def test_node_checks_health_during_a_call_so_that_an_older_server_accepts_its_pings(driver):
    with serving() as (older, client), ThreadPoolExecutor(1) as thread, driver(older.address) as call:
        with client.solve_stream(long_request()) as stream:
            next(iter(stream))
            queued = thread.submit(call, "Solve")
            wait_until(lambda: answered(older, "Check") > 1)
        assert queued.result() == StatusCode.OK


@pytest.mark.parametrize("example", ["node"], indirect=True)
def test_the_node_readme_follows_a_search(example, server):
    [program] = blocks_of("../clients/node/README.md", "js")
    (example.folder / "stream.js").write_text(program)
    assert f"profit {PROFIT:.2f}" in shell("node stream.js", example.folder, server("plain").variables)


def test_the_lock_file_names_no_registry():
    packages = json.loads((ROOT / "clients/node/package-lock.json").read_text("utf-8"))["packages"]
    assert "node_modules/@grpc/grpc-js" in packages
    assert [name for name, package in packages.items() if "resolved" in package] == []
