"""The true parameter, and the samples that nodes take of it."""
