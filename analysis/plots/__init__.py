"""Figures, as matplotlib Figure objects that need no screen and no pyplot."""
