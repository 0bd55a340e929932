"""Rank failures by their harm, and new links by their gain."""
