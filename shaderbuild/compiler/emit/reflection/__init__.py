"""Reflection: all that a host needs to use a variant, as JSON. cache_schema/reflection.schema.json describes it."""

from shaderbuild.compiler.emit.reflection.document import reflect

__all__ = ["reflect"]
