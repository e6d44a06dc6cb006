"""A C++ project that needs only make and a compiler, and the reading of its results."""

import dataclasses
import hashlib
import json
import os
import shlex
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from brianreach import output_folders
from brianreach.analysis import storage
from brianreach.analysis.recording import Recording, load_recording
from brianreach.engine.layout import Channel, Layout, Outcome, State
from brianreach.engine.standalone import exchange
from brianreach.engine.standalone.compiler import FLAGS
from brianreach.errors import DataError, SimulationError

if TYPE_CHECKING:
    from brianreach.engine.planning.plan import Plan
    from brianreach.engine.standalone.program import Program

KIND = "build"
_MAKEFILE = """\
# `make` compiles the network and runs every trial; `make -j8` runs eight at a time.
# Then `brianreach collect THIS_FOLDER --out DIR` turns results/ into a Recording.
# The program is tuned to the CPU that compiles it: `make clean` before moving to another.
# To build for another machine, set CXX and NATIVE=, and RUN to what runs its programs here.
CXXFLAGS = {flags}
NATIVE := $(shell $(CXX) -march=native -E -x c++ /dev/null >/dev/null 2>&1 && echo -march=native)
MAIN ?= main$(if $(filter Windows_NT,$(OS)),.exe)
RESULTS := $(patsubst trials/%,results/%,$(sort $(wildcard trials/*.bin)))

all: $(RESULTS)

$(MAIN): main.cpp support.h exchange.h{always}
\t$(CXX) $(CXXFLAGS) $(NATIVE) {options} -o $@ {linking}

results/%.bin: trials/%.bin network.bin $(MAIN)
\t@mkdir -p results
\t$(RUN) ./$(MAIN) network.bin $< $@ $(filter results/%,$^)

clean:
\trm -rf $(MAIN) results

.PHONY: all clean always
.DELETE_ON_ERROR:
{order}"""


def write_project(plan: "Plan", program: "Program", out: str | os.PathLike[str]) -> None:
    """Write sources, inputs, a Makefile, and what `collect` needs to label the results."""
    for operation in program.callbacks:
        raise SimulationError(
            f"{operation.name} is plain Python, which a C++ project cannot hold: "
            "write the limb as equations, or simulate it from Python"
        )
    layout = plan.layout
    described = json.dumps([layout.skeleton.metadata, program.sources]).encode()
    token = int.from_bytes(hashlib.sha256(described).digest()[:6], "big")
    with output_folders.replacing(out, KIND) as folder:
        for name, text in {**program.sources, "Makefile": _makefile(plan, program)}.items():
            (folder / name).write_text(text, "utf-8", newline="\n")
        _write(folder / "network.bin", program.arrays)
        (folder / "trials").mkdir()
        for number in range(len(plan.trials)):
            blocks = exchange.trial_blocks(plan, program, number, token + number)
            _write(folder / "trials" / _file_name(number), blocks)
        layout.skeleton.save(folder / "labels")
        description = {
            "token": token,
            "step": layout.step,
            "trial_steps": layout.trial_steps,
            "channels": [dataclasses.asdict(channel) for channel in layout.channels],
            "events": layout.events,
            "unbroken": layout.unbroken,
            "carried": layout.carried,
            "carried_types": [np.dtype(array.dtype).name for array in plan.carried.values()],
        }
        storage.write_json(description, folder / "layout.json")


def _makefile(plan: "Plan", program: "Program") -> str:
    def quoted(*words: str) -> str:
        if any("\n" in word for word in words):
            raise SimulationError("a compiler option holds a line break, which a Makefile cannot")
        return shlex.join(words).replace("$", "$$")

    options = program.options
    # A trial that starts from the last one's state must wait for it.
    waiting = range(1, len(plan.trials) if plan.carried else 0)
    return _MAKEFILE.format(
        flags=" ".join(FLAGS),
        always=" always" * bool(options),  # make cannot see the user's own headers change
        options=quoted(*options.flags, "main.cpp", *options.sources),
        linking=quoted(*options.linking),
        order="".join(f"results/{_file_name(n)}: results/{_file_name(n - 1)}\n" for n in waiting),
    )


def _write(path: Path, blocks: Iterable[np.ndarray]) -> None:
    with path.open("wb") as file:
        exchange.write_blocks(file, blocks)


def collect(project: str | os.PathLike[str]) -> Recording:
    """Read the results of a C++ project that `build` wrote and ``make`` has run.

    Parameters
    ----------
    project
        The project's folder.

    Returns
    -------
    Recording
        All of its trials, as `simulate` would give them.
    """
    folder = Path(project)
    try:
        description = json.loads((folder / "layout.json").read_bytes())
        token = int(description["token"])
        steps = [int(count) for count in description["trial_steps"]]
        step = float(description["step"])
        channels = [Channel(**channel) for channel in description["channels"]]
        carried, types = dict(description.get("carried", {})), description.get("carried_types", [])
        events, unbroken = (list(description.get(key, ())) for key in ("events", "unbroken"))
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise DataError(f"{folder} is not a project that `brianreach build` wrote") from error
    layout = Layout(
        load_recording(folder / "labels"), step, steps, channels, events, carried, unbroken
    )
    results = [folder / "results" / _file_name(number) for number in range(len(steps))]
    if missing := sum(not path.is_file() for path in results):
        raise DataError(f"{missing} of {len(steps)} trials have no result: run `make` in {folder}")
    outcomes: list[Outcome] = []
    first_step, state = 0, State()
    for number, path in enumerate(results):
        output, state = exchange.read_result(path, layout, number, token + number, types)
        outcomes.append(layout.outcome(output, first_step, steps[number], state))
        first_step += steps[number]
    return layout.assemble(outcomes, state)


def _file_name(trial: int) -> str:
    return f"{trial:05}.bin"
