"""Bindings for the languages that host programs are written in, made from reflection."""
