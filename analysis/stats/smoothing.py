"""The two things that Moran & Schwartz do to every trace: a zero-phase filter, and a root."""

import numpy as np
from numpy.typing import ArrayLike

from brianreach.errors import ParameterError

#: The paper's low-pass cutoff, in Hz.
CUTOFF = 10.0
# The filter's response falls by exp(-pi) in each cycle of the cutoff, and so is gone after these.
_MARGIN_CYCLES, _LEAST_MARGIN = 12, 2048


def can_smooth(step: float, cutoff: float = CUTOFF) -> bool:
    """Whether samples `step` seconds apart can hold anything above `cutoff`."""
    return cutoff < 0.49 / step


def smooth(values: ArrayLike, step: float, cutoff: float = CUTOFF) -> np.ndarray:
    """Smooth evenly spaced samples with a zero-phase low-pass filter, which adds no delay.

    The gain at frequency f is ``1 / (1 + (f / cutoff)**6)``, which is that of the quintic smoothing
    spline in Moran & Schwartz 1999.

    Parameters
    ----------
    values
        The samples, with time along the first axis. They must have no NaN, which would spread.
    step
        The seconds between samples.
    cutoff
        The frequency in Hz at which the gain is one half.

    Returns
    -------
    ndarray
        The smoothed samples, in the same shape and unit. Samples that are too far apart to hold the
        cutoff frequency (50 ms for 10 Hz) come back unchanged.

    Examples
    --------
    >>> smooth([0.0, 1.0, 2.0, 3.0], step=0.01).round(6).tolist()
    [0.0, 1.0, 2.0, 3.0]
    """
    if not (step > 0 and cutoff > 0):
        raise ParameterError(f"step and cutoff must be above 0, not {step} and {cutoff}")
    samples = np.asarray(values, dtype=float)
    count = len(samples)
    if count < 3 or not can_smooth(step, cutoff):
        return samples.copy()
    margin = max(_LEAST_MARGIN, int(_MARGIN_CYCLES / (cutoff * step)))
    if count > (piece := 2 ** int(np.ceil(np.log2(16 * margin)))):
        return _in_pieces(samples, step, cutoff, piece, margin)
    # Less the line between its ends, a trace continues smoothly as its own negative mirror image.
    column = (-1,) + (1,) * (samples.ndim - 1)
    line = samples[0] + np.linspace(0, 1, count).reshape(column) * (samples[-1] - samples[0])
    rest = samples - line
    periodic = np.concatenate([rest, -rest[-2:0:-1]])
    return line + _filtered(periodic, len(periodic), step, cutoff)[:count]


def _in_pieces(
    samples: np.ndarray, step: float, cutoff: float, piece: int, margin: int
) -> np.ndarray:
    """The same for a long trace, in overlapping pieces of a length at which the FFT is fast."""
    widths = [(margin, margin)] + [(0, 0)] * (samples.ndim - 1)
    mirrored = np.pad(samples, widths, mode="reflect", reflect_type="odd")
    result = np.empty_like(samples)
    for start in range(0, len(samples), piece - 2 * margin):
        part = mirrored[start : start + piece]
        inner = _filtered(part, piece, step, cutoff)[margin : len(part) - margin]
        result[start : start + len(inner)] = inner
    return result


def _filtered(samples: np.ndarray, period: int, step: float, cutoff: float) -> np.ndarray:
    gain = 1 / (1 + ((np.fft.rfftfreq(period, step) / cutoff) ** 2) ** 3)
    spectrum = np.fft.rfft(samples, period, axis=0)
    spectrum *= gain.reshape((-1,) + (1,) * (samples.ndim - 1))
    return np.fft.irfft(spectrum, period, axis=0)


def signed_sqrt(rates: np.ndarray) -> np.ndarray:
    """The square-root transform. It keeps the sign of a signal that falls below zero."""
    if isinstance(rates, np.ndarray) and rates.size and rates.min() >= 0:
        return np.sqrt(rates)
    return np.copysign(np.sqrt(np.abs(rates)), rates)
