"""One run of one algorithm: the nodes' state, their messages, and the two engines."""
