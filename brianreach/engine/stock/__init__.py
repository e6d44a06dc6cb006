"""A model as an ordinary Brian2 network, for Brian2's own devices to run."""
