"""Least squares that gives the same weights, to the last bit, on any BLAS and any x86-64 CPU.

BLAS orders its sums to suit the CPU and the number of threads, so their last bits vary. A fit can
magnify those bits a million times, which is enough to move a spike, and in a closed loop one moved
spike moves the rest. So a fit first rounds its data, and then uses BLAS only for sums that are
exact.
"""

import numpy as np
from numpy.typing import ArrayLike

#: A sum of 2**11 products of 21-bit numbers fits in the 53 bits of a float, so it is exact.
_BITS, _EXACT_TERMS = 21, 2**11


def rounded(values: ArrayLike) -> np.ndarray:
    """`values` on an even grid, with 2**21 steps up to the power of two above the largest."""
    array = np.asarray(values, dtype=float)
    step = np.ldexp(1.0, np.frexp(np.abs(array).max(initial=0))[1] - _BITS)
    return np.rint(array / step) * step


def product(left: ArrayLike, right: ArrayLike) -> np.ndarray:
    """``left @ right`` for a matrix `right`, by NumPy's own loop, whose order is fixed."""
    return np.einsum("...k,kn->...n", np.asarray(left), np.asarray(right))


def ridge_regression(inputs: np.ndarray, wanted: np.ndarray, penalty: float) -> np.ndarray:
    """The W that minimises ``|inputs @ W - wanted|**2 + penalty * |W|**2``.

    Both arrays have a row for each sample, and are first `rounded` to about six digits.
    """
    inputs, wanted = rounded(inputs), rounded(wanted)
    if inputs.shape[1] < len(inputs):  # go through the smaller of the two Gram matrices
        return _solve(_gram(inputs.T), penalty, product(wanted.T, inputs)).T
    return product(_solve(_gram(inputs), penalty, wanted.T), inputs).T


def _gram(rows: np.ndarray) -> np.ndarray:
    gram = np.zeros((len(rows), len(rows)))
    for first in range(0, rows.shape[1], _EXACT_TERMS):
        part = rows[:, first : first + _EXACT_TERMS]
        gram += part @ part.T
    return gram


def _solve(gram: np.ndarray, penalty: float, sides: np.ndarray) -> np.ndarray:
    """``inverse(gram + penalty * I) @ side`` for each row of `sides`, by Cholesky's method."""
    size = len(gram)
    # Rows that are put under the matrix come out with the forward substitution done.
    work = np.vstack([gram, sides])
    work[np.diag_indices(size)] += penalty
    for k in range(size):
        work[k:, k] -= np.einsum("ij,j->i", work[k:, :k], work[k, :k])
        work[k:, k] /= np.sqrt(work[k, k])
    solved = work[size:]
    for k in reversed(range(size)):
        solved[:, k] /= work[k, k]
        solved[:, :k] -= np.outer(solved[:, k], work[k, :k])
    return solved
