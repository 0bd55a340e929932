"""Measured readings: cleaning them, learning their noise field, and replaying them."""
