"""Readers of the files that experimentalists have."""

from brianreach.analysis.readers.loading import load

__all__ = ["load"]
