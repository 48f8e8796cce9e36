"""Processes that outlive one build."""
