"""The types and constants of values. Types in buffers, which carry a layout, are in `buffers`."""

from __future__ import annotations

import struct
from collections.abc import Callable, Sequence

from shaderbuild.compiler.emit.spirv.assembler import Assembler
from shaderbuild.compiler.emit.spirv.codes import Capability, Decoration, Dim, ImageFormat, Op, StorageClass
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Structs
from shaderbuild.compiler.ir.expressions import Const, Expr, Number
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.textures import TEXTURE_KINDS, channel_type
from shaderbuild.compiler.ir.types import BOOL, F16, F32, F64, I32, I64, U32, U64, Type

STORAGE_CLASSES: dict[ty.Space, StorageClass] = {
    "function": StorageClass.Function,
    "private": StorageClass.Private,
    "workgroup": StorageClass.Workgroup,
    "uniform": StorageClass.Uniform,
    "storage": StorageClass.StorageBuffer,
    "immediate": StorageClass.PushConstant,
    "task_payload": StorageClass.TaskPayloadWorkgroupEXT,
    "handle": StorageClass.UniformConstant,
}
HANDLES = (ty.Texture, ty.Sampler, ty.BindingArray)

_SCALARS: dict[Type, tuple[Op, tuple[int, ...]]] = {
    BOOL: (Op.TypeBool, ()),
    I32: (Op.TypeInt, (32, 1)),
    U32: (Op.TypeInt, (32, 0)),
    F32: (Op.TypeFloat, (32,)),
    F16: (Op.TypeFloat, (16,)),
    I64: (Op.TypeInt, (64, 1)),
    U64: (Op.TypeInt, (64, 0)),
    F64: (Op.TypeFloat, (64,)),
}
_SCALAR_CAPABILITIES = {F16: Capability.Float16, I64: Capability.Int64, U64: Capability.Int64, F64: Capability.Float64}
_FLOAT_CODES: dict[Type, str] = {F16: "<e", F32: "<f", F64: "<d"}
_DIMENSIONS = {"1d": Dim.Dim1D, "2d": Dim.Dim2D, "3d": Dim.Dim3D, "cube": Dim.Cube}
_BASIC_FORMATS = {
    "rgba8unorm": ImageFormat.Rgba8,
    "rgba8snorm": ImageFormat.Rgba8Snorm,
    "rgba8uint": ImageFormat.Rgba8ui,
    "rgba8sint": ImageFormat.Rgba8i,
    "rgba16uint": ImageFormat.Rgba16ui,
    "rgba16sint": ImageFormat.Rgba16i,
    "rgba16float": ImageFormat.Rgba16f,
    "r32uint": ImageFormat.R32ui,
    "r32sint": ImageFormat.R32i,
    "r32float": ImageFormat.R32f,
    "rgba32uint": ImageFormat.Rgba32ui,
    "rgba32sint": ImageFormat.Rgba32i,
    "rgba32float": ImageFormat.Rgba32f,
    "r64uint": ImageFormat.R64ui,
    "bgra8unorm": ImageFormat.Unknown,
}
_EXTENDED_FORMATS = {
    "r8unorm": ImageFormat.R8,
    "r8snorm": ImageFormat.R8Snorm,
    "r8uint": ImageFormat.R8ui,
    "r8sint": ImageFormat.R8i,
    "rg8unorm": ImageFormat.Rg8,
    "rg8snorm": ImageFormat.Rg8Snorm,
    "rg8uint": ImageFormat.Rg8ui,
    "rg8sint": ImageFormat.Rg8i,
    "r16unorm": ImageFormat.R16,
    "r16snorm": ImageFormat.R16Snorm,
    "r16uint": ImageFormat.R16ui,
    "r16sint": ImageFormat.R16i,
    "r16float": ImageFormat.R16f,
    "rg16unorm": ImageFormat.Rg16,
    "rg16snorm": ImageFormat.Rg16Snorm,
    "rg16uint": ImageFormat.Rg16ui,
    "rg16sint": ImageFormat.Rg16i,
    "rg16float": ImageFormat.Rg16f,
    "rgba16unorm": ImageFormat.Rgba16,
    "rgba16snorm": ImageFormat.Rgba16Snorm,
    "rg32uint": ImageFormat.Rg32ui,
    "rg32sint": ImageFormat.Rg32i,
    "rg32float": ImageFormat.Rg32f,
    "rgb10a2unorm": ImageFormat.Rgb10A2,
    "rgb10a2uint": ImageFormat.Rgb10a2ui,
    "rg11b10ufloat": ImageFormat.R11fG11fB10f,
}


def column_of(matrix: ty.Matrix) -> ty.Vector:
    return ty.Vector(matrix.rows, matrix.element)


def width_of(shaped: Type) -> int:
    """The components of a scalar or vector."""
    return shaped.size if isinstance(shaped, ty.Vector) else 1


def shape(width: int, scalar: Type) -> Type:
    return scalar if width == 1 else ty.Vector(width, scalar)


def bits_of(scalar: Type, number: Number) -> int:
    if scalar in _FLOAT_CODES:
        return int.from_bytes(struct.pack(_FLOAT_CODES[scalar], number), "little")
    return int(number) % (1 << ty.bits_in(scalar))


def words_of(scalar: Type, number: Number) -> tuple[int, ...]:
    """A number as the operands of a constant."""
    bits = bits_of(scalar, number)
    return (bits & 0xFFFFFFFF, bits >> 32) if scalar in ty.WIDE_SCALARS else (bits,)


class Declarations(Assembler):
    def __init__(self, structs: Structs, traits: int, size_constant: Callable[[Declarations, Expr], int]) -> None:
        """`size_constant` gives the id of an override-expression that sizes an array."""
        super().__init__(traits)
        self.structs = structs
        self.type_of: dict[int, Type] = {}
        """The type of every value, by id."""
        self.known: dict[int, tuple[Number, ...]] = {}
        """The components of scalar and vector constants that the host cannot change."""
        self._size_constant = size_constant
        self._types: dict[Type, int] = {}
        self._members: dict[ty.Struct, Sequence[tuple[str, Type]]] = {}

    def type(self, type: Type) -> int:
        found = self._types.get(type)
        if found is None:
            found = self._types[type] = self._declare_type(type)
        return found

    def pointer_type(self, storage: StorageClass, store_id: int) -> int:
        return self.declare(Op.TypePointer, None, storage, store_id)

    def function_type(self, result: Type, parameters: Sequence[Type]) -> int:
        return self.declare(Op.TypeFunction, None, self.type(result), *map(self.parameter_type, parameters))

    def parameter_type(self, type: Type) -> int:
        """Textures and samplers are passed by pointer: that is the form which drivers meet most."""
        return self.type(ty.Pointer("handle", type, "read") if isinstance(type, HANDLES) else type)

    def members(self, struct: ty.Struct) -> Sequence[tuple[str, Type]]:
        if struct not in self._members:
            built_in = ty.result_members(struct)
            self._members[struct] = built_in or [(member.name, member.type) for member in self.structs(struct).members]
        return self._members[struct]

    def array_type(self, element_id: int, count: int | ty.Value | None, stride: int | None = None) -> int:
        opcode, length = (Op.TypeRuntimeArray, ()) if count is None else (Op.TypeArray, (self.length(count),))
        decorations = [(Decoration.ArrayStride, stride)] if stride else []
        return self.declare(opcode, None, element_id, *length, label=f"{stride}", decorations=decorations)

    def length(self, count: int | ty.Value) -> int:
        return self.uint(count) if isinstance(count, int) else self._size_constant(self, count.expression)

    def _declare_type(self, type: Type) -> int:
        match type:
            case ty.Scalar():
                if type in _SCALAR_CAPABILITIES:
                    self.capabilities.add(_SCALAR_CAPABILITIES[type])
                opcode, operands = _SCALARS[type]
                return self.declare(opcode, None, *operands)
            case ty.Vector(size, element):
                return self.declare(Op.TypeVector, None, self.type(element), size)
            case ty.Matrix(columns):
                return self.declare(Op.TypeMatrix, None, self.type(column_of(type)), columns)
            case ty.Void():
                return self.declare(Op.TypeVoid, None)
            case ty.Atomic(element):
                return self.type(element)
            case ty.Array(element, count) | ty.BindingArray(element, count):
                return self.array_type(self.type(element), count)
            case ty.Pointer(space, store):
                return self.pointer_type(STORAGE_CLASSES[space], self.type(store))
            case ty.Struct():
                names, types = zip(*self.members(type), strict=True)
                key, name, _ = symbol(type)
                return self.declare(
                    Op.TypeStruct, None, *map(self.type, types), label=key, name=name, member_names=names
                )
            case ty.Sampler():
                return self.declare(Op.TypeSampler, None)
            case ty.RayQuery() | ty.Texture("acceleration_structure"):
                self.capabilities.add(Capability.RayQueryKHR)
                self.features.add("accelerationStructure")
                return self.declare(
                    Op.TypeRayQueryKHR if type == ty.RAY_QUERY else Op.TypeAccelerationStructureKHR, None
                )
            case ty.Texture():
                return self._declare_image(type)
        raise TypeError(f"{type} is not a concrete type")

    def _declare_image(self, texture: ty.Texture) -> int:
        family, dimension, arrayed, multisampled = TEXTURE_KINDS[texture.kind]
        stored = family == "storage"
        if dimension == "1d":
            self.capabilities.add(Capability.Image1D if stored else Capability.Sampled1D)
        if dimension == "cube" and arrayed:
            self.capabilities.add(Capability.SampledCubeArray)
        if texture.format == "r64uint":
            self.capabilities.add(Capability.Int64ImageEXT)
        if format := _EXTENDED_FORMATS.get(texture.format):
            self.capabilities.add(Capability.StorageImageExtendedFormats)
        else:
            format = _BASIC_FORMATS[texture.format] if stored else ImageFormat.Unknown
        if stored and format == ImageFormat.Unknown:
            if texture.access != "write":
                self.capabilities.add(Capability.StorageImageReadWithoutFormat)
            if texture.access != "read":
                self.capabilities.add(Capability.StorageImageWriteWithoutFormat)
        channel = self.type(channel_type(texture))
        flags = map(int, (family == "depth", arrayed, multisampled))
        return self.declare(Op.TypeImage, None, channel, _DIMENSIONS[dimension], *flags, 2 if stored else 1, format)

    def value(self, opcode: Op, type: Type, *operands: int) -> int:
        """A constant, by its instruction."""
        declared = self.declare(opcode, self.type(type), *operands)
        self.type_of[declared] = type
        return declared

    def scalar(self, type: Type, number: Number) -> int:
        if type is BOOL:
            declared = self.value(Op.ConstantTrue if number else Op.ConstantFalse, type)
        else:
            declared = self.value(Op.Constant, type, *words_of(type, number))
        self.known[declared] = (number,)
        return declared

    def uint(self, number: int) -> int:
        return self.scalar(U32, number)

    def numbers(self, type: Type, numbers: Sequence[Number]) -> int:
        """A scalar or vector constant, from its components."""
        if not isinstance(type, ty.Vector):
            return self.scalar(type, numbers[0])
        declared = self.value(Op.ConstantComposite, type, *[self.scalar(type.element, each) for each in numbers])
        self.known[declared] = tuple(numbers)
        return declared

    def filled(self, type: Type, number: Number) -> int:
        """A scalar or vector constant with one number throughout."""
        return self.numbers(type, (number,) * width_of(type))

    def zero(self, type: Type) -> int:
        return self.filled(type, 0) if isinstance(type, ty.Scalar | ty.Vector) else self.value(Op.ConstantNull, type)

    def constant(self, const: Const) -> int:
        type, scalars = const.type, const.scalars
        if const.parts:
            return self.value(Op.ConstantComposite, type, *map(self.constant, const.parts))
        if not scalars:
            return self.zero(type)
        if len(scalars) == 1:
            return self.scalar(type, scalars[0])
        if not isinstance(type, ty.Matrix):
            return self.numbers(type, scalars)
        starts = range(0, len(scalars), type.rows)
        columns = [self.numbers(column_of(type), scalars[start : start + type.rows]) for start in starts]
        return self.value(Op.ConstantComposite, type, *columns)

    def private_variable(self, label: str, type: Type, name: str) -> int:
        """A zeroed variable of our own, which every fragment that gives the same label shares."""
        pointer = self.type(ty.Pointer("private", type, "read_write"))
        return self.declare(Op.Variable, pointer, StorageClass.Private, self.zero(type), label=label, name=name)
