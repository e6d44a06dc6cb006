"""Functions from a `Recording` to a DataFrame, for model and monkey alike. Never needs Brian2."""

from brianreach.analysis.findings import Claim, Findings
from brianreach.analysis.recording import Recording

__all__ = ["Claim", "Findings", "Recording"]
