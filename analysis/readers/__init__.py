"""Readers of the files that experimentalists have."""
