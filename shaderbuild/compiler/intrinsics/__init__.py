"""WGSL's operators and built-in functions: their overloads and their values."""
