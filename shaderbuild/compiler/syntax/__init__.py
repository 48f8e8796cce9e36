"""Tokens, outlines and syntax trees."""
