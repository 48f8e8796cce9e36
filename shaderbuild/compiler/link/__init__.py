"""Gathers a variant's definitions and checks what needs the call graph."""
