"""Readers of the files that experimentalists have, and the ways out to NWB and pynapple."""

from brianreach.analysis.readers.loading import load
from brianreach.analysis.readers.nwb_export import write_nwb
from brianreach.analysis.readers.pynapple_bridge import from_pynapple, to_pynapple

__all__ = ["from_pynapple", "load", "to_pynapple", "write_nwb"]
