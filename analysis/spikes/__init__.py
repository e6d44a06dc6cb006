"""Spike trains, and their count between any two times."""
