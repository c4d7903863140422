"""The table of methods, against the API that it serves."""

import importlib
import pkgutil
import re
import subprocess
import sys

import pytest
from support.servers.serving import scrape, serving

from railexpress_client import v1


@pytest.fixture(scope="module")
def full(tmp_path_factory):
    with serving(database=f"sqlite:///{tmp_path_factory.mktemp('methods')}/ledger") as (server, _):
        yield server


def test_the_table_has_each_method_of_the_api_once(full):
    files = [
        importlib.import_module(f"{v1.__name__}.{module.name}").DESCRIPTOR
        for module in pkgutil.iter_modules(v1.__path__)
        if module.name.endswith("_pb2")
    ]
    services = [service for file in files for service in file.services_by_name.values()]
    declared = [method.full_name for service in services for method in service.methods]
    assert sorted(f"{each.service}.{each.name}" for each in full.methods if each.is_own) == sorted(declared)


def test_only_health_is_open(full):
    assert {each.service for each in full.methods if not each.rights} == {"grpc.health.v1.Health"}


def test_the_calls_that_can_refuse_a_shipment_have_their_series_from_the_start(full):
    calls = re.findall(r'railexpress_booking_refusals_total{call="(\w+)"', scrape(full))
    assert set(calls) == {"Quote", "Book", "Amend"}


def test_a_server_without_a_database_loads_neither_sqlalchemy_nor_the_solvers_nor_uvicorn():
    code = "import sys; from railexpress.server import *; Server(Settings()); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
    assert "railexpress.server.methods" in loaded.split()
    assert not {
        "sqlalchemy",
        "railexpress.solvers",
        "railexpress_core.routing",
        "highspy",
        "uvicorn",
        "starlette",
    } & set(loaded.split())
