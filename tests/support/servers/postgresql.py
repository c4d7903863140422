"""A real PostgreSQL or PgBouncer in a folder of its own, reached through a socket in that folder."""

import os
import pwd
import shutil
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg

from support.servers.serving import wait_until


def programs():
    """The folder of the newest installed version, or None."""
    found = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), key=lambda path: int(path.parts[-3]))
    on_path = shutil.which("initdb")
    return found[-1].parent if found else Path(on_path).parent if on_path else None


def pgbouncer_program():
    return shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")


def url_of(name, *servers):
    return f"postgresql://railexpress@/{name}?" + "&".join(f"host={each.folder}" for each in servers)


class _SocketServer:
    def __init__(self, folder):
        self.folder = Path(folder)
        # Both programs refuse to run as root.
        owner = pwd.getpwnam("postgres") if os.geteuid() == 0 else None
        self._user = {"user": owner.pw_uid, "group": owner.pw_gid, "extra_groups": []} if owner else {}
        if owner:
            os.chown(folder, owner.pw_uid, owner.pw_gid)

    def sql(self, statement, name="postgres"):
        """Runs it in that database, and gives the first value of its answer, if any."""
        where = {"host": str(self.folder), "user": "railexpress", "dbname": name}
        with psycopg.connect(**where, autocommit=True, client_encoding="utf8") as connection:
            cursor = connection.execute(statement)
            return (cursor.fetchone() or [None])[0] if cursor.description else None


class Cluster(_SocketServer):
    """A new one, or an asynchronous standby of `primary`."""

    def __init__(self, folder, primary=None):
        super().__init__(folder)
        self._names = count()
        if primary:
            source = f"host={primary.folder} user=railexpress"
            self._run("pg_basebackup", "--no-sync", "--checkpoint=fast", "--no-manifest", "--dbname", source)
            self.follow(primary)
        else:
            options = "--no-sync", "--auth=trust", "--username=railexpress", "--encoding=UTF8", "--locale=C"
            self._run("initdb", *options)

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

    def stop(self):
        """Sends all of its log to its standbys first."""
        self._run("pg_ctl", "stop", "--wait", "--timeout=300", "--mode=fast")

    def crash(self):
        """Stops it with no checkpoint, so that the next start must recover from the log."""
        self._run("pg_ctl", "stop", "--wait", "--mode=immediate", check=False)

    def follow(self, primary):
        """Makes it a standby from its next start."""
        (self.folder / "data/standby.signal").touch()
        with (self.folder / "data/postgresql.auto.conf").open("a") as settings:
            print(f"primary_conninfo = 'host={primary.folder} user=railexpress'", file=settings)

    def catch_up_with(self, primary):
        end = primary.sql("SELECT pg_current_wal_flush_lsn()")
        wait_until(lambda: self.sql(f"SELECT pg_last_wal_replay_lsn() >= '{end}'"), 120)

    def promote(self):
        self._run("pg_ctl", "promote", "--wait", "--timeout=300")

    def create_database(self, options=""):
        """Gives its name."""
        name = f"ledger{next(self._names)}"
        self.sql(f"CREATE DATABASE {name} {options}")
        return name

    def new_database(self, options=""):
        return url_of(self.create_database(options), self)


@contextmanager
def running_cluster(parent=None, primary=None):
    with tempfile.TemporaryDirectory(prefix="railexpress-pg-", dir=parent) as folder:
        cluster = Cluster(folder, primary)
        try:
            cluster.start()
            yield cluster
        finally:
            cluster.crash()


class Pooler(_SocketServer):
    """PgBouncer in transaction mode, whose clients share this many sessions."""

    def start(self, cluster, sessions):
        (self.folder / "users").write_text('"railexpress" ""\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n* = host={cluster.folder}\n"
            f"[pgbouncer]\nunix_socket_dir = {self.folder}\nlisten_port = 5432\n"
            "auth_type = trust\nauth_file = users\nserver_login_retry = 0.2\n"
            f"pool_mode = transaction\ndefault_pool_size = {sessions}\n"
        )
        return subprocess.Popen([pgbouncer_program(), "-q", "pgbouncer.ini"], cwd=self.folder, **self._user)


@contextmanager
def running_pooler(cluster, sessions=3):
    with tempfile.TemporaryDirectory(prefix="railexpress-pool-") as folder:
        pooler = Pooler(folder)
        with pooler.start(cluster, sessions) as process:
            try:
                wait_until((pooler.folder / ".s.PGSQL.5432").exists, 120)
                yield pooler
            finally:
                process.kill()
