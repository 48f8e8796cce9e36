"""Reads and rewrites linked SPIR-V. It relies on the forms that our own emitter uses."""
