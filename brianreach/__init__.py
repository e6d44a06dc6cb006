"""Spiking-network models of how cortex moves the arm, and one analysis for model and monkey."""

import pkgutil
import sys

from brianreach import _any_thread, _lazy, _moved

__version__ = "0.2.0"

# From inside a checkout, this folder hides the installed one, which holds analysis and protocols.
__path__ = pkgutil.extend_path(__path__, __name__)

sys.meta_path.insert(0, _any_thread.Brian2Finder())
sys.meta_path.append(_moved.OldPaths())
__getattr__, __dir__, __all__ = _lazy.attach(__name__, __file__)
