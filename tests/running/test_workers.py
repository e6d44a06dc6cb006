"""The local processes of a sweep, and of `reproduce`."""

import subprocess
import sys


def test_a_killed_worker_that_had_a_progress_bar_leaves_no_warning():
    code = """
import os
from tqdm import tqdm
from brianreach.running import workers

with workers.pool(1, None) as run_all:
    for _, outcome in run_all({0: lambda: (tqdm(disable=True), os._exit(1))}):
        print(workers.reason(outcome))
"""
    ended = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert "its worker was lost" in ended.stdout and ended.stderr == ""
