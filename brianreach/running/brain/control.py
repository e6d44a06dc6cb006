"""`brain_control`: calibrate a decoder on a model subject, and then let it steer a cursor."""

import os
from typing import Any

from brianreach import output_folders
from brianreach.analysis.decoders.interface import Decoder, checked_decoder
from brianreach.analysis.decoders.loading import DECODERS, load_decoder
from brianreach.analysis.decoders.regression import RegressorDecoder
from brianreach.analysis.recording import Recording
from brianreach.engine.probing.probes import Probes
from brianreach.errors import ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.running.brain.rig import Rig
from brianreach.running.brain.settings import OF_CENTER_OUT, BrainControl, able_to_steer, subject
from brianreach.tasks.unbroken import UnbrokenTask


def brain_control(
    decoder: Decoder | str,
    *,
    task: UnbrokenTask | None = None,
    units: int = 100,
    bin_width: float | None = None,
    seed: int = 0,
    model: SpikingCortex | str | None = None,
    backend: str = "standalone",
    progress: bool = True,
    record: Any = None,
    interventions: Any = None,
    save_calibration: str | os.PathLike[str] | None = None,
    **settings: Any,
) -> Recording:
    """Simulate a brain-computer interface (BCI), in which a decoder moves a cursor in closed loop.

    The decoder is first fitted to open-loop calibration trials, in which the model intends each
    reach and sees nothing. It then turns the model's spikes into the velocity of a cursor that the
    model watches and corrects.

    Parameters
    ----------
    decoder
        A scikit-learn regressor or a `Decoder`; or the name of one of ours, or of a Python file.
        A copy of it is first tried on made-up counts, so that a mistake shows at once.
    task
        A session without resets, such as `RandomTargets`, in which the decoder is reset only once.
        Left out, there are center-out trials.
    units
        How many cells of the population ``motor`` the decoder is given.
    bin_width
        Seconds of spikes in each count. Left out, it is the decoder's own if that is one of ours,
        and otherwise 0.02.
    seed, backend, progress
        As for `simulate`.
    model
        The subject: a `SpikingCortex`, or the name of a preset, such as ``"lifelike"``. Left out,
        it is the regular preset with irregular firing. If it has the arm's usual ``go_gain`` and
        ``speed_range``, or a `Twin`'s fitted ones, it is slowed to a pace at which it can steer.
        With a twin, the decoder gets the fitted cells before any others.
    record, interventions
        As for `simulate`, in the trials under control and not in the calibration.
    save_calibration
        A folder for the calibration, as a recording that `load` opens and `offline_decoding`
        takes. It has the decoder's units, and the intended movement as its kinematics.
    **settings
        The other fields of `BrainControl`, such as ``latency``, ``dropout`` and ``learning``.

    Returns
    -------
    Recording
        The closed-loop trials, which gain the columns ``hit``, ``time_to_target``,
        ``path_efficiency`` and ``heading_error_deg``. Its kinematics are the cursor's. If the run
        ends in an exception, that has the trials which finished as its attribute ``recording``.
    """
    kinds = (*DECODERS.values(), RegressorDecoder)
    ours = getattr(decoder, "bin_width", None) if type(decoder) in kinds else None
    if ours and bin_width and ours != bin_width:
        raise ParameterError(
            f"the decoder was made for bins of {ours:g} s: give it bin_width={bin_width}"
        )
    chosen = BrainControl(
        units=units, bin_width=ours or (0.02 if bin_width is None else bin_width), **settings
    )
    for name in (name for name in OF_CENTER_OUT if task is not None and name in settings):
        raise ParameterError(f"{name} is a setting of the center-out trials: put yours in the task")
    if isinstance(decoder, str | os.PathLike):
        decoder = load_decoder(decoder, chosen.bin_width)
    checked = checked_decoder(decoder, chosen.bin_width)
    probes = Probes.of(record, interventions)  # refused now, and not after the calibration
    if save_calibration is not None:
        output_folders.check_writable(save_calibration, "recording")
    model = subject(model or "regular") if model is None or isinstance(model, str) else model
    rig = Rig(chosen, able_to_steer(model), seed, task, backend=backend, progress=progress)
    rig.rehearse(checked)
    if save_calibration is not None:
        rig.calibration.save(save_calibration)
    return rig.control(checked, **vars(probes))
