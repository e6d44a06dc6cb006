"""Velocity from sampled positions, and the steps across which it cannot be taken."""

import numpy as np

_GAP_STEPS = 2.5
_JUMP_SPEED, _JUMP_RATIO = 1.0, 10


def typical_step(time: np.ndarray) -> float:
    """The median step forward between neighbours, or NaN if there is none."""
    steps = np.diff(time)
    steps = steps[steps > 0]
    return float(np.median(steps)) if steps.size else np.nan


def unbroken(time: np.ndarray) -> np.ndarray:
    """Which steps between samples are no gaps."""
    return np.diff(time) <= _GAP_STEPS * typical_step(time)


def differentiate(time: np.ndarray, position: np.ndarray, joined: np.ndarray) -> np.ndarray:
    """Central differences, one-sided beside a NaN or where neighbours are not `joined`."""
    steps = np.diff(time)[:, None]
    slopes = np.where(joined[:, None], np.diff(position, axis=0) / steps, np.nan)
    edges = ((1, 1), (0, 0))
    slopes, steps = (np.pad(part, edges, constant_values=np.nan) for part in (slopes, steps))
    before, after = slopes[:-1], slopes[1:]
    central = (before * steps[1:] + after * steps[:-1]) / (steps[1:] + steps[:-1])
    return np.where(np.isnan(before), after, np.where(np.isnan(after), before, central))


def jumps(time: np.ndarray, position: np.ndarray) -> np.ndarray:
    """Steps that no arm makes: fast, and out of all proportion to a neighbour and to the noise."""
    speed = np.linalg.norm(np.diff(position, axis=0), axis=1) / np.diff(time)
    if not np.isfinite(speed).any():
        return np.zeros(len(speed), bool)
    padded = np.pad(speed, 1, constant_values=np.nan)
    calm = np.fmax(np.fmin(padded[:-2], padded[2:]), np.nanmedian(speed))
    return speed > np.maximum(_JUMP_SPEED, _JUMP_RATIO * calm)


def velocity(time: np.ndarray, position: np.ndarray) -> np.ndarray:
    """`differentiate`, across no gap and no jump. The times must rise."""
    return differentiate(time, position, unbroken(time) & ~jumps(time, position))
