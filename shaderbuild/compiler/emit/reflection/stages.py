"""The inputs and outputs of entry points, with structs flattened."""

from collections.abc import Iterator

from shaderbuild.compiler.emit.reflection.types import Json
from shaderbuild.compiler.ir.definitions import Header, Io, Structs
from shaderbuild.compiler.ir.layout import size_of
from shaderbuild.compiler.ir.mesh import mesh_output, store_type
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.stage_io import TOPOLOGIES
from shaderbuild.compiler.ir.types import F16, F32, I32, U32, Struct, Type, Vector, scalar_of

_VERTEX_SCALARS: dict[Type, str] = {F32: "float32", F16: "float16", I32: "sint32", U32: "uint32"}


def inputs(header: Header, structs: Structs) -> list[Json]:
    return [
        _value(*value, interpolated=header.stage == "fragment", attribute=header.stage == "vertex")
        for parameter in header.parameters
        for value in _flattened(parameter.name, parameter.type, parameter.io, structs)
    ]


def outputs(header: Header, structs: Structs) -> list[Json]:
    types = [each.struct.struct for each in mesh_output(header, structs)] if header.stage == "mesh" else [header.result]
    return [
        _value(*value, interpolated=header.stage in ("vertex", "mesh"), attribute=False)
        for type in types
        for value in _flattened("", type, header.result_io, structs)
    ]


def options(header: Header, structs: Structs) -> Json:
    """The fields that only some entry points have."""
    described: Json = {}
    if header.options and header.options.early_depth_test:
        described["early_depth_test"] = header.options.early_depth_test
    if header.options and header.options.payload:
        described["payload_size"] = size_of(store_type(header.options.payload), structs)
    if header.stage == "mesh":
        output = mesh_output(header, structs)
        described["topology"] = TOPOLOGIES[output.indices or ""]
        described |= {"max_vertices": output.vertices.most, "max_primitives": output.primitives.most}
    return described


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
    if io.per_primitive:
        value["per_primitive"] = True
    elif interpolated:
        value["interpolation"] = io.interpolation or "perspective"
        value["sampling"] = io.sampling or ("first" if io.interpolation == "flat" else "center")
    return value


def _vertex_format(type: Type) -> str:
    scalar = _VERTEX_SCALARS[scalar_of(type)]
    if not isinstance(type, Vector):
        return scalar
    return "float16x4" if type == Vector(3, F16) else f"{scalar}x{type.size}"  # There is no float16x3.
