"""The kinds of file in which figures are written, apart so that a flag is checked at once."""

from brianreach.parameters import Spec

FIGURES = Spec(
    "svg or pdf also writes each figure as a vector file, for a talk or a paper (default: png)",
    choices=("png", "svg", "pdf"),
)
