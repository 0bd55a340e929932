"""Centralized LMS: its routing tree, and its steps on fixed routes or on repaired ones."""
