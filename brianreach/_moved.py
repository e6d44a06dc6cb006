"""Where released modules and names are now. Nothing is imported until an old one is asked for."""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

_ROOT = "brianreach."

#: ``old module: new module``, and ``module:name`` for a name that has left a module.
MOVED = {
    "analysis._binned": "analysis.firing.even_bins",
    "analysis.activity": "analysis.spikes.counting",
    "analysis.animation": "analysis.plots.animation",
    "analysis.bins": "analysis.firing.movement_bins",
    "analysis.circular": "analysis.stats.circular",
    "analysis.comparison.paper_values": "analysis.paper_values",
    "analysis.continuous": "analysis.encoding.single_bin_regression",
    "analysis.decoding": "analysis.readout.linear_filters",
    "analysis.findings": "analysis.reporting.findings",
    "analysis.firing.counting": "analysis.spikes.counting",
    "analysis.firing.spike_trains": "analysis.spikes.spike_trains",
    "analysis.folders": "output_folders",
    "analysis.hand": "analysis.movement.smoothed_path",
    "analysis.kinematics": "analysis.movement.reaches",
    "analysis.learning.phases": "analysis.trials.phases",
    "analysis.matching": "analysis.comparison.matched_samples",
    "analysis.measures": "analysis.comparison.population_summaries",
    "analysis.monkeys": "analysis.paper_values",
    "analysis.movement.power_law": "analysis.drawing.power_law",
    "analysis.oscillator_test": "analysis.readout.hidden_oscillator",
    "analysis.pipeline": "analysis.sections.analyze",
    "analysis.population": "analysis.readout.population_vectors",
    "analysis.power_law": "analysis.drawing.power_law",
    "analysis.rates": "analysis.firing.event_windows",
    "analysis.reach_accuracy": "analysis.movement.accuracy",
    "analysis.readers.arrays": "analysis.readers.mat.streams",
    "analysis.readers.assembly": "analysis.readers.normalise.assembly",
    "analysis.readers.checks.groups": "analysis.checks.labels",
    "analysis.readers.checks.sort_codes": "analysis.readers.normalise.labels",
    "analysis.readers.clocks": "analysis.readers.normalise.clocks",
    "analysis.readers.columns": "analysis.readers.tabular.roles",
    "analysis.readers.extras": "analysis.readers.exchange.extras",
    "analysis.readers.hand": "analysis.readers.normalise.hand_velocity",
    "analysis.readers.labels": "analysis.readers.normalise.labels",
    "analysis.readers.loading": "analysis.readers.dispatch",
    "analysis.readers.matlab": "analysis.readers.mat.file",
    "analysis.readers.nwb": "analysis.readers.exchange.nwb_read",
    "analysis.readers.nwb_export": "analysis.readers.exchange.nwb_write",
    "analysis.readers.paths": "analysis.readers.file_kinds",
    "analysis.readers.pynapple_bridge": "analysis.readers.exchange.pynapple_bridge",
    "analysis.readers.reading": "analysis.readers.context",
    "analysis.readers.sampled": "analysis.readers.mat.time_axis",
    "analysis.readers.scales": "analysis.readers.normalise.units",
    "analysis.readers.table": "analysis.readers.tabular.table",
    "analysis.readers.tables": "analysis.readers.tabular.streams",
    "analysis.readers.text": "analysis.readers.tabular.delimited",
    "analysis.readers.variables": "analysis.readers.mat.roles",
    "analysis.regression": "analysis.stats.regression",
    "analysis.resampling": "analysis.stats.resampling",
    "analysis.scoreboard": "analysis.comparison.scoreboard",
    "analysis.sinusoids": "analysis.readout.array_vectors",
    "analysis.smoothing": "analysis.stats.smoothing",
    "analysis.speed": "analysis.encoding.speed_terms",
    "analysis.stages": "analysis.sections.stages",
    "analysis.time_course": "analysis.firing.lagged_bins",
    "analysis.trajectories": "analysis.readout.vectors_in_time",
    "analysis.tuning": "analysis.encoding.cosine",
    "analysis.velocity": "analysis.encoding.velocity_regression",
    "catalogue": "running.catalogue",
    "cli._reading": "running.reading_flags",
    "circuits._sigmoid_cells": "circuits.oscillator._sigmoid_cells",
    "circuits.arm_estimator": "circuits.loop.arm_estimator",
    "circuits.array_cells": "circuits.arrays.array_cells",
    "circuits.circuit": "circuits.common.circuit",
    "circuits.coarse_distribution": "circuits.coarse_gain.coarse_distribution",
    "circuits.delay_line": "circuits.common.delay_line",
    "circuits.descending": "circuits.loop.descending",
    "circuits.direction_network": "circuits.coarse_gain.direction_network",
    "circuits.harmonic_generator": "circuits.oscillator.harmonic_generator",
    "circuits.joint_integrator": "circuits.coarse_gain.joint_integrator",
    "circuits.line_attractor": "circuits.oscillator.line_attractor",
    "circuits.load_compensation": "circuits.corticospinal.load_compensation",
    "circuits.low_rank": "circuits.common.low_rank",
    "circuits.rate_network": "circuits.common.rate_network",
    "circuits.reference_command": "circuits.coarse_gain.reference_command",
    "circuits.relay_array": "circuits.loop.relay_array",
    "circuits.ring_oscillator": "circuits.oscillator.ring_oscillator",
    "circuits.sinusoidal_array": "circuits.arrays.sinusoidal_array",
    "circuits.spike_readout": "circuits.common.spike_readout",
    "circuits.spindles": "circuits.corticospinal.spindles",
    "circuits.vite": "circuits.corticospinal.vite",
    "engine.model": "engine.experiment",
    "engine.plan": "engine.planning.plan",
    "engine.reuse": "engine.launch",
    "engine.standalone.tuning": "engine.standalone.speedups",
    "models._segment_trials": "models.oscillator._segment_trials",
    "models.abstract_oscillator": "models.oscillator.abstract",
    "models.loop.bodies": "models.loop.parts.bodies",
    "models.planner": "models.oscillator.planner",
    "models.rokni2012": "models.oscillator.network",
    "protocol": "running.protocol",
    "protocols._array_claims": "protocols._shared.redish1994_claims",
    "protocols._array_figures": "protocols._shared.redish1994_figures",
    "protocols._arrays": "protocols._shared.redish1994",
    "protocols._coarse_gain": "protocols._shared.ayaso2002",
    "protocols._cortex": "protocols._shared.spiking_cortex",
    "protocols._joint": "protocols._shared.bullock1998",
    "protocols._planted": "protocols._shared.moran1999",
    "protocols._rokni2012": "protocols._shared.rokni2012",
    "sweeps": "running.sweeps",
    "tasks.movements": "tasks.planned_movements",
    "terminal": "running.terminal",
    "workers": "running.workers",
    "analysis.comparison.scoreboard:comparison_report": "analysis.comparison.scoreboard_report",
    "analysis.firing.event_windows:psth": "analysis.firing.histograms",
    "analysis.movement.accuracy:accuracy_findings": "analysis.sections.accuracy",
    "analysis.movement.accuracy:draw_paths": "analysis.plots.reaches",
    "analysis.movement.accuracy:draw_speeds": "analysis.plots.reaches",
    "analysis.readers.exchange.nwb_write:read_export": "analysis.readers.exchange.nwb_reopen",
    "analysis.storage:load_recording": "analysis.recording",
    "analysis.storage:save_recording": "analysis.recording",
    "engine.experiment:Change": "engine.trial",
    "engine.experiment:count_steps": "engine.trial",
    "engine.standalone.device:Program": "engine.standalone.program",
    "engine.standalone.device:generate": "engine.standalone.program",
    "engine.standalone.execution:usable_cores": "forking",
    "engine.simulation:repeat": "running.repetition",
    "protocols._shared.redish1994:circular_sd": "analysis.stats.circular",
    "protocols._shared.redish1994:resultant": "analysis.stats.circular",
    "protocols._shared.spiking_cortex:paths_and_speeds": "analysis.plots.reaches",
}


def new_home(old: str) -> str | None:
    """The module that has taken the place of `old`, a full path as in `MOVED`, if any has."""
    new = MOVED.get(old.removeprefix(_ROOT)) if old.startswith(_ROOT) else None
    return new and _ROOT + new


def names_that_left(module: str) -> list[str]:
    """The names that `module` once held itself."""
    prefix = f"{module.removeprefix(_ROOT)}:"
    return [key.removeprefix(prefix) for key in MOVED if key.startswith(prefix)]


def forwarding(module: str) -> Callable[[str], Any]:
    """A ``__getattr__`` for a module that has lost names to another."""

    def forward(name: str) -> Any:
        if home := new_home(f"{module}:{name}"):
            return getattr(importlib.import_module(home), name)
        raise AttributeError(f"module {module!r} has no attribute {name!r}")

    return forward


class OldPaths:
    """An import hook that answers an old path with the very module that moved."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        loader: Any = self
        return importlib.util.spec_from_loader(name, loader) if new_home(name) else None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(str(new_home(module.__name__)))
