"""The bridge to the theory: its predictions, and steps that are matched by it."""
