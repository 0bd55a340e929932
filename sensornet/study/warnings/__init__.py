"""What is allowed, but is unlikely to do what was meant."""
