"""Types in buffers. They carry WGSL's layout as decorations, so they are not the types of values.

A uniform buffer needs matrix columns 16 bytes apart, and WGSL packs short columns closer. Such a matrix is *split*:
each column becomes a member of the struct around it, or of a struct made for it.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from shaderbuild.compiler.emit.spirv.codes import Capability, Decoration, Op
from shaderbuild.compiler.emit.spirv.declarations import Declarations, column_of
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import StructMember
from shaderbuild.compiler.ir.layout import round_up, size_of, stride_of
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import F16, Space, Type

BUFFER_SPACES = frozenset({"uniform", "storage", "immediate"})

_UNIFORM_ALIGN = 16
_HALF_ACCESS = {
    "uniform": Capability.UniformAndStorageBuffer16BitAccess,
    "storage": Capability.StorageBuffer16BitAccess,
    "immediate": Capability.StoragePushConstant16,
}
_STANDARD_LAYOUT = "uniformBufferStandardLayout"


def is_split(type: Type, space: Space) -> bool:
    return space == "uniform" and isinstance(type, ty.Matrix) and (type.rows == 2 or type.element is F16)


def member_position(module: Declarations, struct: ty.Struct, index: int, space: Space) -> int:
    """Where a member, or the first column of a split one, is in the SPIR-V struct."""
    if space != "uniform":
        return index
    before = [member.type for member in module.structs(struct).members[:index]]
    return index + sum(type.columns - 1 for type in before if isinstance(type, ty.Matrix) and is_split(type, space))


def block_type(module: Declarations, type: Type, space: Space) -> int:
    """The type of a whole buffer: a struct itself, and anything else as the member of one."""
    return _Layout(module, space).struct(type, block=True)


class _Layout:
    def __init__(self, module: Declarations, space: Space) -> None:
        self._module = module
        self._space = space
        self._structs: dict[Type, int] = {}

    def struct(self, type: Type, block: bool = False) -> int:
        module = self._module
        if isinstance(type, ty.Struct):
            key, name, _ = symbol(type)
            members = module.structs(type).members
        else:
            key, name, members = "", "", (StructMember("value", type, 0, 0),)
        self._check_offsets(members)
        names, types, offsets = zip(*self._fields(members), strict=True)
        decorations: list[tuple[int, ...]] = []
        for index, field in enumerate(types):
            decorations.append((index, Decoration.Offset, offsets[index]))
            while isinstance(field, ty.Array):
                field = field.element
            if isinstance(field, ty.Matrix) and not is_split(field, self._space):
                stride = stride_of(field, module.structs)
                decorations += [(index, Decoration.ColMajor), (index, Decoration.MatrixStride, stride)]
        return module.declare(
            Op.TypeStruct,
            None,
            *map(self._type, types),
            label=f"{key} as {'block' if block else 'member'}",
            name=name,
            member_names=names,
            decorations=[(Decoration.Block,)] if block else [],
            member_decorations=decorations,
        )

    def _fields(self, members: Sequence[StructMember]) -> Iterator[tuple[str, Type, int]]:
        for member in members:
            type = member.type
            if isinstance(type, ty.Matrix) and is_split(type, self._space):
                stride = stride_of(type, self._module.structs)
                for column in range(type.columns):
                    yield f"{member.name}_{column}", column_of(type), member.offset + column * stride
            else:
                yield member.name, type, member.offset

    def _type(self, type: Type) -> int:
        module = self._module
        if isinstance(type, ty.Struct) or is_split(type, self._space):
            if type not in self._structs:
                self._structs[type] = self.struct(type)
            return self._structs[type]
        if isinstance(type, ty.Array):
            stride = stride_of(type, module.structs)
            if self._space == "uniform" and stride % _UNIFORM_ALIGN:
                module.features.add(_STANDARD_LAYOUT)
            return module.array_type(self._type(type.element), type.count, stride)
        if ty.scalar_of(type) is F16:
            module.capabilities.add(_HALF_ACCESS[self._space])
        return module.type(type)

    def _check_offsets(self, members: Sequence[StructMember]) -> None:
        """Without the standard layout, a struct or array in a uniform buffer takes up whole rows of 16 bytes."""
        if self._space != "uniform":
            return
        for member, following in pairwise([*members, None]):
            if member and isinstance(member.type, ty.Struct | ty.Array):
                end = member.offset + round_up(size_of(member.type, self._module.structs), _UNIFORM_ALIGN)
                if member.offset % _UNIFORM_ALIGN or (following and following.offset < end):
                    self._module.features.add(_STANDARD_LAYOUT)
