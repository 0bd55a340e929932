"""One reader for each kind of input that a scenario can name."""
