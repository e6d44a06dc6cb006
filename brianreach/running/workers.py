"""Where the runs of a sweep happen: local processes, or a Dask cluster."""

import contextlib
import itertools
import pickle
import threading
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from concurrent import futures
from functools import partial
from typing import Any

import loky
from tqdm import tqdm

from brianreach.errors import ParameterError, SimulationError
from brianreach.forking import first_finished, usable_cores
from brianreach.running.parcels import OwnCode

Jobs = Mapping[int, Callable[[], Any]]
#: Each job's number and result as it ends; the exception, if its worker gave no result.
Results = Iterator[tuple[int, Any]]

# Sums that are split over threads round differently, and workers would fight over the cores.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
#: Jobs that a scheduler holds at once: more than a cluster has cores, and quick to send.
_MOST_SUBMITTED = 10_000


@contextlib.contextmanager
def pool(
    processes: int | None, scheduler: Any, code: OwnCode | None = None
) -> Iterator[Callable[[Jobs], Results]]:
    """A function that runs jobs. Leaving the block abandons those that have not ended."""
    with contextlib.ExitStack() as cleanup:
        if scheduler is None:
            yield partial(_run_locally, processes or usable_cores(), cleanup)
        else:
            client = scheduler if hasattr(scheduler, "submit") else _connect(scheduler, cleanup)
            yield partial(_run_on_cluster, client, cleanup, code or OwnCode(OwnCode))


def reason(error: BaseException) -> str:
    """Why a worker gave no result, in its own words."""
    kind = type(error).__name__
    lost = isinstance(error, futures.BrokenExecutor) or kind == "KilledWorker"
    words = " ".join(str(error).split())
    return f"its worker {'was lost' if lost else 'could not run it'}: {kind}: {words}"


def _run_locally(processes: int, cleanup: contextlib.ExitStack, jobs: Jobs) -> Results:
    # A pool for each process: when a process dies, its pool fails every job that it holds.
    waiting = deque(jobs)
    running: dict[Any, tuple[int, Any]] = {}

    def start(executor: Any = None) -> None:
        if waiting:
            if executor is None:
                executor = loky.ProcessPoolExecutor(
                    1, timeout=30, env=_ONE_THREAD, initializer=_keep_bars_local
                )
                cleanup.callback(lambda: executor.shutdown(kill_workers=bool(running)))
            number = waiting.popleft()
            running[executor.submit(jobs[number])] = (number, executor)

    for _ in range(processes):
        start()
    while running:
        number, executor = running.pop(future := first_finished(running))
        error = future.exception()
        start(None if error else executor)
        yield number, error or future.result()


def _keep_bars_local() -> None:
    """tqdm's usual lock is a semaphore, and Python warns of one that a killed worker leaves."""
    tqdm.set_lock(threading.RLock())


def _connect(address: Any, cleanup: contextlib.ExitStack) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ParameterError(
            "a scheduler needs Dask: install brianreach's `cluster` extra, or `distributed`"
        ) from None
    try:
        return cleanup.enter_context(Client(address, timeout=10, set_as_default=False))
    except (OSError, ValueError) as error:
        raise SimulationError(
            f"no Dask scheduler answers at {address}: start one, and give its tcp://HOST:PORT"
        ) from error


def _run_on_cluster(
    client: Any, cleanup: contextlib.ExitStack, code: OwnCode, jobs: Jobs
) -> Results:
    from distributed import as_completed

    waiting = iter(jobs)
    numbers: dict[Any, int] = {}
    cleanup.callback(lambda: client.cancel(list(numbers)))
    ending = as_completed(loop=client.loop)

    def submit(count: int) -> None:
        # The scheduler itself gives the jobs of a lost worker to another.
        for number in itertools.islice(waiting, count):
            future = client.submit(pickle.loads, code.packed(jobs[number]), pure=False)
            numbers[future] = number
            ending.add(future)

    submit(_MOST_SUBMITTED)
    for future in ending:
        try:
            result = future.result()
        except Exception as error:
            result = error
        submit(1)
        yield numbers.pop(future), result
