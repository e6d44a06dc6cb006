"""Runs any model on either back end, and knows none of them."""
