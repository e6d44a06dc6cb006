"""Independent jobs on several cores: forked copies that share our data, and waiting for jobs."""

import contextlib
import ctypes
import gc
import os
import pickle
import signal
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent import futures
from typing import IO, Any, TypeVar

from threadpoolctl import threadpool_limits

from brianreach.control_groups import cores_in_control_groups

_MOST_PROCESSES, _MOST_THREADS = 4, 2
_MOST_SHARED_JOBS = 256  # a job's ticket is one byte

Result = TypeVar("Result")


def usable_cores() -> int:
    """The cores that this process may use, which in a container or a batch job is not all."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([cores or 1, *cores_in_control_groups()])


def in_parallel(jobs: Sequence[Callable[[], Result]]) -> list[Result]:
    """The result of each job. They start in order, so put the long ones first.

    A job must do nothing but give its result, except the first, which this process runs itself.
    It also runs again any job that a copy fails at, so errors are raised as usual. Where forking
    is not safe, which is everywhere but on Linux with no other thread, it runs them all.
    """
    results: dict[int, Result] = {}
    if (copies := min(_cores_to_fork_for(), _MOST_PROCESSES, len(jobs)) - 1) > 0:
        with contextlib.ExitStack() as cleanup:
            # Every core has a process, so BLAS's own threads would only spin against them.
            cleanup.enter_context(threadpool_limits(1, user_api="blas"))
            tickets, dispenser = os.pipe()
            cleanup.callback(os.close, tickets)
            os.write(dispenser, bytes(range(1, min(len(jobs), _MOST_SHARED_JOBS))))
            os.close(dispenser)
            started = []
            with contextlib.suppress(OSError):  # no room for another process
                for _ in range(copies):
                    started.append(cleanup.enter_context(_copy(jobs, tickets)))
            results[0] = jobs[0]()
            results |= _work(jobs, tickets)
            for collect in started:
                results |= collect()
    return [results[n] if n in results else job() for n, job in enumerate(jobs)]


def on_threads(function: Callable[[Any], Result], parts: Iterable[Any]) -> list[Result]:
    """`function` of each part, for work on large arrays, during which NumPy lets others run."""
    with futures.ThreadPoolExecutor(min(_MOST_THREADS, usable_cores())) as threads:
        return list(threads.map(function, parts))


def first_finished(running: Collection[futures.Future[Result]]) -> futures.Future[Result]:
    """Wait for one of these, and stay open to Ctrl-C.

    A wait without a timeout sleeps through a signal that came just before it, or to another thread.
    """
    while not (done := futures.wait(running, 0.2, futures.FIRST_COMPLETED).done):
        pass
    return done.pop()


def release_memory() -> None:
    """Hand freed memory back to the system, since glibc keeps what each thread has used."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _cores_to_fork_for() -> int:
    if sys.platform == "linux" and _only_thread():
        with contextlib.suppress(OSError), open("/proc/self/maps", "rb") as libraries:
            # GNU OpenMP, which some builds of BLAS use, hangs in a forked process.
            return 1 if b"libgomp" in libraries.read() else usable_cores()
    return 1


def _only_thread() -> bool:
    """Another may be inside BLAS, which hangs the fork, or hold a lock that a copy never gets."""
    # tqdm's monitor outlives its bars, and its only lock is one that no job takes.
    harmless = {thread.ident for thread in threading.enumerate() if thread.name == "tqdm_monitor"}
    return sys._current_frames().keys() - harmless == {threading.main_thread().ident}


def _work(jobs: Sequence[Callable[[], Result]], tickets: int) -> dict[int, Result]:
    return {number: jobs[number]() for (number,) in iter(lambda: os.read(tickets, 1), b"")}


@contextlib.contextmanager
def _copy(jobs: Sequence[Callable[[], Any]], tickets: int) -> Iterator[Callable[[], Any]]:
    """Start a copy on the jobs. Gives a function that waits for its results."""
    with tempfile.TemporaryFile() as answers:
        with warnings.catch_warnings():  # about the idle threads of NumPy and Arrow
            warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
            running = [os.fork()]
        if running == [0]:
            _serve(jobs, tickets, answers)

        def collect() -> dict[int, Any]:
            with contextlib.suppress(ChildProcessError):
                os.waitpid(running[0], 0)
            running.clear()
            answers.seek(0)
            with contextlib.suppress(EOFError, pickle.UnpicklingError):
                return pickle.load(answers)
            return {}

        try:
            yield collect
        finally:
            for process in running:
                with contextlib.suppress(ChildProcessError, ProcessLookupError):
                    os.kill(process, signal.SIGKILL)
                    os.waitpid(process, 0)


def _serve(jobs: Sequence[Callable[[], Any]], tickets: int, answers: IO[bytes]) -> None:
    try:
        gc.freeze()  # or a collection would copy every page that is shared
        pickle.dump(_work(jobs, tickets), answers)
        answers.flush()
    finally:
        os._exit(0)
