"""Checks on what was read, whatever the shape of the file. Each names a key that settles it."""
