"""compose.yaml, its Prometheus and the dashboard, on real replicas. They are started once for all of it."""

import json
import math
import re
import shutil
import stat
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import grpc
import psycopg
import pytest
from runbook import DEPLOY, commands, program, shell
from stack import REPLICAS, Prometheus, Replica, container_variables, image_variables, render, set_up_database
from support.servers import postgresql
from support.servers.ledgers import Desk, outcome
from support.servers.serving import call_error, paper_request
from support.servers.snapshots import snapshot

from railexpress.cli.commands.serve import serve
from railexpress.server import Settings, lifecycle
from railexpress.server.auth.rights import Right
from railexpress.server.auth.tokens import add_token
from railexpress.server.transport.watchdog import FLUSH_S
from railexpress_client import Client, Tls, v1

DASHBOARD = json.loads((DEPLOY / "grafana-dashboard.json").read_text())
VARIABLES = {"$job": "railexpress", "$instance": ".*", "$__rate_interval": "1m"}
_references = count()


@pytest.fixture(scope="module")
def deploy(tmp_path_factory):
    """A copy of the folder, with trial credentials."""
    program("openssl")
    folder = tmp_path_factory.mktemp("checkout") / "deploy"
    shutil.copytree(DEPLOY, folder, ignore=shutil.ignore_patterns("credentials", ".env"))
    [script] = commands("Trial credentials")
    shell(f"umask 077; {script}", folder.parent)
    return folder


@pytest.fixture(scope="module")
def project(deploy):
    return render(deploy)


@pytest.fixture(scope="module")
def running(deploy, project):
    if postgresql.programs() is None:
        pytest.skip("PostgreSQL is not installed")
    services = project["services"]
    with ExitStack() as stack:
        cluster = stack.enter_context(postgresql.running_cluster())
        set_up_database(cluster, project)
        replicas = [
            stack.enter_context(Replica(services[name], cluster, deploy / f"{name}.log")) for name in REPLICAS
        ]
        targets = {
            f"{name}:{_port(services[name], 'METRICS_LISTEN')}": replica.metrics_address
            for name, replica in zip(REPLICAS, replicas, strict=True)
        }
        [mounted] = (
            each for each in services["prometheus"]["volumes"] if each["target"] == "/etc/prometheus"
        )
        prometheus = stack.enter_context(Prometheus(Path(mounted["source"]), targets))

        def connect(replica, token):
            tls = Tls(ca=deploy / "credentials/server/server.crt")
            return stack.enter_context(Client(replica.address, token=token, tls=tls, retries=0))

        token = (deploy / "credentials/trial.token").read_text().strip()
        desks = [Desk(connect(replica, token), "default") for replica in replicas]
        desks[0].publish("T1: A 08:00, B 09:00", first_day=_soon().date(), days=3, timezone="UTC")
        desks[0].apply_trip_updates(feed_message=snapshot("unknown"))
        yield SimpleNamespace(
            cluster=cluster, replicas=replicas, prometheus=prometheus, connect=connect, desks=desks
        )


def _port(service, flag):
    return int(container_variables(service)[f"RAILEXPRESS_{flag}"].rpartition(":")[2])


def _soon():
    return datetime.now(UTC).replace(hour=6, minute=0) + timedelta(days=2)


def _freight(weight_kg=0.01):
    ends = {"origin": "A", "destination": "B", "product": "express"}
    return v1.Shipment(id=f"order {next(_references)}", weight_kg=weight_kg, ready=_soon(), **ends)


def _settings(variables, monkeypatch):
    """What `serve` makes of this environment. Nothing listens."""
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    flags = serve.make_context("serve", []).params
    return Settings(**{name: value for name, value in flags.items() if not name.startswith("log_")})


def _filled(query):
    for name, value in VARIABLES.items():
        query = query.replace(name, value)
    return query


def test_the_image_leaves_the_guards_on(monkeypatch):
    with pytest.raises(ValueError, match="beyond loopback, so it needs both TLS"):
        _settings(image_variables(), monkeypatch)
    files = {f"RAILEXPRESS_{name}": name for name in ("TLS_CERT", "TLS_KEY", "TOKENS")}
    assert not _settings(files, monkeypatch).allow_insecure_metrics


@pytest.mark.parametrize("name", REPLICAS)
def test_a_replica_passes_the_guards_publishes_only_its_calls_and_has_time_to_drain(
    project, name, monkeypatch
):
    service = project["services"][name]
    settings = _settings(container_variables(service), monkeypatch)
    assert not settings.allow_insecure
    assert settings.listen.startswith("0.0.0.0:")
    assert settings.metrics_listen.startswith("0.0.0.0:")
    assert [port["target"] for port in service["ports"]] == [
        _port(service, "LISTEN"),
        _port(service, "HTTP_LISTEN"),
    ]
    longest_stop = settings.drain_seconds + lifecycle._STOP_S + 2 * FLUSH_S
    assert int(service["stop_grace_period"].removesuffix("s")) > longest_stop


def test_every_service_has_limits_and_nothing_is_open_to_other_machines(project):
    for service in project["services"].values():
        assert service["cpus"] > 0
        assert int(service["mem_limit"]) > 0
        assert "build" in service or service["healthcheck"]["test"]
        assert all(port["host_ip"] == "127.0.0.1" for port in service.get("ports", []))
    assert "ports" not in project["services"]["postgres"]


def test_the_credentials_are_readable_in_the_containers_and_private_outside(deploy, project):
    [mount] = project["services"]["replica-1"]["volumes"]
    folder, password = Path(mount["source"]), Path(project["secrets"]["postgres-password"]["file"])
    assert folder.stat().st_mode & stat.S_IXOTH
    assert all(file.stat().st_mode & stat.S_IROTH for file in (*folder.iterdir(), password))
    assert stat.S_IMODE((deploy / "credentials").stat().st_mode) == 0o700
    secret = password.read_text().strip()
    assert secret not in json.dumps(project)
    assert "exists already" in shell("./trial-credentials", deploy, succeeds=False)
    assert password.read_text().strip() == secret


def test_a_booking_on_one_replica_is_read_on_the_other(running):
    first, second = running.desks
    [result] = first.book(orders=[{"shipment": _freight()}]).results
    assert outcome(result).endswith("A>B")
    assert second.find(result.booking.reference) == result.booking
    with pytest.raises(psycopg.OperationalError, match="password"):
        psycopg.connect(running.replicas[0].variables["RAILEXPRESS_DATABASE"])


def test_a_new_token_reaches_both_replicas(deploy, running):
    token = add_token(deploy / "credentials/server/tokens.toml", "acme", [Right.BOOK])
    for replica in running.replicas:
        replica.logged("(The tokens have been read again)")
        assert Desk(running.connect(replica, token), "default").quote(shipment=_freight()).offers


def test_the_pages_first_call_is_answered_and_found_in_the_log(deploy, project, running):
    [script], replica = commands("Starting"), running.replicas[0]
    published = f"localhost:{project['services']['replica-1']['ports'][0]['published']}"
    assert published in script
    shell(script.replace(published, replica.address.replace("127.0.0.1", "localhost")), deploy)
    line = json.loads(replica.logged(r'(.*"request_id": "\w{16}".*Planner/SolveStream.*)\n'))
    assert (line["caller"], line["code"]) == ("trial", "OK")


def test_every_series_that_an_alert_selects_exists(running):
    prometheus = running.prometheus
    prometheus.wait_for_scrapes()
    rules = [rule for group in prometheus.get("rules")["groups"] for rule in group["rules"]]
    assert len(rules) == (DEPLOY / "prometheus/alerts.yml").read_text().count("- alert:")
    for rule in rules:
        selectors = re.findall(
            r"\b(?:up|(?:grpc_server|process|railexpress)_\w+)\b(?:\{.*?\})?", rule["query"]
        )
        assert selectors, rule
        assert [each for each in selectors if not prometheus.values(each)] == []


def test_every_query_of_the_dashboard_gives_numbers(running):
    prometheus, desk = running.prometheus, running.desks[0]
    stranger = Desk(running.connect(running.replicas[1], "unknown"), "default")
    queries = [
        _filled(target["expr"]) for panel in DASHBOARD["panels"] for target in panel.get("targets", [])
    ]
    assert queries
    assert not any(re.search(r"\bor\b|vector|absent", query) for query in queries)

    def without_numbers():
        results = {query: prometheus.values(query) for query in queries}
        return [
            query for query, values in results.items() if not (values and all(map(math.isfinite, values)))
        ]

    prometheus.wait_for_scrapes()
    for _ in range(20):
        desk.client.solve(paper_request())
        desk.quote(shipment=_freight())
        desk.quote(shipment=_freight(weight_kg=5000))
        desk.book(orders=[{"shipment": _freight()}])
        assert call_error(stranger.get_ledger).code == grpc.StatusCode.UNAUTHENTICATED
        prometheus.wait_for_scrapes()
        if not (lacking := without_numbers()):
            break
    assert lacking == []
    [by_state] = (query for query in queries if "by (state) (railexpress_bookings{" in query)
    assert sum(prometheus.values(by_state)) == len(desk.everything())


def test_the_dashboards_variables_have_values_and_its_panels_use_them(running):
    source, *others = DASHBOARD["templating"]["list"]
    assert (source["type"], source["query"]) == ("datasource", "prometheus")
    users = [*others, *(panel for panel in DASHBOARD["panels"] if panel["type"] != "row")]
    assert {each["datasource"]["uid"] for each in users} == {f"${{{source['name']}}}"}
    running.prometheus.wait_for_scrapes()
    found = {}
    for variable in others:
        selector, label = re.fullmatch(r"label_values\((.+), (\w+)\)", _filled(variable["query"])).groups()
        found[variable["name"]] = set(
            running.prometheus.get(f"label/{label}/values", **{"match[]": selector})
        )
    assert found == {"job": {"railexpress"}, "instance": {each.metrics_address for each in running.replicas}}
