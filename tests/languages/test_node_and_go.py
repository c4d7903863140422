"""Each client is built by the commands of its README, and must follow docs/how-to/call-the-service.md."""

import json
import shlex
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import pytest
from example_runs import PROFIT, ROOT, check_example, require, shell
from relay import LOST, SHED, TOO_LARGE, relaying
from support.command import blocks_of
from support.servers.credentials import Authority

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


@pytest.mark.parametrize("example", ["node"], indirect=True)
def test_the_node_readme_follows_a_search(example, server):
    [program] = blocks_of("../clients/node/README.md", "js")
    (example.folder / "stream.js").write_text(program)
    assert f"profit {PROFIT:.2f}" in shell("node stream.js", example.folder, server("plain").variables)


def test_the_lock_file_names_no_registry():
    packages = json.loads((ROOT / "clients/node/package-lock.json").read_text("utf-8"))["packages"]
    assert "node_modules/@grpc/grpc-js" in packages
    assert [name for name, package in packages.items() if "resolved" in package] == []
