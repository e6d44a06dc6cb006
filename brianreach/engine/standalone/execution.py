"""Running a compiled network: a process for each trial, spoken to through pipes."""

import contextlib
import itertools
import os
import signal
import struct
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import IO, Any

import numpy as np

from brianreach import _moved
from brianreach.cache import mark_used
from brianreach.engine.experiment import Operation
from brianreach.engine.isolation import PrivateBrian, seed_brian
from brianreach.engine.layout import Channel, State, TrialOutput
from brianreach.engine.planning.plan import Plan
from brianreach.engine.standalone import exchange
from brianreach.engine.standalone.program import Program
from brianreach.engine.trial import Change
from brianreach.errors import OutputError, SimulationError

_HEAD = struct.Struct("3q")
_BLOCKS, _ALIVE, _CALL, _DIVERGED = range(4)


class CompiledBackend:
    """Starts trials of a compiled program. `patience` is seconds without a sign of life."""

    #: Steps between reports of progress.
    stride = 16_384

    def __init__(
        self, plan: Plan, brian: PrivateBrian, program: Program, binary: Path, patience: float
    ) -> None:
        self.plan, self.brian, self.program = plan, brian, program
        self.binary, self.patience = binary, patience
        # Python's operations keep their state in one object, which trials cannot share.
        self.parallel = not program.callbacks
        self.callbacks = list(map(_Callback, program.callbacks))
        # A callback writes into Python's own arrays, and every trial must start from these values.
        shared = {program.slots[v] for one in program.callbacks for v in one.exchanged()}
        self.arrays = [a.copy() if slot in shared else a for slot, a in enumerate(program.arrays)]

    def start(self, number: int, carried: Sequence[Change]) -> "CompiledTrial":
        """Begin a trial, with the carried variables set first."""
        return CompiledTrial(self, number, carried)


class _Callback:
    """A Python operation, and the bytes of the variables that it shares with the program."""

    def __init__(self, operation: Operation) -> None:
        self.operation = operation
        self._views = [memoryview(one.get_value()).cast("B") for one in operation.exchanged()]
        edges = list(itertools.accumulate(map(len, self._views), initial=0))
        self._parts = list(zip(self._views, edges, edges[1:], strict=False))

    def __call__(self, given: bytes) -> bytes:
        for view, first, end in self._parts:
            view[:] = given[first:end]
        self.operation.run()
        return b"".join(self._views)


class _Reply(Sequence[np.ndarray]):
    """What the monitors saw, unpacked only when asked for."""

    def __init__(self, data: bytes, channels: list[Channel]) -> None:
        self._data, self._channels = data, channels

    @cached_property
    def _edges(self) -> list[int]:
        return exchange.split_reply(self._data, len(self))

    def __len__(self) -> int:
        return len(self._channels)

    def __getitem__(self, index: Any) -> Any:
        channel, (first, end) = self._channels[index], self._edges[index : index + 2]
        return exchange.as_seen(memoryview(self._data)[first:end], channel)


@dataclass
class _Pulse:
    """A new object for each wait on the program; None while it is Python's turn."""

    wait: object = None
    hung: bool = False


class CompiledTrial:
    """A trial under way in a process of its own, which writes no file."""

    def __init__(self, backend: CompiledBackend, number: int, carried: Sequence[Change]) -> None:
        self._backend, self._plan, self._number = backend, backend.plan, number
        self._pulse, over = _Pulse(), threading.Event()
        mark_used(backend.binary.parent)
        try:
            self._said = tempfile.TemporaryFile()  # noqa: SIM115 - closed with the process
            # In a group of its own, so that Ctrl-C reaches Python alone, which then ends it.
            self._process: Any = subprocess.Popen(
                [backend.binary, "live"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=self._said,
                bufsize=1 << 16,
                process_group=0,
            )
        except OSError as error:
            raise OutputError(
                f"cannot run the compiled network ({error}): check that TMPDIR can be written, "
                "and that programs may run from BRIANREACH_CACHE"
            ) from error
        self._end = weakref.finalize(self, _end, self._process, self._said, over)
        watch = (self._process, self._pulse, backend.patience, over)
        threading.Thread(target=_watch, args=watch, daemon=True).start()
        try:
            self._send(backend.arrays)
            self._send(exchange.trial_blocks(self._plan, backend.program, number, carried=carried))
            self._pulse.wait = None
            with self._for_python():
                for callback in backend.callbacks:
                    seed_brian(self._plan.noise_seeds[number])
                    callback.operation.start_trial()
        except BaseException:
            self.close()
            raise

    def advance(self, steps: int, inputs: Sequence[Change] = ()) -> TrialOutput:
        """Give the inputs their values, run on, and return what the monitors saw meanwhile."""
        with self._for_python():
            return _Reply(self._ask(steps, inputs), self._plan.layout.channels)

    def finish(self) -> State:
        """Look for divergence once more, and return the carried variables."""
        reply, carried = self._ask(-1, ()), self._plan.carried
        edges = itertools.pairwise(exchange.split_reply(reply, len(carried)))
        return {
            name: np.frombuffer(reply[first:end], variable.dtype)
            for (name, variable), (first, end) in zip(carried.items(), edges, strict=True)
        }

    def close(self) -> None:
        """End the process, finished or not."""
        self._end()

    def _for_python(self) -> contextlib.AbstractContextManager[None]:
        """An operation gets the same surroundings, and random numbers, as at run time."""
        backend = self._backend
        return backend.brian.entered() if backend.callbacks else contextlib.nullcontext()

    def _ask(self, steps: int, inputs: Sequence[Change]) -> bytes:
        self._send(exchange.request_blocks(steps, inputs, self._backend.program))
        while True:
            kind, first, other = _HEAD.unpack(self._receive(_HEAD.size))
            if kind == _BLOCKS:
                return self._receive(first)
            if kind == _CALL:
                self._send([], self._backend.callbacks[first](self._receive(other)))
            elif kind == _DIVERGED:
                raise self._plan.divergence(self._plan.watched[first].label, self._number, other)

    def _send(self, blocks: Iterable[np.ndarray], bare: bytes = b"") -> None:
        self._pulse.wait = object()
        try:
            exchange.write_blocks(self._process.stdin, blocks)
            self._process.stdin.write(bare)
            self._process.stdin.flush()
        except OSError:
            raise self._failure() from None

    def _receive(self, size: int) -> bytes:
        self._pulse.wait = object()
        data = self._process.stdout.read(size)
        self._pulse.wait = None
        if len(data) < size:
            raise self._failure()
        return data

    def _failure(self) -> SimulationError:
        where = f"the compiled network {{}} in trial {self._number}"
        if self._pulse.hung:
            return SimulationError(
                f"{where.format('hung')}, with no sign of life for {self._backend.patience:g} s: "
                "look for an endless loop in your C++ functions, or give a Stepper a longer timeout"
            )
        status = self._process.wait()
        self._said.seek(max(0, self._said.seek(0, os.SEEK_END) - 300))
        said = self._said.read().decode(errors="replace").strip().rpartition("\n")[2]
        cause = signal.strsignal(-status) if status < 0 else said or f"exit status {status}"
        if status == -signal.SIGFPE:
            cause = "a division of whole numbers by zero"
        return SimulationError(f"{where.format('stopped')} ({cause}): try the runtime back end")


def _watch(process: Any, pulse: _Pulse, patience: float, over: threading.Event) -> None:
    # Counting its own wakings, and not the clock, forgives a machine that slept.
    last, silence = None, 0
    while not over.wait(1):
        wait = pulse.wait
        last, silence = wait, silence + 1 if wait is last and wait is not None else 0
        if silence >= patience:
            pulse.hung = True
            process.kill()


def _end(process: Any, said: IO[bytes], over: threading.Event) -> None:
    over.set()
    process.kill()
    process.wait()
    for file in (process.stdin, process.stdout, said):
        with contextlib.suppress(OSError):
            file.close()


__getattr__ = _moved.forwarding(__name__)
