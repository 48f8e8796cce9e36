"""The C header is made in `hosts`."""

from shaderbuild.compiler.emit.hosts.c_header import c_header

__all__ = ["c_header"]
