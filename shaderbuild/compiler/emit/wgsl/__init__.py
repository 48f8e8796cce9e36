"""Readable WGSL."""
