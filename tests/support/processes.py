"""Watching and interrupting the processes that a test starts."""

import contextlib
import signal
import threading
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from brianreach.engine.standalone.compiler import PROGRAM


def networks():
    """The compiled networks that this process has started and not yet waited for."""
    found = []
    for child in psutil.Process().children():
        with contextlib.suppress(psutil.NoSuchProcess):  # compilers come and go meanwhile
            if child.name() == PROGRAM:
                found.append(child)
    return found


@contextlib.contextmanager
def ended_by_ctrl_c(wait):
    """The block must end on one Ctrl-C, which comes when `wait` returns.

    Another thread takes the signal, as the system may choose, so it wakes nothing that sleeps.
    """
    over = threading.Event()

    def press():
        try:
            wait()
            signal.raise_signal(signal.SIGINT)
            assert over.wait(60), "Ctrl-C was not noticed"
        except BaseException:
            if not over.is_set():  # or the block would never end
                signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
            raise

    previous = signal.signal(signal.SIGINT, signal.default_int_handler)  # batch jobs ignore it
    try:
        with ThreadPoolExecutor(1) as thread, pytest.raises(KeyboardInterrupt):
            pressed = thread.submit(press)
            try:
                yield
            finally:
                over.set()
    finally:
        signal.signal(signal.SIGINT, previous)
    pressed.result()
