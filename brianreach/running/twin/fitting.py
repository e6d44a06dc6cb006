"""`fit`: from a recording to its twin."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from brianreach.analysis.movement.accuracy import reach_accuracy
from brianreach.analysis.populations import chosen_session
from brianreach.analysis.prepared import Names
from brianreach.analysis.recording import Recording
from brianreach.circuits.loop.motor_tuning import HIGHEST_RATE, Weights
from brianreach.engine.options import SEED
from brianreach.engine.simulation import simulate
from brianreach.errors import DataError, ParameterError
from brianreach.models.spiking_cortex import SpikingCortex
from brianreach.parameters import convert
from brianreach.running.twin import pace as pacing
from brianreach.running.twin.noise import Noise, fit_noise
from brianreach.running.twin.pace import LoopReaches, Pace, Simulator
from brianreach.running.twin.reaches import AnimalReaches, animal_reaches
from brianreach.running.twin.scores import LOWEST_RATE, cross_validated
from brianreach.running.twin.twin import Twin
from brianreach.running.twin.weights import (
    INPUTS,
    Posterior,
    fit_weights,
    mean_rate,
    turns,
    usual_blur,
)

_MOST_UNITS = 10_000
#: `motor` has at least so many cells beside the twins.
_OTHER_CELLS = 500
#: They are modelled on the twins only if so many of those fire, and the arm then hits so often.
_FEWEST_TO_COPY, _ENOUGH_HITS = 20, 0.95
#: Fewer hits than this are warned of.
_TOO_FEW_HITS = 0.9
_CORRECTIONS = 3
#: Without a hand: the multiples of the usual pace that are tried, on so many units.
_HASTES, _UNITS_FOR_TIMING = (0.4, 0.55, 0.75, 1.0, 1.3), 100
_MOST_REPEATS = 50
#: A unit whose mean rate is over this share of the highest rate will often pass that rate.
_SATURATING = 0.75


def fit(
    recording: Recording, *, seed: int = 0, population: Names = None, progress: bool = True
) -> Twin:
    """Fit a spiking cortex to a recording of center-out reaches, to make a digital twin of it.

    Each recorded unit gets a model cell, its twin. The model is first run a few times, to match the
    distance, speed and scatter of the animal's reaches. Each unit's PSTHs are then regressed on the
    inputs that the model's ``motor`` cells get during such reaches.

    Parameters
    ----------
    recording
        Spike times or counts, from reaches that start in one place. It needs the hand's path, or
        else trials with directions. There must be at least 12 trials, with two in each of three
        directions.
    seed
        The random seed of the model's noise while fitting, and of the cells that are not twins.
    population
        The units to fit. Left out, it is ``motor`` if there is one, and otherwise all units.
    progress
        Whether to show a progress bar.

    Returns
    -------
    Twin
        The fitted model, its task and each unit's cross-validated scores.
        ``simulate(twin.model, twin.task)`` records the twins, in the order of the units.
    """
    seed, session = convert(seed, int, SEED, "seed"), chosen_session(recording, population)
    if len(session.units) > _MOST_UNITS:
        raise DataError(f"a twin has at most {_MOST_UNITS:,} units: select some of them")
    animal = animal_reaches(session)
    bar = tqdm(
        total=_CORRECTIONS + 4,
        desc="fitting a twin",
        bar_format="{desc}: step {n} of {total} |{bar:20}| {elapsed}",
        disable=not progress,
        leave=False,
    )

    def run(model: SpikingCortex, task: Any, **probes: Any) -> Recording:
        simulated = simulate(model, task, seed=seed, progress=False, **probes)
        bar.update(bar.n < bar.total)
        return simulated

    with bar:
        pace, onset, doubts = _paced(animal, run)
        loop = pacing.run_loop(pace, animal, run, many=True)
        posterior, noise = _fit_units(animal, loop, onset)
        bar.update()
        scores, explains = cross_validated(animal, loop.mean_inputs(onset))
        bar.update()
        units = _units(animal, scores)
        model, hits, copied = _checked_model(pace, units, posterior, noise, explains, seed, run)
    if not explains:
        doubts.append(
            "The twin explains nothing about direction: it predicts held-out trials no better "
            "with their directions than without. Check that the trials' labels and times are right."
        )
    if hits < _TOO_FEW_HITS:
        doubts.append(f"The twin's arm ends in only {hits:.0%} of its targets.")
    if fast := int((units["rate"] > _SATURATING * HIGHEST_RATE).sum()):
        doubts.append(
            f"No twin fires above {HIGHEST_RATE:g} spikes/s, which is too slow for {fast} of the "
            "units. If those are not multi-unit activity, check the width of the bins."
        )
    active = units["rate"] >= min(LOWEST_RATE, units["rate"].max())
    summary = scores[active].median().add_prefix("median_").to_dict() | {
        "units": len(units),
        "trials": len(animal.rows),
        "explains_direction": explains,
        "hit_rate": hits,
        "distance": round(pace.distance, 4),
        "delay": pace.delay,
        "pace_from_hand": animal.path is not None,
        "aligned_to": animal.event,
        "onset_after_event": onset,
        "fitted_from": round(float(animal.times[0] - animal.width / 2 - onset), 6),
        "fitted_until": round(float(animal.times[-1] + animal.width / 2 - onset), 6),
        "other_cells": "turned copies of the twins" if copied else "the lifelike preset's",
    }
    for doubt in (doubts := animal.doubts + doubts):
        warnings.warn(doubt, stacklevel=2)
    repeats = int(np.clip(np.median(np.bincount(animal.direction)), 1, _MOST_REPEATS))
    return Twin(model, pace.task(repeats), units, summary, tuple(doubts))


def _paced(animal: AnimalReaches, run: Simulator) -> tuple[Pace, float, list[str]]:
    """The pace, the seconds from the animal's event to its onset, and any doubts of them."""
    pace = pacing.first_pace(animal)
    loop = pacing.run_loop(pace, animal, run, many=False)
    if animal.path is None:
        haste, onset = _likeliest_timing(animal, loop)
        return replace(pace, factor=haste), onset, []
    for _ in range(_CORRECTIONS - 1):
        loop = pacing.run_loop(pace := pacing.corrected(pace, loop), animal, run, many=False)
    return pacing.corrected(pace, loop), 0.0, pacing.mismatches(loop)


def _likeliest_timing(animal: AnimalReaches, loop: LoopReaches) -> tuple[float, float]:
    """The pace and the onset at which the loop's inputs best explain the most active units."""
    rates, seconds = animal.psths()
    active = np.argsort(-np.sum(rates * seconds, axis=(0, 1)), kind="stable")[:_UNITS_FOR_TIMING]
    rates, seconds = rates[..., active], seconds[..., active]
    blur = usual_blur(rates, seconds)

    def evidence(timing: tuple[float, float]) -> float:
        inputs = loop.mean_inputs(onset=timing[1], haste=timing[0])
        return fit_weights(inputs, rates, seconds, blur, rounds=10).evidence

    onset = 0.0
    if not animal.at_onset:
        coarse = np.arange(-0.1, max(animal.times[-1] - 0.1, 0.01), 0.1)
        onset = max(((0.75, float(each)) for each in coarse), key=evidence)[1]
    nearby = (0,) if animal.at_onset else (-0.1, -0.05, 0, 0.05, 0.1)
    return max(((haste, round(onset + by, 2)) for haste in _HASTES for by in nearby), key=evidence)


def _fit_units(animal: AnimalReaches, loop: LoopReaches, onset: float) -> tuple[Posterior, Noise]:
    """Weights and noise in turn, since the noise blurs the clipping of a rate."""
    single, inputs = loop.inputs(onset), loop.mean_inputs(onset)
    direction, (rates, seconds) = loop.trials["direction"].to_numpy(), animal.psths()
    blur, dispersion = usual_blur(rates, seconds), np.ones(rates.shape[2])
    for _ in range(2):
        posterior = fit_weights(inputs, rates, seconds, blur, dispersion)
        drive, usual = single @ posterior.weights.T, inputs @ posterior.weights.T
        moved = mean_rate(drive, blur) - mean_rate(usual, blur)[direction]
        noise = fit_noise(animal, mean_rate(usual, blur), moved)
        slow = noise.offset_sd**2 + np.sum(noise.shared**2, axis=1)
        blur = np.sqrt(slow + np.mean((drive - usual[direction]) ** 2, axis=(0, 1)) + 0.01)
        dispersion = noise.dispersion
    return posterior, noise


def _units(animal: AnimalReaches, scores: pd.DataFrame) -> pd.DataFrame:
    spikes, seconds = np.nansum(animal.counts, axis=(0, 1)), animal.psths()[1].sum(axis=(0, 1))
    reasons = {
        "it was not observed in these trials, so its twin is silent": seconds == 0,
        "it never fired in these trials, so its twin is silent": spikes == 0,
        "it fired or was observed too little to be scored": scores["psth_r2"].isna(),
    }
    table = animal.session.labels().assign(
        twin_unit=np.arange(len(spikes)), rate=spikes / np.where(seconds > 0, seconds, np.nan)
    )
    return table.join(scores).assign(reason=np.select([*reasons.values()], [*reasons], ""))


def _checked_model(
    pace: Pace,
    units: pd.DataFrame,
    posterior: Posterior,
    noise: Noise,
    explains: bool,
    seed: int,
    run: Simulator,
) -> tuple[SpikingCortex, float, bool]:
    """The model, its share of hits, and whether its other cells are modelled on the twins."""
    firing, count = np.flatnonzero(units["rate"] > 0), len(units)
    cells = max(pacing.LIFELIKE.array.cells, count + _OTHER_CELLS)
    model = pace.model().replace(cells=cells, recorded=("motor",), recorded_cells=count)
    rng, task = np.random.default_rng([seed, 3]), pace.task(-(-32 // len(pace.targets)))
    # Each other cell is a draw from a firing unit's posterior, turned at random.
    source = np.append(np.arange(count), rng.permutation(np.resize(firing, cells - count)))
    weights = posterior.weights[source]
    roots = np.linalg.cholesky(posterior.covariance[source[count:]])
    drawn = weights[count:] + np.einsum("uij,uj->ui", roots, rng.standard_normal(roots.shape[:2]))
    weights[count:] = np.einsum("uij,uj->ui", turns()[rng.integers(6, size=len(drawn))], drawn)
    baseline, *inputs = np.split(weights, np.cumsum([1, *INPUTS.values()])[:-1], axis=1)
    named = dict(zip(INPUTS, inputs, strict=True)) | {"fluctuation": noise.shared[source]}
    baseline = baseline[:, 0].clip(-HIGHEST_RATE, HIGHEST_RATE)
    columns = Weights(baseline, named, noise.offset_sd[source], noise.gamma_shape[source]).columns()
    table = pd.DataFrame(columns).round(4)
    table.loc[np.setdiff1d(np.arange(count), firing), table.columns.drop("gamma_shape")] = 0
    table.insert(0, "cell", range(cells))
    table["twin_of"] = [*map(str, units["unit"]), *[""] * (cells - count)]

    def hits(candidate: SpikingCortex) -> float:
        return float(reach_accuracy(run(candidate, task))["inside_target"].mean())

    if explains and len(firing) >= _FEWEST_TO_COPY:
        try:
            if (share := hits(copied := model.replace(motor_weights=table))) >= _ENOUGH_HITS:
                return copied, share, True
        except ParameterError:  # no command can be read from such cells
            pass
    return (model := model.replace(motor_weights=table[:count])), hits(model), False
