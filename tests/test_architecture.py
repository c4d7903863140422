"""Imports flow one way, folders stay small, and a class name means one thing."""

import ast
import re
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

import railexpress

ROOT = Path(__file__).resolve().parents[1]
PACKAGE = ROOT / "service/railexpress"
MOST_MODULES = 15
MAY_IMPORT = {
    "common": "",
    "model": "common railexpress_core",
    "solvers": "common model railexpress_core",
    "planner": "common model solvers",
    "formats": "common model",
    "bookings": "common model solvers",
    "wire": "common model bookings railexpress_core railexpress_client grpc",
    "jobs": "common model planner formats bookings wire railexpress_client",
    "server": "common model planner formats bookings wire jobs desk railexpress_client grpc",
    "report": "common model planner formats",
    "desk": "report",
    "studies": "common model planner formats report",
    "cli": "common model planner formats report studies bookings wire server railexpress_client grpc",
    "__init__": "common model planner formats",
    "__main__": "cli",
}
# Within a package, a part may import only the parts of earlier tiers. A bar separates the tiers.
TIERS = {
    "model": "inputs | results validation | schedule | pricing | network | evaluation",
    "solvers": "problem | routing | runtime | mip genetic | design selling | auto | exact | plans quotes",
    "bookings": "domain | timetable store | operations | parcels realtime replans station_disruptions"
    " | cache | ledger | lists | queries catalog | statements retention",
    "formats": "text style | writing cells toml_file | tabular toml_types template | plan gtfs | case",
    "server": "settings context | telemetry | status | auth | transport | workers | planner http"
    " | bookings | methods | lifecycle",
    "cli": "flags outputs stopping terminal | errors views | call_errors downloads inputs progress"
    " | connection scenario operation_lists | engines ledger_client | ledger demo_morning | commands",
}


def imports(file):
    """Each imported name, as the list of its dotted parts."""
    for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{file} has a relative import"
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)


def modules(folder):
    """Each file, with the name of the part of this folder that it belongs to."""
    return {file: file.relative_to(folder).parts[0].removesuffix(".py") for file in folder.rglob("*.py")}


def test_each_package_imports_only_those_below_it():
    package_of = modules(PACKAGE)
    assert set(package_of.values()) == set(MAY_IMPORT)
    watched = {"railexpress_core", "railexpress_client", "grpc"}
    wrong = [
        (str(file), ".".join(name))
        for file, package in package_of.items()
        for name in imports(file)
        if name[0] in {"railexpress", *watched}
        and name[name[0] == "railexpress"] not in {package, *MAY_IMPORT[package].split()}
    ]
    assert wrong == []


@pytest.mark.parametrize("package", TIERS)
def test_each_part_of_a_package_imports_only_earlier_tiers(package):
    tier = {part: number for number, parts in enumerate(TIERS[package].split("|")) for part in parts.split()}
    part_of = {file: part for file, part in modules(PACKAGE / package).items() if part != "__init__"}
    assert set(part_of.values()) == set(tier)
    wrong = [
        (str(file), ".".join(name))
        for file, part in part_of.items()
        for name in imports(file)
        if name[:2] == ["railexpress", package] and name[2] != part and tier[name[2]] >= tier[part]
    ]
    assert wrong == []


def test_the_solvers_are_used_only_through_their_entries():
    used = {
        ".".join(name[2:])
        for file, package in modules(PACKAGE).items()
        for name in imports(file)
        if package != "solvers" and name[:2] == ["railexpress", "solvers"]
    }
    assert used == {
        *("PlanSolver", "SolvedPlan", "Quoter", "RouteQuery", "BestRoutes"),
        *("ExpectedOrders", "ValueCurves", "NO_CURVES"),
    }


def test_outside_the_solvers_the_kernel_only_finds_distances_and_converts_messages():
    used = {
        (file.parent.name, name[1])
        for file, package in modules(PACKAGE).items()
        for name in imports(file)
        if package != "solvers" and name[0] == "railexpress_core"
    }
    assert used == {("pricing", "shortest_paths"), ("wire", "wire_format")}


def test_no_folder_has_too_many_modules():
    """Generated code is left out, as it has a module for each .proto file."""
    files = (
        file
        for top in ("service", "core_ext", "clients/python/railexpress_client", "tests", "benchmarks")
        for file in (ROOT / top).rglob("*")
        if file.suffix in (".py", ".pyx") and file.stem != "__init__" and "_pb2" not in file.stem
    )
    sizes = Counter(str(file.parent) for file in files)
    assert len(sizes) > 40
    assert {folder: size for folder, size in sizes.items() if size > MOST_MODULES} == {}


def test_no_class_or_type_name_is_defined_twice():
    definition = re.compile(r"^(?:(?:cdef )?class (_?[A-Z]\w+)|cdef struct (\w+)|([A-Z][a-z]\w+) = )", re.M)
    names = Counter()
    for file in PACKAGE.rglob("*.py"):
        names.update(set(map("".join, definition.findall(file.read_text(encoding="utf-8")))))
    for file in (ROOT / "core_ext").rglob("*.pyx"):
        text = "".join(
            each.read_text(encoding="utf-8") for each in file.parent.glob(f"{file.stem}.p[xy][xd]")
        )
        names.update(set(map("".join, definition.findall(text))))
    assert {"Solution", "Columns", "Floats"} <= set(names)
    assert [name for name, count in names.items() if count > 1] == []


def test_the_library_loads_no_service_terminal_or_spreadsheet_code():
    code = "import sys; from railexpress import solve; print(*sys.modules)"
    loaded = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, check=True
    ).stdout.split()
    assert "railexpress.planner" in loaded
    assert not {"grpc", "google.protobuf", "click", "rich", "openpyxl"} & set(loaded)


def test_every_public_name_exists_and_no_other_is_made_up():
    assert all(getattr(railexpress, name).__name__ == name for name in railexpress.__all__)
    with pytest.raises(AttributeError):
        _ = railexpress.read_nothing
