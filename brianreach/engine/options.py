"""The options of a run, apart from the engine so that a command line can check them at once."""

from brianreach.parameters import Spec

BACKEND = Spec("compile the network to C++, or run it in Python", choices=("standalone", "runtime"))
SEED = Spec("random seed of the network and its noise", low=0, high=2**32 - 1)
JOBS = Spec("how many processes run at once", low=1, high=1024)
