"""The options of a run, apart from the engine so that a command line can check them at once."""

from brianreach.parameters import Spec

BACKEND = Spec("C++, or Brian2's run-time mode", choices=("standalone", "runtime"))
SEED = Spec("decides the network and its noise", low=0, high=2**32 - 1)
JOBS = Spec("how many processes run at once", low=1, high=1024)
