"""Runs HiGHS where it can be stopped at once: in a process of its own, unless the model is tiny.

The child is a plain subprocess. multiprocessing would import the user's script again, and may not be used
from a daemon worker. The two exchange pickles over private pipes, and the child ends when its input closes.
"""

import logging
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

from railexpress.solvers.mip.highs import HighsRun, MipTask, MipUpdate

_TINY_COLUMNS = 1000
_TINY_SECONDS = 0.2
"""How long a tiny model may run in this process, where nothing stops it, before a child takes over."""
_POLL_SECONDS = 0.01
_CHILD = f"import sys; sys.path[:] = sys.argv[1:]; import {__name__} as child; child.serve()"

_log = logging.getLogger(__name__)


def solve_task(task: MipTask, on_update: Callable[[MipUpdate], None], stop: Callable[[], bool]) -> bool:
    """Passes on the updates until `stop()` is true, and says whether the model was solved to optimality."""
    if not len(task.model.gain):
        on_update(MipUpdate(None, task.model.offset))
        return True
    if len(task.model.gain) <= _TINY_COLUMNS and not stop():
        # The host program may use HiGHS too, and a process can have only one thread count.
        brief = replace(task, seconds=min(task.seconds, _TINY_SECONDS), threads=None)
        if HighsRun(brief, on_update).solve():
            return True
    return not stop() and _solve_in_child(task, on_update, stop)


def _solve_in_child(task: MipTask, on_update: Callable[[MipUpdate], None], stop: Callable[[], bool]) -> bool:
    """In its own session, the child does not get the terminal's Ctrl-C, which is the caller's to handle."""
    child = subprocess.Popen(
        [sys.executable, "-c", _CHILD, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    inbox: queue.SimpleQueue[MipUpdate | bool | None] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(child, task, inbox), daemon=True)
    relay.start()
    try:
        while not stop():
            try:
                message = inbox.get(timeout=_POLL_SECONDS)
            except queue.Empty:
                continue
            if not isinstance(message, MipUpdate):
                if message is None:
                    _log.warning("HiGHS ended with status %s; keeping the best plan so far", child.wait())
                return bool(message)
            on_update(message)
        return False
    finally:
        child.kill()
        relay.join()
        child.wait()


def _relay(
    child: "subprocess.Popen[bytes]", task: MipTask, inbox: "queue.SimpleQueue[MipUpdate | bool | None]"
) -> None:
    """Sends the task and relays the answers. None says that the child has gone."""
    assert child.stdin is not None
    assert child.stdout is not None
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError), child.stdin, child.stdout:
            pickle.dump(task, child.stdin, pickle.HIGHEST_PROTOCOL)
            child.stdin.flush()
            while True:
                inbox.put(pickle.load(child.stdout))
    finally:
        inbox.put(None)


def serve() -> None:
    """The child's side."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)

    def send(message: MipUpdate | bool) -> None:
        pickle.dump(message, answers)
        answers.flush()

    def end_with_parent() -> None:
        os.read(0, 1)
        os._exit(0)

    task = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_parent, daemon=True).start()
    run = HighsRun(task, send)
    run.stream()
    send(run.solve())
