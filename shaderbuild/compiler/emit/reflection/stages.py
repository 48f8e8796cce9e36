"""The inputs and outputs of entry points, with structs flattened."""

from collections.abc import Iterator

from shaderbuild.compiler.emit.reflection.types import Json
from shaderbuild.compiler.ir.definitions import Header, Io, Structs
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import F16, F32, I32, U32, Struct, Type, Vector, scalar_of

_VERTEX_SCALARS: dict[Type, str] = {F32: "float32", F16: "float16", I32: "sint32", U32: "uint32"}


def inputs(header: Header, structs: Structs) -> list[Json]:
    return [
        _value(*value, interpolated=header.stage == "fragment", attribute=header.stage == "vertex")
        for parameter in header.parameters
        for value in _flattened(parameter.name, parameter.type, parameter.io, structs)
    ]


def outputs(header: Header, structs: Structs) -> list[Json]:
    return [
        _value(*value, interpolated=header.stage == "vertex", attribute=False)
        for value in _flattened("", header.result, header.result_io, structs)
    ]


def _flattened(name: str, type: Type, io: Io | None, structs: Structs) -> Iterator[tuple[str, Type, Io]]:
    if isinstance(type, Struct):
        for member in structs(type).members:
            yield from _flattened(member.name, member.type, member.io, structs)
    elif io is not None:
        yield name, type, io


def _value(name: str, type: Type, io: Io, *, interpolated: bool, attribute: bool) -> Json:
    value: Json = {"name": name, "type": spell(type)} if name else {"type": spell(type)}
    if io.builtin:
        value["builtin"] = io.builtin
        if io.invariant:
            value["invariant"] = True
        return value
    value["location"] = io.location
    if io.blend_src is not None:
        value["blend_src"] = io.blend_src
    if attribute:
        value["format"] = _vertex_format(type)
    if interpolated:
        value["interpolation"] = io.interpolation or "perspective"
        value["sampling"] = io.sampling or ("first" if io.interpolation == "flat" else "center")
    return value


def _vertex_format(type: Type) -> str:
    scalar = _VERTEX_SCALARS[scalar_of(type)]
    if not isinstance(type, Vector):
        return scalar
    return "float16x4" if type == Vector(3, F16) else f"{scalar}x{type.size}"  # There is no float16x3.
