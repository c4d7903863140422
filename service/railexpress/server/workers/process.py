"""One worker process, as the server sees it."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress
from multiprocessing.connection import Connection

from railexpress.jobs.messages import CoreShare, Job, Ready, Reply, StopJob, WorkerMessage


class WorkerDiedError(Exception):
    """The process has gone."""


class WorkerProcess:
    """A fresh interpreter, since a fork of a process that runs gRPC is not safe.

    It leads a process group: Ctrl-C at the server's terminal passes it by, and a kill takes its children too.
    """

    def __init__(self) -> None:
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", "-m", "railexpress.jobs.main", str(theirs.fileno())],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                process_group=0,
                env={**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            )
        self._connection = Connection(ours.detach())
        self.pid = self._process.pid
        self.busy = False
        """It has a job, and has not yet given the last answer to it."""

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def send(self, command: Job | CoreShare | StopJob) -> None:
        self.busy = self.busy or isinstance(command, Job)
        try:
            self._connection.send(command)
        except OSError:
            raise WorkerDiedError from None

    def receive(self, timeout: float | None) -> WorkerMessage | Exception | Ready | None:
        """The next message, or None if there is none in time."""
        try:
            if not self._connection.poll(timeout):
                return None
            message: WorkerMessage | Exception | Ready = self._connection.recv()
        except (EOFError, OSError):
            raise WorkerDiedError from None
        self.busy = self.busy and not isinstance(message, Reply | Exception)
        return message

    def kill(self) -> int:
        """Gives the exit status, which is negative after a signal."""
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(self.pid, signal.SIGKILL)
        self._connection.close()
        return self._process.wait()
