"""Telling whether users' code and values are the same, between runs and between processes."""
