"""Where a study's solves run: in processes on this machine, or on a Dask cluster."""

import multiprocessing
import os
import pickle
import signal
import threading
import zlib
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor, as_completed
from multiprocessing.connection import Connection, wait

from railexpress import planner
from railexpress.common.cores import available_cores
from railexpress.model.inputs.shipments import Shipments
from railexpress.model.inputs.spec import NetworkSpec
from railexpress.model.results.types import Solution
from railexpress.studies.scenarios import Scenario
from railexpress.studies.variants import vary

Finished = Generator[tuple[int, Solution | BaseException]]
"""Each task's position with its solution or its failure, as they end. Closing it abandons the rest."""
Runner = Callable[[bytes, Sequence[Scenario]], Finished]


class RunnerError(Exception):
    """No more solves can run: the Dask scheduler is out of reach, or a local worker has died."""


def pack_case(spec: NetworkSpec, shipments: Shipments) -> bytes:
    return zlib.compress(pickle.dumps((spec, shipments)), 1)


def solve_scenario(case: bytes, scenario: Scenario) -> Solution:
    spec, shipments = pickle.loads(zlib.decompress(case))
    variant = vary(spec, shipments, scenario)
    return planner.solve(variant.network, variant.shipments, scenario.options)


def run_locally(case: bytes, tasks: Sequence[Scenario], jobs: int | None = None) -> Finished:
    """By default as many solves run at once as the cores allow."""
    cores = available_cores()
    jobs = jobs or max(cores // max(task.options.threads or cores for task in tasks), 1)
    context = multiprocessing.get_context("spawn")
    read_end, write_end = context.Pipe(duplex=False)
    pool = ProcessPoolExecutor(min(jobs, len(tasks)), context, _exit_with_parent, (read_end,))
    with pool, read_end, write_end:
        # The workers start here and keep this mask, so Ctrl-C reaches only this process.
        before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
        try:
            pending = {
                pool.submit(solve_scenario, case, task): position for position, task in enumerate(tasks)
            }
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, before)
        for future in as_completed(pending):
            if isinstance(future.exception(), BrokenExecutor):
                raise RunnerError("a worker process died; if it ran out of memory, try fewer --jobs")
            yield pending.pop(future), future.exception() or future.result()
        pool.shutdown()


def _exit_with_parent(read_end: Connection) -> None:
    """Ends this worker, in mid-solve too, once the study closes the pipe's other end or dies."""

    def watch() -> None:
        wait([read_end])
        os._exit(0)

    threading.Thread(target=watch, daemon=True).start()


def run_on_dask(
    case: bytes, tasks: Sequence[Scenario], address: str, on_idle: Callable[[], None]
) -> Finished:
    """Dask gives a lost worker's solves to another. `on_idle` is called if the cluster has no worker yet."""
    import distributed

    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise RunnerError(f"the Dask scheduler at {address} cannot be reached: {error}") from None
    with client:
        if not client.nthreads():
            on_idle()
        # As a task the case stays with the scheduler. Scattered data would be lost with its worker.
        shared = client.submit(bytes, case, pure=False)
        pending = {client.submit(solve_scenario, shared, task, pure=False): n for n, task in enumerate(tasks)}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            position = pending.pop(future)
            try:
                outcome = future.result()
            except Exception as error:
                if future.cancelled() or client.status != "running":
                    raise RunnerError(f"the Dask scheduler at {address} was lost") from None
                outcome = error
            future.release()
            yield position, outcome
