"""Reasoning about types: substitution, constraints, impls and inference. Nothing here reads syntax."""
