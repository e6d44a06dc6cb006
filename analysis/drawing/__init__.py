"""Curved movements that have no targets."""
