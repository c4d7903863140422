"""Bad input and bad usage: exit status 2, the place of each fault, and nothing lost."""

import re
import resource

import pytest
from support.command import railexpress

from railexpress.cli.inputs import files_read
from railexpress.cli.outputs import check_output
from railexpress.common.faults import InvalidInputError


def places(run):
    return [fault["place"] for fault in run.json["faults"]]


def test_unknown_command_gets_a_suggestion():
    assert 'did you mean "solve"' in railexpress("slove", status=2).err


def test_usage_error_is_json_too(case):
    failed = railexpress("solve", case, "--first-day", "03/04/2030", "--json", status=2).json
    assert failed["error"] == "bad_input"
    assert re.search("--first-day.*YYYY-MM-DD", failed["faults"][0]["message"])


def test_server_with_no_port_is_bad_usage(case):
    assert "HOST:PORT" in railexpress("solve", case, "--server", "localhost", status=2).err


def test_faults_of_flags_name_the_flags(case):
    flags = ("--time-limit", "nan", "--algorithm", "exact", "--iterations", 3, "--crossover-rate", 2)
    run = railexpress("solve", case, *flags, "--as-of", "2030-10-27 02:30", "--json", status=2)
    assert places(run) == ["--time-limit", "--iterations", "--crossover-rate", "--as-of"]


def test_unknown_station_gets_a_suggestion(case):
    err = railexpress("itineraries", case, "North", "Harbor", status=2).err
    assert 'TO: unknown station "Harbor" (did you mean "Harbour"?)' in err


def test_a_guessed_encoding_is_named_beside_the_unknown_station_that_it_may_explain(case):
    orders = (case / "shipments.csv").read_text(encoding="utf-8-sig").replace("Harbour", "Plzeň")
    (case / "shipments.csv").write_bytes(orders.encode("cp852"))
    err = railexpress("solve", case, status=2).err
    assert re.search(r"warning: .*shipments.csv: is not UTF-8.*files.shipments.*\nerror: .*unknown", err)


def test_missing_case(tmp_path):
    assert places(railexpress("check", tmp_path / "none", "--json", status=2)) == [str(tmp_path / "none")]


def test_init_overwrites_nothing(case):
    (case / "rules.toml").write_text("mine")
    railexpress("init", case, status=2)
    assert (case / "rules.toml").read_text() == "mine"


def test_output_is_checked_before_anything_is_read(tmp_path):
    out = tmp_path / "no folder" / "plan.csv"
    assert places(railexpress("solve", tmp_path / "no case", "--out", out, "--json", status=2)) == [str(out)]


def test_out_never_replaces_the_order_list(case, tmp_path):
    listed = (case / "shipments.csv").rename(tmp_path / "orders.csv")
    before = listed.read_bytes()
    assert "is an input" in railexpress("solve", case, "--shipments", listed, "--out", listed, status=2).err
    assert listed.read_bytes() == before


@pytest.mark.parametrize(
    "name", ["case/timetable.csv", "case/../case/Rules.TOML", "case/distances.csv", "soft.csv", "hard.csv"]
)
def test_no_name_for_a_file_of_the_case_is_an_output(case, tmp_path, name):
    (tmp_path / "soft.csv").symlink_to(case / "shipments.csv")
    (tmp_path / "hard.csv").hardlink_to(case / "shipments.csv")
    check_output(case / "plan.csv", files_read(case))
    with pytest.raises(InvalidInputError, match="is an input"):
        check_output(tmp_path / name, files_read(case))


def test_old_plan_survives_a_write_that_fails(paper, tmp_path):
    def little_room():
        resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000))

    out = tmp_path / "plan.csv"
    out.write_text("old")
    run = railexpress(
        "solve", paper, "--iterations", 1, "--out", out, "--json", status=2, preexec_fn=little_room
    )
    assert places(run) == [str(out)]
    assert out.read_text() == "old"
