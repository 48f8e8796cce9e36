"""Reads built shaders, without the compiler."""
