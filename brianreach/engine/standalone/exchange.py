"""The files that pass between Python and a compiled program; support.h is the other side.

Each is a row of blocks: a length as an int64, then that many bytes.
"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from brianreach.engine.layout import Layout, TrialOutput
from brianreach.errors import DataError

if TYPE_CHECKING:
    from brianreach.engine.plan import Plan
    from brianreach.engine.standalone.device import Program


def write_blocks(path: Path, arrays: Iterable[np.ndarray]) -> None:
    """Write each array as a block."""
    with path.open("wb") as file:
        for array in arrays:
            file.write(np.int64(array.nbytes).tobytes())
            file.write(np.ascontiguousarray(array).data)


def write_trial(path: Path, plan: "Plan", program: "Program", number: int, token: int) -> None:
    """Write one trial's inputs. Its result will repeat `token`, to show where it came from."""
    # A variable that no code reads has no place in the program.
    changes = [c for c in plan.trials[number].changes if c.variable in program.slots]
    head = [token, plan.noise_seeds[number], plan.layout.trial_steps[number], len(changes)]
    blocks = [np.array(head, dtype=np.uint64)]
    for change in changes:
        size, width = change.values.itemsize, change.values.shape[1]
        where = [program.slots[change.variable], change.first * size, width * size]
        blocks += [np.array(where, dtype=np.int64), change.steps(plan.layout.step), change.values]
    write_blocks(path, blocks)


def read_result(path: Path, layout: Layout, number: int, token: int) -> TrialOutput:
    """Read one trial's result, and refuse one that is cut short or from another build."""
    damaged = DataError(f"{path} is damaged, or is from another build: run `make clean all` again")
    data, blocks, at = memoryview(path.read_bytes()), [], 0
    while at + 8 <= len(data):
        length = int(np.frombuffer(data[at : at + 8], np.uint64)[0])
        blocks.append(data[at + 8 : at + 8 + length])
        at += 8 + length
    whole = at == len(data) and len(blocks) == 1 + len(layout.channels)
    if not whole or blocks[0] != np.uint64(token).tobytes():
        raise damaged
    output = []
    seen: np.ndarray
    for channel, block in zip(layout.channels, blocks[1:], strict=True):
        try:
            if channel.table == "spikes":
                seen = np.frombuffer(block, np.int32).reshape(-1, 2)
                if not np.all(
                    (seen >= 0) & (seen < [len(channel.labels), layout.trial_steps[number]])
                ):
                    raise damaged
            else:
                rows = layout.trial_steps[number] // channel.every
                seen = np.frombuffer(block, np.float64).reshape(rows, len(channel.labels))
        except ValueError:
            raise damaged from None
        output.append(seen)
    return output
