"""Running a compiled network: a process for each trial, on as many cores as there are."""

import os
import subprocess
import tempfile
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from brianreach.engine.layout import TrialOutput
from brianreach.engine.plan import Plan
from brianreach.engine.standalone import exchange
from brianreach.engine.standalone.device import Program
from brianreach.errors import OutputError, SimulationError


def usable_cores() -> int:
    """The cores that this process may run on, which in a batch job is not all of them."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_trials(
    plan: Plan, program: Program, binary: Path, jobs: int | None, advance: Callable[[int], object]
) -> list[TrialOutput]:
    """Run every trial. `advance` hears of finished steps."""
    running: list[subprocess.Popen[str]] = []
    lock, stopped = threading.Lock(), threading.Event()

    def run_trial(number: int) -> TrialOutput:
        inputs, result = folder / f"trial-{number}", folder / f"result-{number}"
        exchange.write_trial(inputs, plan, program, number, token=number)
        command = [*map(str, (binary, folder / "network", inputs, result)), "progress"]
        with lock:
            if stopped.is_set():
                return []
            process = subprocess.Popen(
                command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True
            )
            running.append(process)
        with process:
            _follow(process, plan, number, advance)
        output = exchange.read_result(result, plan.layout, number, token=number)
        inputs.unlink()
        result.unlink()
        return output

    try:
        with (
            tempfile.TemporaryDirectory(prefix="brianreach-") as scratch,
            ThreadPoolExecutor(jobs or usable_cores()) as pool,
        ):
            folder = Path(scratch)
            exchange.write_blocks(folder / "network", program.arrays)
            try:
                return list(pool.map(run_trial, range(len(plan.trials))))
            finally:
                with lock:
                    stopped.set()
                    for process in running:
                        process.kill()
    except OSError as error:
        raise OutputError(
            f"cannot run the compiled network ({error}): check that TMPDIR has free space and "
            "that programs may run from BRIANREACH_CACHE"
        ) from error


def _follow(
    process: "subprocess.Popen[str]", plan: Plan, number: int, advance: Callable[[int], object]
) -> None:
    remaining, said = plan.layout.trial_steps[number], ""
    for line in process.stdout or ():
        match line.split():
            case ["advanced", steps]:
                remaining -= int(steps)
                advance(int(steps))
            case ["diverged", which, step]:
                raise plan.divergence(list(plan.watched)[int(which)], number, int(step))
            case _:
                said = line.strip()
    if process.wait() != 0:
        raise SimulationError(
            f"the compiled network stopped in trial {number} "
            f"({said or f'exit status {process.returncode}'}): try the runtime back end"
        )
    advance(remaining)
