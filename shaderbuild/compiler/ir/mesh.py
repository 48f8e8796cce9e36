"""What a mesh shader gives, as read from the type of its output variable."""

from typing import NamedTuple

from shaderbuild.compiler.ir.definitions import Header, StructDef, Structs
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.stage_io import TOPOLOGIES
from shaderbuild.compiler.ir.types import Array, Reference, Struct, Type


class Elements(NamedTuple):
    """The vertices, or the primitives."""

    array_member: int
    count_member: int
    most: int
    struct: StructDef


class MeshOutput(NamedTuple):
    vertices: Elements
    primitives: Elements

    @property
    def indices(self) -> str | None:
        """The built-in that names a primitive's vertices."""
        builtins = [each.io.builtin for each in self.primitives.struct.members if each.io]
        return next((each for each in builtins if each in TOPOLOGIES), None)


def store_type(variable: Expr) -> Type:
    assert isinstance(variable.type, Reference)
    return variable.type.store


def mesh_output(header: Header, structs: Structs) -> MeshOutput:
    """Of a mesh shader whose output variable has each of `MESH_OUTPUTS`."""
    assert header.options and header.options.mesh_output
    whole = store_type(header.options.mesh_output)
    assert isinstance(whole, Struct)
    members = structs(whole).members
    positions = {each.io.builtin: position for position, each in enumerate(members) if each.io}

    def elements(array: str, count: str) -> Elements:
        type = members[positions[array]].type
        assert isinstance(type, Array) and isinstance(type.count, int) and isinstance(type.element, Struct)
        return Elements(positions[array], positions[count], type.count, structs(type.element))

    return MeshOutput(elements("vertices", "vertex_count"), elements("primitives", "primitive_count"))
