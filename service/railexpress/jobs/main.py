"""The main loop of a worker process. Its argument is the file descriptor of a socket to the server."""

import os
import pkgutil
import queue
import signal
import sys
import threading
from contextlib import suppress
from multiprocessing.connection import Connection

from railexpress.common.cores import set_share
from railexpress.common.garbage import collect_less_often, collection_put_off, release_memory
from railexpress.jobs import json_form, ledger_calls, planner_calls  # noqa: F401 - loaded before any job
from railexpress.jobs.failures import portable
from railexpress.jobs.messages import CoreShare, Job, JobContext, Ready, Reply

_NICENESS = 10
_IDLE_S = 1
_Jobs = queue.SimpleQueue[tuple[Job, threading.Event]]


def _listen(connection: Connection, jobs: _Jobs) -> None:
    """Takes the server's commands, even during a job. Once the server has gone, ends this process group."""
    stop = threading.Event()
    try:
        with suppress(EOFError, OSError):
            while True:
                command = connection.recv()
                if isinstance(command, Job):
                    stop = threading.Event()
                    jobs.put((command, stop))
                elif isinstance(command, CoreShare):
                    set_share(command.cores)
                else:
                    stop.set()
                del command
    finally:
        os.killpg(os.getpid(), signal.SIGKILL)


def _next(jobs: _Jobs) -> tuple[Job, threading.Event]:
    with suppress(queue.Empty):
        return jobs.get(timeout=_IDLE_S)
    release_memory()
    return jobs.get()


def _answer(context: JobContext) -> None:
    with collection_put_off():
        context.send(Reply(pkgutil.resolve_name(f"railexpress.jobs.{context.job.function}")(context)))


def main() -> None:
    # A service manager sends SIGTERM to every process of the service, but the server decides when work ends.
    # SIG_IGN would pass on to the solvers' own child processes.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    os.nice(_NICENESS)
    collect_less_often()

    connection = Connection(int(sys.argv[1]))
    os.set_inheritable(connection.fileno(), False)
    jobs = _Jobs()
    threading.Thread(target=_listen, args=(connection, jobs), daemon=True).start()
    sending = threading.Lock()

    def send(message: object) -> None:
        with sending, suppress(OSError):
            connection.send(message)

    # Failures reach the log through the server. What a library prints would break the log's form.
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    send(Ready())
    while True:
        try:
            _answer(JobContext(*_next(jobs), send))
        except Exception as error:
            send(portable(error))


if __name__ == "__main__":
    main()
