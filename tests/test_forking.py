"""Jobs in forked copies of the process."""

import os
import subprocess
import sys
import time

import pytest

from brianreach.forking import in_parallel

BESIDE_A_THREAD = """
import _thread, os, threading, tqdm
from brianreach import forking

forks, fork, over = [], os.fork, threading.Event()
os.fork = lambda: forks.append(1) or fork()
forking.usable_cores = lambda: 2
{start}
assert forking.in_parallel([lambda: 1, lambda: 2]) == [1, 2]
over.set()
print(len(forks))
"""


def test_jobs_give_their_results_in_order_even_if_a_copy_dies(two_processes):
    parent = os.getpid()
    wait, squares = (lambda: time.sleep(0.1)), [lambda n=n: n * n for n in range(300)]
    assert in_parallel([wait, *squares])[1:] == [n * n for n in range(300)]
    assert in_parallel([wait, lambda: os.getpid() == parent or os._exit(1)]) == [None, True]
    with pytest.raises(ZeroDivisionError):
        in_parallel([wait, lambda: 1 / 0])


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")
@pytest.mark.parametrize(
    ("start", "forks"),
    [
        ("", 1),
        ("tqdm.tqdm(disable=True)", 1),
        ("threading.Thread(target=over.wait).start()", 0),
        # As a GUI's threads are, this one is unknown to `threading`.
        (
            "begun = threading.Event()\n"
            "_thread.start_new_thread(lambda: begun.set() or over.wait(), ())\n"
            "begun.wait()",
            0,
        ),
    ],
    ids=["alone", "progress bar", "thread", "foreign thread"],
)
def test_nothing_is_forked_beside_a_thread_that_may_hold_a_lock(start, forks):
    script = BESIDE_A_THREAD.format(start=start)
    printed = subprocess.check_output([sys.executable, "-c", script], timeout=120)
    assert int(printed) == forks
