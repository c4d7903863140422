"""A real PostgreSQL in a folder of its own, reached through a socket in that folder."""

import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg


def programs():
    """The folder of the newest installed version, or None."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: int(path.parts[-3]))
    on_path = shutil.which("initdb")
    return found[-1].parent if found else Path(on_path).parent if on_path else None


class Cluster:
    def __init__(self, folder):
        self.folder, self._names = Path(folder), count()
        # PostgreSQL refuses to run as root.
        owner = pwd.getpwnam("postgres") if os.geteuid() == 0 else None
        self._user = {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []} if owner else {}
        if owner:
            os.chown(folder, owner.pw_uid, owner.pw_gid)
        self._run(
            "initdb", "--no-sync", "--auth=trust", "--username=railexpress", "--encoding=UTF8", "--locale=C"
        )

    def _run(self, program, *arguments, check=True):
        command = [programs() / program, "-D", self.folder / "data", *arguments]
        done = subprocess.run(command, capture_output=True, text=True, cwd=self.folder, **self._user)
        assert not (check and done.returncode), done.stdout + done.stderr
        return done.returncode == 0

    @property
    def running(self):
        return self._run("pg_ctl", "status", check=False)

    def start(self):
        options = f"-c listen_addresses= -c unix_socket_directories={self.folder}"
        self._run("pg_ctl", "start", "--wait", "--timeout=300", "-l", self.folder / "log", "-o", options)

    def crash(self):
        """Stops it with no checkpoint, so that the next start must recover from the log."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate", check=False)

    def new_database(self):
        name = f"ledger{next(self._names)}"
        with psycopg.connect(
            host=str(self.folder), user="railexpress", dbname="postgres", autocommit=True
        ) as admin:
            admin.execute(f"CREATE DATABASE {name}")
        return f"postgresql://railexpress@/{name}?host={self.folder}"


@contextmanager
def running_cluster(parent=None):
    with tempfile.TemporaryDirectory(prefix="railexpress-pg-", dir=parent) as folder:
        cluster = Cluster(folder)
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.crash()
