"""What a concrete definition names and uses, found without emitting it for any target."""

from __future__ import annotations

from typing import Any, NamedTuple

from msgspec.structs import astuple

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Definition, Function, StructDef
from shaderbuild.compiler.ir.extensions import FOR_BROWSERS, TELLING_KINDS, needed_by

_LONG = 4096
"""Cases, arguments or members in one list. No target's own limits come near it."""
_BULKY = 1 << 17
"""Bytes of a struct. A smaller one cannot have more members than SPIR-V can copy."""
_PLAIN_SCALARS = frozenset({ty.BOOL, ty.I32, ty.U32, ty.F32, ty.ABSTRACT_INT, ty.ABSTRACT_FLOAT})
_LEAVES = frozenset({int, str, bool, float, type(None)})


class Survey(NamedTuple):
    named: tuple[ex.Instance | ty.Struct, ...]
    """The definitions that it names, its own included."""
    calls: tuple[ex.Instance, ...]
    extensions: tuple[str, ...]
    """Those of `EXTENSIONS` that it needs."""
    is_plain: bool
    """Whether it is sure to need no optional feature of a device."""
    is_outsized: bool
    """Whether it is so large, or so sized by overrides, that some target might refuse it."""


def survey(definition: Definition) -> Survey:
    named: dict[ex.Instance | ty.Struct, None] = {}
    calls: dict[ex.Instance, None] = {}
    scalars, telling = set[ty.Scalar](), list[ty.Node]()
    is_plain, is_outsized = isinstance(definition, Function | StructDef), _is_outsized(definition)
    pending: list[Any] = [definition]
    for node in pending:
        kind = type(node)
        if kind is ty.Vector:  # The commonest kinds come first, and skip what cannot matter.
            scalars.add(node.element)
        elif kind is ty.Scalar:
            scalars.add(node)
        elif kind is ex.Local or (kind is ex.Const and not node.parts):
            pending.append(node.type)
        elif kind is ex.Operation:
            telling.append(node)
            pending += (node.type, node.args)
        elif kind in _LEAVES:
            pass
        elif kind is tuple:
            is_outsized |= len(node) > _LONG
            pending += node
        elif kind is ex.Instance or (kind is ty.Struct and ty.result_members(node) is None):
            named[node] = None
        elif kind is ty.Struct:
            telling.append(node)
            pending += node.args
        else:
            if kind in TELLING_KINDS:
                telling.append(node)
            elif kind is ex.Call:
                calls[node.function] = None
            elif kind is ty.Value:
                is_outsized = True
            pending += astuple(node)
    extensions = needed_by(scalars, telling)
    is_plain &= scalars <= _PLAIN_SCALARS and FOR_BROWSERS.issuperset(extensions)
    return Survey(tuple(named), tuple(calls), extensions, is_plain, is_outsized)


def _is_outsized(definition: Definition) -> bool:
    if isinstance(definition, Function):
        return any(type(each) is not ex.Const for each in definition.header.workgroup_size)
    return isinstance(definition, StructDef) and definition.size >= _BULKY
