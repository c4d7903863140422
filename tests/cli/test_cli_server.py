"""--server gives what the same command gives in process."""

from support.command import railexpress
from support.servers.ports import dead_address


def both(server, *arguments, status=0):
    return [
        railexpress(*arguments, *where, "--json", status=status).json for where in ((), ("--server", server))
    ]


def test_solve(paper, server, tmp_path):
    results = []
    for name, where in (("here.csv", ()), ("there.csv", ("--server", server))):
        flags = ("--iterations", 10, "--seed", 3, "--threads", 1, "--out", tmp_path / name)
        solved = railexpress("solve", paper, *flags, *where, "--json").json
        results.append(({**solved, "seconds": None}, (tmp_path / name).read_bytes()))
    assert results[0] == results[1]


def test_a_state_file_passes_between_this_process_and_a_server(paper, server, tmp_path):
    state = tmp_path / "paper.state"
    solve = ("solve", paper, "--state", state, "--json", "--iterations")
    cold = railexpress(*solve, 1).json
    state.write_text("not a state")
    first = railexpress(*solve, 20, "--server", server).json
    assert "the solver state is ignored" in str(first["warnings"])
    for where in (), ("--server", server):
        again = railexpress(*solve, 1, *where).json
        assert again["warnings"] == cold["warnings"]
        assert again["bound"] < 1.002 * first["bound"] < cold["bound"]
    plan = paper / "table14_plan.csv"
    assert "would be replaced" in railexpress("solve", paper, "--state", plan, status=2).err


def test_evaluate(paper, server):
    here, there = both(server, "evaluate", paper, paper / "table14_plan.csv")
    assert here == there


def test_itineraries(paper, server):
    here, there = both(server, "itineraries", paper, "Anshan", "Harbin", "--days", 1, "--limit", 18)
    assert here == there
    assert [here["itineraries"][each]["transport_min"] for each in (0, -1)] == [177, 279]


def test_faults_have_the_same_places(case, server):
    orders = case / "shipments.csv"
    orders.write_bytes(orders.read_bytes().replace(b"Harbour", b"Harbor"))
    here, there = both(server, "solve", case, "--threads", 5000, status=2)
    assert here == there
    assert "shipments.csv, row 3" in here["faults"][1]["place"]


def test_unreachable_server_exits_3(case):
    with dead_address() as address:
        failed = railexpress("solve", case, "--server", address, "--json", status=3).json
    assert f"{address} is not available" in failed["faults"][0]["message"]
