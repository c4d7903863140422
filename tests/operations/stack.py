"""What compose.yaml describes, as plain processes: only paths, hosts and ports differ."""

import json
import os
import re
import shlex
import shutil
import subprocess
import time
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlencode

import psycopg
import pytest
from psycopg import sql
from runbook import ROOT, program
from support.command import COMMAND
from support.servers.serving import wait_until

REPLICAS = ("replica-1", "replica-2")


def render(deploy):
    compose = ["docker-compose"] if shutil.which("docker-compose") else [program("docker"), "compose"]
    if "--format" not in subprocess.getoutput(shlex.join([*compose, "config", "--help"])):
        pytest.skip("Compose 2 or later is not installed")
    done = subprocess.run(
        [*compose, "config", "--format", "json"], cwd=deploy, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def image_variables():
    [line] = re.findall(r"^ENV (.*)", (ROOT / "Dockerfile").read_text().replace("\\\n", ""), re.MULTILINE)
    return dict(word.split("=", 1) for word in shlex.split(line) if word.startswith("RAILEXPRESS_"))


def container_variables(service):
    """Its environment, with the paths under its mounts as they are on this machine."""
    variables = image_variables() | service["environment"]
    for mount in service["volumes"]:
        variables = {name: text.replace(mount["target"], mount["source"]) for name, text in variables.items()}
    return variables


def set_up_database(cluster, project):
    """Does what PostgreSQL's image does with its variables. The cluster's user must be POSTGRES_USER."""
    service = project["services"]["postgres"]
    variables = service["environment"]
    files = {each["target"]: project["secrets"][each["source"]]["file"] for each in service["secrets"]}
    password = Path(files[variables["POSTGRES_PASSWORD_FILE"]]).read_text().rstrip("\n")
    (cluster.folder / "data/pg_hba.conf").write_text("local all all scram-sha-256\n")
    user, name = variables["POSTGRES_USER"], variables["POSTGRES_DB"]
    with psycopg.connect(host=str(cluster.folder), user=user, dbname="postgres", autocommit=True) as admin:
        admin.execute(sql.SQL("ALTER ROLE CURRENT_USER PASSWORD {}").format(password))
        admin.execute(sql.SQL("CREATE DATABASE {}").format(sql.Identifier(name)))
        admin.execute("SELECT pg_reload_conf()")


class _Process:
    def __init__(self, command, log, **popen):
        self.log = log
        with log.open("w") as file:
            self._process = subprocess.Popen(command, stderr=file, **popen)

    def logged(self, pattern):
        """Waits for it, and gives its first group."""
        wait_until(lambda: re.search(pattern, self.log.read_text()) or self._process.poll() is not None, 180)
        found = re.search(pattern, self.log.read_text())
        assert found, self.log.read_text()
        return found[1]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._process.kill()
        self._process.wait()


class Replica(_Process):
    def __init__(self, service, cluster, log):
        variables = container_variables(service)
        server, _, name = variables["RAILEXPRESS_DATABASE"].partition("@postgres/")
        assert name
        self.variables = variables | {
            "RAILEXPRESS_DATABASE": f"{server}@/{name}?host={cluster.folder}",
            "RAILEXPRESS_LISTEN": "127.0.0.1:0",
            "RAILEXPRESS_HTTP_LISTEN": "127.0.0.1:0",
            "RAILEXPRESS_METRICS_LISTEN": "127.0.0.1:0",
        }
        super().__init__([*COMMAND, "serve"], log, env=os.environ | self.variables)

    @property
    def address(self):
        return self.logged(r'Listening on ([\d.:]+)"')

    @property
    def metrics_address(self):
        return self.logged(r"Metrics are at http://([\d.:]+)/")


class Prometheus(_Process):
    """With the shipped files, but these addresses for its targets, and intervals that a test can wait for."""

    def __init__(self, folder, targets):
        config = (folder / "prometheus.yml").read_text().replace("15s", "1s")
        assert re.findall(r'"([\w-]+:\d+)"', config) == list(targets)
        for shipped, local in targets.items():
            config = config.replace(shipped, local)
        (folder / "prometheus.yml").write_text(config)
        flags = [
            "--config.file=prometheus.yml",
            "--storage.tsdb.path=data",
            "--web.listen-address=127.0.0.1:0",
        ]
        super().__init__([program("prometheus"), *flags], folder / "log", cwd=folder)

    def get(self, path, **parameters):
        self.logged("(Server is ready)")
        address = self.logged(r'"Listening on" .*address=([\d.:]+)')
        with closing(HTTPConnection(address, timeout=60)) as connection:
            connection.request("GET", f"/api/v1/{path}?{urlencode(parameters)}")
            answer = json.load(connection.getresponse())
        assert answer["status"] == "success", (parameters, answer)
        return answer["data"]

    def values(self, query):
        return [float(series["value"][1]) for series in self.get("query", query=query)["result"]]

    def wait_for_scrapes(self):
        """Until it has what each replica's metrics say now."""
        since = f"timestamp(railexpress_cpu_cores) > {time.time()}"
        wait_until(lambda: len(self.values(since)) == len(REPLICAS), 120)
