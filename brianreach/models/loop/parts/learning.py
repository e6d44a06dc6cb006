"""The two maps that learn: a velocity from the cursor's slip, and a force from the spindles."""

from dataclasses import dataclass

import numpy as np
from brian2 import NeuronGroup

from brianreach.circuits.loop.filters import SUM, add_filter
from brianreach.circuits.loop.plasticity import PlasticMap
from brianreach.engine.experiment import Carried
from brianreach.models.loop.part import Part
from brianreach.models.loop.parts.forces import compensated_mass
from brianreach.models.loop.wiring import Loop
from brianreach.tasks.cues import Learning

#: Weights have run away once, all alike, they would ask for so many times an array's range.
_RUNAWAY = 20


@dataclass(frozen=True, kw_only=True)
class RotationLearning(Part):
    """Learns the velocity to add to each intention, so that the cursor goes where it should."""

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        rules = loop.model.rules
        timing = {"eta": rules.rotation_eta, "output_time": 0.01, "trace": rules.rotation_trace}
        learnt = _add_map(loop, "rotation", "intention", loop.model.speed_range, timing)
        loop.feed("rotation_error", "slip", 1)
        loop.add_port("remap", loop["remap"], "activity")
        loop.feed("remap", learnt, 1)


@dataclass(frozen=True, kw_only=True)
class ForceLearning(Part):
    """Learns the force that each velocity will meet, and foresees it together with inertia."""

    def add_to(self, loop: Loop, rng: np.random.Generator) -> None:
        model, rules = loop.model, loop.model.rules
        timing = {"eta": rules.force_eta, "output_time": 0.06, "trace": rules.force_trace}
        learnt = _add_map(loop, "force", "velocity", model.force_range, timing)
        stiffness = model.arm.hand_stiffness(loop.start)
        loop.feed("force_error", "spindles", stiffness, delay=model.estimator.sensory_delay)
        foreseen = add_filter(loop.rates, "foreseen", SUM)
        loop.rates.connect("acceleration", foreseen, first=compensated_mass(loop).T)
        loop.add_port("foreseen", foreseen, "other")
        loop.feed("foreseen", learnt, 1)


def _add_map(
    loop: Loop, name: str, velocity: str, scale: float, timing: dict[str, float]
) -> NeuronGroup:
    """Add a map with the port ``NAME_error``, and give its output, whose range is `scale`."""
    source = (loop[velocity], loop.model.speed_range)
    plastic = PlasticMap(name, source, loop.model.rules, clock=loop.limb.body.clock, **timing)
    loop.add(plastic)
    loop.add_port(f"{name}_error", plastic.output, "error")
    limit = _RUNAWAY * scale / plastic.reach
    loop.carried[f"{name}_weights"] = Carried(plastic.synapses, "w", limit=limit)
    loop.on(Learning, lambda trial, cue: trial.set(plastic.synapses, "learning", cue.on, cue.at))
    return plastic.output
