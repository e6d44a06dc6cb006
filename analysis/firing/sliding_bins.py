"""Each trial's own bins, slid through time in even steps and summed over groups of trials."""

from collections.abc import Iterator

import numpy as np


class SlidingBins:
    """Running totals of activity are taken once on a fine grid, and then serve every shift.

    Parameters
    ----------
    edges
        (trials, bins + 1), evenly spaced within each trial.
    earliest, step, shifts
        The first shift of the edges in seconds, the step to the next, and their number.
    group, groups
        The group of each trial, and how many there are.
    """

    def __init__(
        self,
        edges: np.ndarray,
        earliest: float,
        step: float,
        shifts: int,
        group: np.ndarray,
        groups: int,
    ) -> None:
        from scipy import sparse

        whole, part = np.divmod((edges - edges[:, :1]) / step, 1)
        lengths = whole[:, -1].astype(int) + shifts + 1
        owner = np.repeat(np.arange(len(edges)), lengths)
        indices = np.arange(len(owner)) - (np.cumsum(lengths) - lengths)[owner]
        #: The times at which totals are needed: each trial's stretch, one after another.
        self.grid = (edges[:, 0] + earliest)[owner] + step * indices
        #: The trial of each of those times.
        self.owner = owner
        #: Whether each interval of the grid lies within a stretch, and not between two.
        self.inside = owner[1:] == owner[:-1]
        self._shape = (shifts, edges.shape[1])
        #: How many values `sums` makes for each unit.
        self.size = groups * (rows := edges.shape[1] * shifts)
        per_bin = (edges.shape[1] - 1) / (edges[:, -1] - edges[:, 0])
        # For each group its part of the grid, and the matrix from totals there to those at edges.
        self._groups = []
        group_at = group[owner]
        for each in range(groups):
            members = np.flatnonzero(group == each)
            before = (np.cumsum(lengths[members]) - lengths[members])[:, np.newaxis]
            before = before + whole[members]
            columns = np.concatenate([before, before + 1]).T
            columns = (columns + np.arange(shifts)[:, np.newaxis, np.newaxis]).astype(np.int32)
            shares = np.concatenate([1 - part[members], part[members]]).T
            values = np.broadcast_to(shares * np.tile(per_bin[members], 2), columns.shape).ravel()
            starts = np.arange(rows + 1, dtype=np.int32) * np.int32(2 * len(members))
            own = np.flatnonzero(group_at == each)
            matrix = sparse.csr_array((values, columns.ravel(), starts), (rows, len(own)))
            self._groups.append((own, matrix))

    def sums(self, totals: np.ndarray) -> Iterator[np.ndarray]:
        """For each group its trials' summed rates (shifts, bins, units), from (units, grid)."""
        for own, matrix in self._groups:
            at_edges = (matrix @ totals.take(own, axis=1).T).reshape(*self._shape, len(totals))
            sums = np.empty(at_edges[:, 1:].shape, np.float32)
            yield np.subtract(at_edges[:, 1:], at_edges[:, :-1], out=sums, casting="same_kind")
