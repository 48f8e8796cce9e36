"""Bindings for C and C++."""

from shaderbuild.compiler.emit.hosts.c_header import c_header
from shaderbuild.compiler.emit.hosts.layout import Axes, Json


def bindings(name: str, reflection: Json, spirv: bytes | None, axes: Axes | None = None) -> str:
    return c_header(name, reflection, spirv)
