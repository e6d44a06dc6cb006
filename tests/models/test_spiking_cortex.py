import numpy as np
import pytest
from python_arm import PythonArm

import brianreach as br
from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.circuits.loop import descending
from brianreach.errors import ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.protocols.cortex_interventions import CortexInterventions
from brianreach.protocols.cortex_lesions import CortexLesions
from brianreach.protocols.cortex_loads import CortexLoads
from brianreach.protocols.cortex_perturbations import CortexPerturbations
from brianreach.tasks.center_out import CenterOut
from brianreach.tasks.perturbed import PerturbedReach

LOADED = CenterOut(directions=3, repeats=1, load=(2, 0))


def test_it_reaches_under_a_load_only_while_it_can_feel_it():
    intact = br.simulate(SpikingCortex(), LOADED, seed=7)
    numb = br.simulate(SpikingCortex(lesions=("proprioception",)), LOADED, seed=7)
    assert reach_accuracy(intact)["endpoint_error"].max() < 0.005
    assert reach_accuracy(numb)["endpoint_error"].min() > 0.005
    assert (intact.trials["move_onset"] > intact.trials["go"]).all()
    # Late in a trial the phasic-tonic cells push back as hard as the load pushes.
    late = intact.signals[intact.signals["time"] % 1.6 > 1.3]
    assert late["force_x"].mean() == pytest.approx(-2, abs=0.6)
    assert abs(numb.signals["force_x"][late.index].mean()) < 0.4


def test_a_perturbed_task_turns_its_targets_pushes_and_loads():
    reach = CenterOut(directions=2, repeats=4, load=(2, 0))
    trial = PerturbedReach(reach=reach, jump=90, push=3, turn_load=True).trials()[3]
    names = ("first_target", "target", "push", "load")
    found = [[trial.conditions[f"{name}_{axis}"] for axis in "xy"] for name in names]
    np.testing.assert_allclose(found, [[-0.06, 0.4], [0, 0.34], [0, -3], [0, 2]], atol=1e-12)
    assert trial.events["perturbed"] == pytest.approx(0.8)


def test_what_it_cannot_do_is_refused():
    with pytest.raises(ParameterError, match="the target .* is out of reach"):
        br.simulate(SpikingCortex(), CenterOut(distance=0.3))
    with pytest.raises(ParameterError, match="did you mean 'motor'"):
        SpikingCortex(lesions=("moter",))
    with pytest.raises(ParameterError, match="these models can: .*SpikingCortex"):
        br.simulate(br.models.VectorArithmetic(), CenterOut())


def test_the_same_call_again_sees_an_edit_of_the_code(monkeypatch):
    task = CenterOut(directions=1, repeats=1, go=0.3, duration=0.6)
    first = br.simulate(SpikingCortex(), task)
    monkeypatch.setattr(descending, "_NUDGE", 2e-3)  # as an edit and a reload would
    assert not br.simulate(SpikingCortex(), task).kinematics.equals(first.kinematics)


def test_a_plain_python_arm_moves_as_the_built_in_one():
    model, task = SpikingCortex(), LOADED.replace(directions=1)
    ours, theirs = (br.simulate(m, task) for m in (model, model.replace(limb=PythonArm(model.arm))))
    assert theirs.metadata["backend"] == "standalone" and theirs.kinematics["x"].iloc[-1] > 0.05
    assert (ours.kinematics - theirs.kinematics)[["x", "y"]].abs().max().max() < 0.002


def test_a_target_beyond_the_arrays_gets_a_warning():
    with pytest.warns(UserWarning, match="beyond the 0.14 m that the arrays can hold"):
        br.simulate(
            SpikingCortex(), CenterOut(distance=0.2, directions=1, repeats=1, duration=0.61)
        )


def test_the_released_short_names_of_settings_still_mean_the_same():
    model = SpikingCortex()
    released = ("array.", "cascade.", "estimator.", "arm.")
    for path, _, _ in model.settings():
        if path.startswith(released):
            assert model.resolve(path.rpartition(".")[2]) == path


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "protocol", [CortexLoads, CortexPerturbations, CortexLesions, CortexInterventions]
)
def test_every_claim_of_the_closed_loop_holds(protocol, seed):
    _, findings = protocol().run(seed=seed)
    print(findings.claims_table()[["claim", "measured"]].to_csv(index=False))
    assert len(findings.claims) >= 5
    assert [claim for claim in findings.claims if claim.verdict != "holds"] == []


@pytest.mark.slow
@pytest.mark.parametrize("limb", [None, PythonArm(SpikingCortex().arm)], ids=["built in", "Python"])
def test_the_back_ends_move_the_arm_alike(limb):
    task = CenterOut(directions=1, repeats=1, target_on=0, go=0.1, duration=0.8)
    compiled, interpreted = (
        br.simulate(SpikingCortex(limb=limb), task, backend=backend).kinematics[["x", "y"]]
        for backend in ("standalone", "runtime")
    )
    assert compiled["x"].iloc[-1] > 0.05
    assert (compiled - interpreted).abs().max().max() < 0.002
