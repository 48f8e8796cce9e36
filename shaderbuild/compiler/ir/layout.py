"""WGSL's memory layout. The checker, SPIR-V, reflection and C headers all take their numbers from here."""

from shaderbuild.compiler.ir.definitions import Io, StructDef, StructMember, Structs
from shaderbuild.compiler.ir.types import Array, Atomic, Matrix, Scalar, Struct, Type, Vector, bits_in

EXISTENTIAL_VALUE_OFFSET = 16


def round_up(value: int, multiple: int) -> int:
    return -(-value // multiple) * multiple


def align_of(type: Type, structs: Structs) -> int:
    match type:
        case Scalar():
            return bits_in(type) // 8
        case Vector(size, element):
            return align_of(element, structs) * (2 if size == 2 else 4)
        case Matrix(_, rows, element):
            return align_of(Vector(rows, element), structs)
        case Array(element) | Atomic(element):
            return align_of(element, structs)
        case Struct():
            return structs(type).align
    raise TypeError(f"{type} has no layout")


def size_of(type: Type, structs: Structs) -> int:
    """The size in bytes. An array whose length is not a constant counts as one element."""
    match type:
        case Vector(size, element):
            return size * size_of(element, structs)
        case Matrix(columns):
            return columns * stride_of(type, structs)
        case Array(_, count):
            return (count if isinstance(count, int) else 1) * stride_of(type, structs)
        case Struct():
            return structs(type).size
    return align_of(type, structs)


def stride_of(type: Array | Matrix, structs: Structs) -> int:
    """The distance between elements of an array, or columns of a matrix."""
    if isinstance(type, Matrix):
        return align_of(type, structs)
    return round_up(size_of(type.element, structs), align_of(type.element, structs))


def lay_out(
    struct: Struct, members: list[tuple[str, Type, int | None, int | None, Io | None]], structs: Structs
) -> StructDef:
    """Place members, each given as its name, type, `@align`, `@size` and stage attributes."""
    placed, end, struct_align = [], 0, 1
    for name, type, written_align, written_size, io in members:
        align = written_align or align_of(type, structs)
        offset, size = round_up(end, align), written_size or size_of(type, structs)
        placed.append(StructMember(name, type, offset, size, written_align, written_size, io))
        end, struct_align = offset + size, max(struct_align, align)
    return StructDef(struct, tuple(placed), round_up(end, struct_align), struct_align)
