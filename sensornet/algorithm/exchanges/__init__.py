"""The exchanges that strategies are made of."""
