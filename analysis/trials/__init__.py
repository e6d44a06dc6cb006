"""The design of an experiment: which trials repeat each other, and their phases."""
