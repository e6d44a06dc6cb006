"""How well low-pass filtered white noise obeys the power law (Rokni & Sompolinsky 2012, 3.3)."""

import numpy as np
import pandas as pd
from scipy import fft

_PATHS = 99
# Time is counted here in radians of the movement's pace: RMS speed over RMS acceleration.
#: The noise needs no finer step, and has forgotten its past after so long.
_FINEST_STEP, _MEMORY = 0.15, 8.0
#: A longer movement is set beside this much noise, which only makes its p more cautious.
_MOST_SAMPLES = 2000


def compare_with_noise(
    samples: pd.DataFrame, largest_radius: float | None, slowest: float, seed: int
) -> tuple[float, float, float]:
    """The median exponent and r2 of noise like one movement, and the p of the movement's fit.

    `samples` has the movement's ``time, speed, acceleration, radius``. Noise is fitted where its
    speed is over `slowest` times its peak, as the movement was.
    """
    rms_speed, rms_acceleration = np.sqrt((samples[["speed", "acceleration"]] ** 2).mean())
    pace = rms_acceleration / rms_speed
    own_step = pace * np.median(np.diff(samples["time"]))
    duration = own_step * len(samples)
    count = int(np.clip(duration / _FINEST_STEP, min(len(samples), 20), len(samples)))
    step, count = max(duration / count, 0.01), min(count, _MOST_SAMPLES)

    # The path is noise through a Gaussian filter; its velocity and acceleration have an RMS of 1.
    omega = 2 * np.pi * fft.fftfreq(fft.next_fast_len(count + int(_MEMORY / step)), step)
    passed = omega * np.exp(-0.75 * omega**2)
    white = np.random.default_rng(seed).normal(size=(_PATHS, 2 * len(omega))).view(complex)
    spectrum = white * passed / np.sqrt(2 * np.sum(passed**2))
    both = fft.ifft([spectrum, 1j * omega * spectrum], norm="forward")
    velocity, acceleration = both[..., :count]

    speed = np.abs(velocity)
    curvature = pace / rms_speed * np.abs((velocity.conj() * acceleration).imag) / speed**3  # 3.10
    radius = 1 / (curvature + 1 / (largest_radius or np.inf))  # eq. 3.12
    exponent, r2, unexplained = _fits(radius, speed, speed > slowest * speed.max(axis=1)[:, None])
    own = _fits(samples["radius"].to_numpy(), samples["speed"].to_numpy(), True)[2]
    return np.median(exponent), np.median(r2), (1 + np.sum(unexplained <= own)) / (1 + _PATHS)


def _fits(
    radius: np.ndarray, speed: np.ndarray, kept: np.ndarray | bool
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each path's exponent, r2, and the share of log speed's variance that eq. 3.11 leaves."""
    x, y = np.log(radius), np.log(speed)
    xx, yy, sum_of_both = (np.var(values, axis=-1, where=kept) for values in (x, y, x + y))
    xy = (sum_of_both - xx - yy) / 2
    return xy / xx, xy**2 / (xx * yy), (yy - 2 * xy / 3 + xx / 9) / yy
