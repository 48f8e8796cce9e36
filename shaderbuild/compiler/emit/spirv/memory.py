"""References, pointers and handles, and reading and writing through them.

None of these is a SPIR-V value. Each is a `Place`, whose indices are clamped when it is formed, and which becomes an
access chain only where it is used.
"""

from collections.abc import Iterator

import msgspec

from shaderbuild.compiler.emit.spirv.buffers import BUFFER_SPACES, block_type, is_split, member_position
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Capability, Decoration, Op
from shaderbuild.compiler.emit.spirv.declarations import STORAGE_CLASSES, Declarations, column_of
from shaderbuild.compiler.emit.spirv.fragment import Trait, Unsupported
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import U32, Space, Type

_MOST_UNROLLED = 16
"""An array of more pieces than this is copied by a loop."""
_MOST_PIECES = 1 << 16
_DESCRIPTOR_INDEXING = {
    "sampled": (Capability.SampledImageArrayDynamicIndexing, Capability.SampledImageArrayNonUniformIndexing),
    "image": (Capability.StorageImageArrayDynamicIndexing, Capability.StorageImageArrayNonUniformIndexing),
    "uniform": (Capability.UniformBufferArrayDynamicIndexing, Capability.UniformBufferArrayNonUniformIndexing),
    "storage": (Capability.StorageBufferArrayDynamicIndexing, Capability.StorageBufferArrayNonUniformIndexing),
}


class Place(msgspec.Struct, frozen=True, gc=False):
    space: Space
    type: Type
    root: int
    """A variable, a parameter, or a pointer to an element of a binding array."""
    path: tuple[int, ...] = ()
    """The ids of the indices below the root. For a split matrix they lead to the struct that holds its columns."""
    position: int = 0
    """The member number of a runtime-sized array, or of a split matrix's first column."""
    non_uniform: bool = False
    """Whether invocations may disagree on the descriptor."""
    vector: ty.Vector | None = None
    """What it is a component of."""

    def step(self, type: Type, index: int, position: int = 0) -> "Place":
        vector = self.type if isinstance(self.type, ty.Vector) else None
        return Place(self.space, type, self.root, (*self.path, index), position, self.non_uniform, vector)


def whole(code: Code, space: Space, type: Type, root: int, non_uniform: bool = False) -> Place:
    """All of a variable or buffer."""
    wrapped = space in BUFFER_SPACES and not (isinstance(type, ty.Struct | ty.BindingArray) or is_split(type, space))
    return Place(space, type, root, (code.module.uint(0),) if wrapped else (), 0, non_uniform)


def member(code: Code, place: Place, index: int) -> Place:
    module, struct = code.module, place.type
    assert isinstance(struct, ty.Struct)
    _, type = module.members(struct)[index]
    position = member_position(module, struct, index, place.space)
    if is_split(type, place.space):
        return msgspec.structs.replace(place, type=type, position=position)
    return place.step(type, module.uint(position), position)


def element_type(container: Type) -> Type:
    assert isinstance(container, ty.Vector | ty.Matrix | ty.Array | ty.BindingArray)
    return column_of(container) if isinstance(container, ty.Matrix) else container.element


def count_of(container: Type) -> int | ty.Value | None:
    if isinstance(container, ty.Array | ty.BindingArray):
        return container.count
    assert isinstance(container, ty.Vector | ty.Matrix)
    return container.size if isinstance(container, ty.Vector) else container.columns


def fixed_index(code: Code, index: int, container: Type) -> int | None:
    """The clamped index as a number, if both it and the container's length are known now."""
    count = count_of(container)
    if index in code.known and isinstance(count, int):
        return min(int(code.known[index][0]) & 0xFFFFFFFF, count - 1)
    return None


def element(code: Code, place: Place, index: int) -> Place:
    """An element of an array, binding array, matrix or vector. An index out of bounds gives the last."""
    module, container = code.module, place.type
    fixed, count = fixed_index(code, index, container), count_of(container)
    if is_split(container, place.space):
        if fixed is not None:
            return place.step(element_type(container), module.uint(place.position + fixed))
        place = Place("function", container, code.in_memory(load(code, place)))  # A uniform buffer cannot change.
    if fixed is not None:
        index = module.uint(fixed)
    elif count is not None:
        index = code.below(index, code.unsigned(module.length(count)))
    elif isinstance(container, ty.Array):
        index = code.below(index, array_length(code, place))
    if isinstance(container, ty.BindingArray):
        return _descriptor(code, place, container.element, index)
    return place.step(element_type(container), index)


def _descriptor(code: Code, array: Place, type: Type, index: int) -> Place:
    module, space = code.module, array.space
    varies = index not in code.known
    store = module.type(type) if space == "handle" else block_type(module, type, space)
    root = code.raw(Op.AccessChain, module.pointer_type(STORAGE_CLASSES[space], store), array.root, index)
    if varies:
        kind = space if space != "handle" else "image" if isinstance(type, ty.Texture) and type.format else "sampled"
        module.capabilities.add(Capability.ShaderNonUniform)
        module.capabilities.update(_DESCRIPTOR_INDEXING[kind] if type != ty.ACCELERATION_STRUCTURE else ())
        module.causes |= Trait.NON_UNIFORM
        module.decorate(root, Decoration.NonUniform)
    return whole(code, space, type, root, varies)


def array_length(code: Code, place: Place) -> int:
    return code.op(Op.ArrayLength, U32, place.root, place.position)


def pointer(code: Code, place: Place) -> int:
    """A SPIR-V pointer. In a buffer, the place must not be a struct, an array or a split matrix."""
    if not place.path:
        return place.root
    module = code.module
    type_id = module.pointer_type(STORAGE_CLASSES[place.space], module.type(place.type))
    chain = code.raw(Op.AccessChain, type_id, place.root, *place.path)
    if place.non_uniform:
        module.decorate(chain, Decoration.NonUniform)
    return chain


def _is_copied_whole(place: Place) -> bool:
    """Whether the SPIR-V type in memory is that of the value."""
    if place.space not in BUFFER_SPACES:
        return True
    return not (isinstance(place.type, ty.Struct | ty.Array) or is_split(place.type, place.space))


def count_pieces(module: Declarations, type: Type, counted: dict[Type, int]) -> int:
    """How many loads or stores are written out to copy a value piece by piece."""
    if type not in counted:
        if isinstance(type, ty.Struct):
            pieces = sum(count_pieces(module, each, counted) for _, each in module.members(type))
        elif isinstance(type, ty.Array):
            pieces = count_pieces(module, type.element, counted)
            if isinstance(type.count, int) and pieces * type.count <= _MOST_UNROLLED:
                pieces *= type.count
        else:
            pieces = 1
        if pieces > _MOST_PIECES:
            raise Unsupported(
                f"`{spell(type)}` has more than {_MOST_PIECES} members in all, too many to copy in SPIR-V"
            )
        counted[type] = pieces
    return counted[type]


def _needs_loop(module: Declarations, type: Type) -> bool:
    counted: dict[Type, int] = {}
    count_pieces(module, type, counted)
    if not isinstance(type, ty.Array):
        return False
    return not isinstance(type.count, int) or counted[type.element] * type.count > _MOST_UNROLLED


def _parts(code: Code, place: Place) -> Iterator[Place]:
    if isinstance(place.type, ty.Struct):
        return (member(code, place, index) for index in range(len(code.module.members(place.type))))
    count = count_of(place.type)
    assert isinstance(count, int)
    return (element(code, place, code.module.uint(index)) for index in range(count))


def _copy_array(code: Code, source: Place, target: Place) -> None:
    module, array = code.module, source.type
    assert isinstance(array, ty.Array) and array.count is not None
    with code.counting(module.uint(0), module.length(array.count), module.uint(1)) as index:
        _store(code, target.step(array.element, index), load(code, source.step(array.element, index)))


def _load_component(code: Code, place: Place, vector: ty.Vector) -> int:
    """Some drivers misread one component of a vector in a uniform buffer, so all of it is loaded."""
    loaded = load(code, msgspec.structs.replace(place, type=vector, path=place.path[:-1], vector=None))
    if (fixed := fixed_index(code, place.path[-1], vector)) is not None:
        return code.extract(loaded, fixed)
    return code.op(Op.VectorExtractDynamic, place.type, loaded, place.path[-1])


def load(code: Code, place: Place) -> int:
    if place.space == "function" and not place.path:
        return code.op(Op.Load, place.type, place.root)
    if place.vector and place.space == "uniform":
        return _load_component(code, place, place.vector)
    if _is_copied_whole(place):
        value = code.op(Op.Load, place.type, pointer(code, place))
        if place.non_uniform and place.space == "handle":
            code.module.decorate(value, Decoration.NonUniform)
        return value
    if _needs_loop(code.module, place.type):
        copy = Place("function", place.type, code.variable(place.type))
        _copy_array(code, place, copy)
        return load(code, copy)
    return code.op(Op.CompositeConstruct, place.type, *[load(code, part) for part in _parts(code, place)])


def store(code: Code, place: Place, value: int) -> None:
    if place.space == "function" and not place.path:
        code.do(Op.Store, place.root, value)
    elif place.space == "storage":
        with code.unless_discarded():
            _store(code, place, value)
    else:
        _store(code, place, value)


def _store(code: Code, place: Place, value: int) -> None:
    if _is_copied_whole(place):
        code.do(Op.Store, pointer(code, place), value)
    elif _needs_loop(code.module, place.type):
        _copy_array(code, Place("function", place.type, code.in_memory(value)), place)
    else:
        for index, part in enumerate(_parts(code, place)):
            _store(code, part, code.op(Op.CompositeExtract, part.type, value, index))
