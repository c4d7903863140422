import re
import shutil
import subprocess
from dataclasses import replace

import highspy
import pytest
from support.random_cases import random_case
from support.references.brute_force import BruteForce
from support.solve_states import state_of

import railexpress as rx
from railexpress.formats.case.reader import read_case
from railexpress.formats.template import paper_case
from railexpress.solvers.exact.export import write_mps
from railexpress.solvers.exact.solver import ExactParams


def export(case, path, **how):
    options = rx.SolveOptions(change_cost=case.change_cost)
    rx.export_mps(
        rx.build_network(case.spec), case.shipments, path, options, start=case.start, as_of=case.as_of, **how
    )
    return path.read_text(encoding="utf-8")


def read_by_highs(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    return highs


def by_highs(path):
    highs = read_by_highs(path)
    highs.run()
    return highs.getObjectiveValue() if highs.getNumCol() else highs.getObjectiveOffset()[1]


def by_scip(path):
    model = pytest.importorskip("pyscipopt", reason="SCIP is a benchmark peer, and is not installed").Model()
    model.hideOutput()
    model.readProblem(str(path))
    model.optimize()
    return model.getObjVal()


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip])
def test_the_file_has_the_brute_force_optimum(tmp_path, optimum_of):
    for seed in range(60):
        case = random_case(seed)
        assert "* All itineraries are here" in export(case, tmp_path / "model.mps")
        expected = BruteForce(case).optimum().objective
        assert optimum_of(tmp_path / "model.mps") == pytest.approx(expected, abs=1e-5), seed


def by_cbc(path):
    if not shutil.which("cbc"):
        pytest.skip("CBC is not installed")
    answer = path.with_suffix(".txt")
    subprocess.run(["cbc", path, "solve", "solution", answer], check=True, capture_output=True)
    return float(re.match(r"Optimal - objective value\s+(\S+)", answer.read_text())[1])


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip, by_cbc])
def test_as_a_minimisation_it_suits_every_solver(tmp_path, optimum_of):
    for seed in range(30):
        case = random_case(seed)
        if "* x0:" in export(case, tmp_path / "model.mps", minimise=True):
            expected = -BruteForce(case).optimum().objective
            assert optimum_of(tmp_path / "model.mps") == pytest.approx(expected, abs=1e-5), seed


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip])
def test_a_huge_unserved_cost_does_not_hide_the_other_amounts(tmp_path, optimum_of):
    case = random_case(3, terms=[])
    carried = [row.shipment for row in case.rows_of(case.solve())]
    shipments = [replace(each, unserved_cost=1e15 * (each.id == carried[0])) for each in case.shipments]
    export(replace(case, shipments=shipments), tmp_path / "model.mps")
    assert optimum_of(tmp_path / "model.mps") == pytest.approx(BruteForce(case).optimum().objective, abs=1e-5)


@pytest.mark.parametrize("optimum_of", [by_highs, by_scip])
def test_names_stay_inside_the_comments(tmp_path, optimum_of):
    case = random_case(3, terms=[])
    trains = [replace(train, id=f"{'🚄' * 200}{train.id}") for train in case.spec.trains]
    shipments = [replace(each, id=f"{each.id} ENDATA {'货' * 200}") for each in case.shipments]
    case = replace(case, spec=replace(case.spec, trains=trains), shipments=shipments)
    text = export(case, tmp_path / "model.mps")
    assert "ENDATA 货" in text
    assert max(map(len, text.encode().splitlines())) < 1024
    assert optimum_of(tmp_path / "model.mps") == pytest.approx(BruteForce(case).optimum().objective)


def test_a_capped_file_says_so_and_names_every_row_and_column(tmp_path):
    case, path = read_case(paper_case()), tmp_path / "paper.mps"
    with state_of(rx.build_network(case.spec), case.shipments, rx.SolveOptions(time_limit_s=1)) as state:
        names = [case.shipments.id[row] for row in state.order]
        write_mps(state, path, names, ExactParams(most_exported_columns=1))
    text, model = path.read_text(encoding="utf-8"), read_by_highs(path).getLp()
    assert "* Not all itineraries are here: only each shipment's 3 most promising" in text
    assert re.findall(r"^\* (r\d+): ", text, re.M) == model.row_names_
    columns = re.findall(r'^\* (x\d+): "(.+?)" on ".+" of 2023-06-0\d from ".+" to ".+"$', text, re.M)
    assert [name for name, _ in columns] == model.col_names_
    assert {shipment for _, shipment in columns} <= set(case.shipments.id)
