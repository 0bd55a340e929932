"""The links of nodes that move: which exist in a round, and what they lose."""
