"""Runs concrete functions at build time."""
