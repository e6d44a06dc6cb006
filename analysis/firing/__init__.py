"""Firing in the windows and bins of trials."""
