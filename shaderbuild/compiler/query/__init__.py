"""Remembers computations by what they read."""
