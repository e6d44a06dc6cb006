"""The hand's velocity, from its position or checked against it."""

import numpy as np
import pandas as pd

from brianreach.analysis import differences
from brianreach.analysis.checks.scales import disagreement
from brianreach.analysis.readers.context import Reading


def with_velocity(table: pd.DataFrame, trial: np.ndarray | None, reading: Reading) -> pd.DataFrame:
    """Sorted kinematics with all of ``x, y, vx, vy``, or ``position, velocity`` for one joint."""
    positions, speeds = ["x", "y"], ["vx", "vy"]
    if not {"x", "vx"} & set(table):
        positions, speeds = ["position"], ["velocity"]
    time = table["time"].to_numpy()
    joined = differences.unbroken(time)
    if gaps := int((~joined if trial is None else ~joined & (trial[1:] == trial[:-1])).sum()):
        reading.note(f"Gaps in the hand's samples, which were not bridged: {gaps:,}.")
    if positions[0] not in table:
        steps = table[speeds].rolling(2).mean().mul(np.r_[0, np.diff(time) * joined], axis=0)
        table[positions] = steps.fillna(0).cumsum().to_numpy()
        reading.note("The hand's position was integrated from its velocity, so it may drift.")
        return table
    position = table[positions].to_numpy(float)
    if lost := int(np.isnan(position).any(axis=1).sum()):
        reading.note(f"The hand's position is missing in {lost:,} of {len(time):,} samples.")
    if trial is not None:
        joined &= trial[1:] == trial[:-1]
    jumps = differences.jumps(time, position) & joined
    derived = differences.differentiate(time, position, joined & ~jumps)
    if speeds[0] in table:
        if (complaint := disagreement(table[speeds].to_numpy(float), derived)) is None:
            return table
        reading.warn(f"The file's velocity {complaint}, so it was not used: check its unit.")
    if jumps.any():
        reading.note(
            f"Jumps in the hand's position, which were not counted as movement: {jumps.sum():,}, "
            f"the first at {time[1:][jumps][0]:.6g} s."
        )
    reading.note("The hand's velocity was derived from its position by central differences.")
    table[speeds] = derived
    return table
