"""The rules by which a file's numbers were read, checked against the recording."""
