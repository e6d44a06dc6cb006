"""One experiment a script. Copy any of them as the start of your own."""
