"""Reaches a buffer as an array of 32-bit words, where the target cannot declare its type with WGSL's layout."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

from shaderbuild.compiler.emit.spirv.codes import Decoration, Glsl, Op, Scope, StorageClass
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.layouts import ROW
from shaderbuild.tools.spirv.module import Module

_WORD = 4
_ATOMICS = [opcode for opcode in Op if opcode.name.startswith("Atomic") and opcode != Op.AtomicStore]
_SIGNED = (Op.AtomicSMin, Op.AtomicSMax)


class Words(NamedTuple):
    """A member of a block: an array of `u32`, or in a uniform buffer of `vec4<u32>`."""

    variable: int
    member: int
    is_overlay: bool = False
    """Whether the block keeps its other members, for all scalars of 32 bits."""
    signed: Callable[[], int] | None = None
    """Declares the same memory as a block of `i32`, for the atomics that tell the difference."""


class _Address(NamedTuple):
    words: Words
    type: int
    fixed: int
    steps: tuple[tuple[int, int], ...]
    """Each is the id of an index, and its stride in bytes."""
    matrix_stride: int


def word_array(module: Module, rows: int | None, *, signed: bool = False) -> int:
    """The type of a `Words` member. Only a uniform buffer has a number of rows."""
    if rows is None:
        array = module.new_type(Op.TypeRuntimeArray, module.type(Op.TypeInt, 32, signed))
    else:
        array = module.new_type(Op.TypeArray, module.vector(module.u32, 4), module.uint(rows))
    module.decorate((array,), Decoration.ArrayStride, _WORD if rows is None else ROW)
    return array


def block_variable(module: Module, storage: int, member: int, name: str) -> int:
    """A buffer with one member."""
    block = module.new_type(Op.TypeStruct, member)
    module.names |= {(block,): f"{name}Block", (block, 0): "data"}
    module.decorate((block,), Decoration.Block)
    module.decorate((block, 0), Decoration.Offset, 0)
    return module.variable(storage, block, name)


def overlay(module: Module, variable: int) -> Words:
    """Adds a member that covers a whole storage buffer. Only HLSL can take members that overlap."""
    array = word_array(module, None)
    block = module.own_type(variable)
    member = len(module.declared[block]) - 2
    module.declared[block].append(array)
    module.decorate((block, member), Decoration.Offset, 0)
    return Words(variable, member, is_overlay=True)


def load_by_columns(module: Module) -> None:
    """A matrix in a storage buffer would come as a matrix of integers first, which not every compiler of HLSL has."""

    def load(instruction: Instruction) -> None:
        matrix, chain = module.declared[instruction[1]], module.defined.get(instruction[3])
        if matrix[0] != Op.TypeMatrix or not chain or module.declared[chain[1]][2] != StorageClass.StorageBuffer:
            return module.keep(instruction)
        _, _, column, count = matrix
        pointer = module.type(Op.TypePointer, StorageClass.StorageBuffer, column)
        chains = [module.op(Op.AccessChain, pointer, *chain[3:], module.uint(each)) for each in range(count)]
        columns = [module.op(Op.Load, column, each) for each in chains]
        return module.replace(instruction, module.compose(instruction[1], columns))

    module.rewrite({Op.Load: load})


def redirect(module: Module, buffers: Mapping[int, Words]) -> None:
    """Make every use of these variables a use of their words."""
    if buffers:
        _Redirection(module, buffers).run()


class _Redirection:
    def __init__(self, module: Module, buffers: Mapping[int, Words]) -> None:
        self._module = module
        self._buffers = buffers
        self._addresses: dict[int, _Address] = {}

    def run(self) -> None:
        self._module.rewrite(
            {
                Op.AccessChain: self._chain,
                Op.ArrayLength: self._length,
                Op.Load: partial(self._through, 3, self._load),
                Op.Store: partial(self._through, 1, self._store),
                Op.AtomicStore: partial(self._through, 1, self._atomic_store),
                **dict.fromkeys(_ATOMICS, partial(self._through, 3, self._atomic)),
            }
        )

    def _through(self, at: int, rewrite: Callable[[Instruction, _Address], None], instruction: Instruction) -> None:
        if address := self._addresses.get(instruction[at]):
            rewrite(instruction, address)
        else:
            self._module.keep(instruction)

    def _chain(self, instruction: Instruction) -> None:
        module = self._module
        _, _, result, root, *path = instruction
        if (words := self._buffers.get(root)) is None:
            return module.keep(instruction)
        type, fixed, steps, matrix_stride = module.pointee(root), 0, [], 0
        for index in path:
            opcode, _, *inner = module.declared[type]
            number = module.number(index)
            if opcode == Op.TypeStruct:
                assert number is not None
                fixed += module.decoration(Decoration.Offset, type, number) or 0
                type, matrix_stride = inner[number], module.decoration(Decoration.MatrixStride, type, number) or 0
                continue
            if opcode == Op.TypeVector:
                stride = self._bytes(inner[0])
            else:
                stride = module.decoration(Decoration.ArrayStride, type) or matrix_stride
            if number is None:
                steps.append((index, stride))
            type, fixed = inner[0], fixed + stride * (number or 0)
        if words.is_overlay and self._bytes(type) == _WORD:
            return module.keep(instruction)
        self._addresses[result] = _Address(words, type, fixed, tuple(steps), matrix_stride)
        return None

    def _bytes(self, type: int) -> int:
        """Of the scalar in a scalar, vector or matrix."""
        declared = self._module.declared
        while declared[type][0] in (Op.TypeVector, Op.TypeMatrix):
            type = declared[type][2]
        return declared[type][2] // 8

    def _length(self, instruction: Instruction) -> None:
        module = self._module
        _, u32, _, root, member = instruction
        if (words := self._buffers.get(root)) is None or words.is_overlay:
            return module.keep(instruction)
        block = module.pointee(root)
        offset = module.decoration(Decoration.Offset, block, member) or 0
        stride = module.decoration(Decoration.ArrayStride, module.declared[block][2 + member]) or 1
        size = self._with(Op.IMul, module.op(Op.ArrayLength, u32, words.variable, words.member), _WORD)
        return module.replace(instruction, self._with(Op.UDiv, self._with(Op.ISub, size, offset), stride))

    def _with(self, opcode: Op, value: int, number: int) -> int:
        return self._module.op(opcode, self._module.u32, value, self._module.uint(number))

    def _digit(self, address: _Address, unit: int, base: int | None = None) -> int:
        """The address in units of so many bytes, modulo `base`. It is a constant wherever the strides allow."""
        module = self._module
        steps = [(index, stride) for index, stride in address.steps if base is None or stride % (unit * base)]
        if not steps:
            return module.uint(address.fixed // unit % base if base else address.fixed // unit)
        scale = 1 if any(stride % unit for _, stride in steps) else unit
        total = module.uint(address.fixed // scale)
        for index, stride in steps:
            total = module.op(Op.IAdd, module.u32, self._with(Op.IMul, index, stride // scale), total)
        if scale != unit:
            total = self._with(Op.UDiv, total, unit)
        return total if base is None else self._with(Op.UMod, total, base)

    def _word(self, address: _Address) -> int:
        """A pointer to the word that holds the address."""
        module, words = self._module, address.words
        storage = module.declared[words.variable][3]
        if storage == StorageClass.Uniform:
            path = [self._digit(address, ROW), self._digit(address, _WORD, ROW // _WORD)]
        else:
            path = [self._digit(address, _WORD)]
        pointer = module.type(Op.TypePointer, storage, module.u32)
        return module.op(Op.AccessChain, pointer, words.variable, module.uint(words.member), *path)

    def _parts(self, address: _Address) -> list[_Address]:
        """The columns of a matrix, or the components of a vector."""
        opcode, _, part, *rest = self._module.declared[address.type]
        if opcode not in (Op.TypeVector, Op.TypeMatrix):
            return []
        stride = address.matrix_stride if opcode == Op.TypeMatrix else self._bytes(part)
        return [address._replace(type=part, fixed=address.fixed + stride * each) for each in range(rest[0])]

    def _load(self, instruction: Instruction, address: _Address) -> None:
        self._module.replace(instruction, self._read(address))

    def _read(self, address: _Address) -> int:
        module, type = self._module, address.type
        if parts := self._parts(address):
            return module.compose(type, [self._read(each) for each in parts])
        word = module.op(Op.Load, module.u32, self._word(address))
        if self._bytes(type) == 2:
            low = module.op(Op.ShiftRightLogical, module.u32, word, self._half_shift(address))
            pair = module.ext(Glsl.UnpackHalf2x16, module.vector(module.f32, 2), low)
            return module.op(Op.FConvert, type, module.op(Op.CompositeExtract, module.f32, pair, 0))
        if self._bytes(type) == 2 * _WORD:
            high = module.op(Op.Load, module.u32, self._word(address._replace(fixed=address.fixed + _WORD)))
            wide, name = self._wide(type)
            word = module.call_native(f"pack{name}", wide, module.compose(module.vector(module.u32, 2), [word, high]))
        return self._cast(word, type)

    def _wide(self, type: int) -> tuple[int, str]:
        """What GLSL makes of two words for a 64-bit type, and its name for that. SPIRV-Cross has no such cast."""
        is_float = self._module.declared[type][0] == Op.TypeFloat
        return (type, "Double2x32") if is_float else (self._module.type(Op.TypeInt, 64, 0), "Uint2x32")

    def _cast(self, value: int, type: int) -> int:
        return value if self._module.type_of(value) == type else self._module.op(Op.Bitcast, type, value)

    def _half_shift(self, address: _Address) -> int:
        which = self._digit(address, 2, 2)
        number = self._module.number(which)
        return self._with(Op.IMul, which, 16) if number is None else self._module.uint(16 * number)

    def _store(self, instruction: Instruction, address: _Address) -> None:
        self._write(address, instruction[2])

    def _write(self, address: _Address, value: int) -> None:
        module, size = self._module, self._bytes(address.type)
        parts = self._parts(address)
        values = [module.op(Op.CompositeExtract, each.type, value, at) for at, each in enumerate(parts)]
        if size == 2 and module.declared[address.type][0] != Op.TypeMatrix:
            parts, values = parts or [address], values or [value]
            for at in range(0, len(parts), 2):  # A vector starts on a word.
                self._write_halves(parts[at], values[at : at + 2])
        elif parts:
            for part, each in zip(parts, values, strict=True):
                self._write(part, each)
        elif size == _WORD:
            module.keep([Op.Store, self._word(address), self._cast(value, module.u32)])
        else:
            wide, name = self._wide(address.type)
            pair = module.call_native(f"unpack{name}", module.vector(module.u32, 2), self._cast(value, wide))
            for at, word in enumerate(module.components(pair)):
                module.keep([Op.Store, self._word(address._replace(fixed=address.fixed + at * _WORD)), word])

    def _write_halves(self, address: _Address, values: list[int]) -> None:
        module, u32 = self._module, self._module.u32
        wide = [module.op(Op.FConvert, module.f32, each) for each in values]
        bits = module.ext(Glsl.PackHalf2x16, u32, module.compose(module.vector(module.f32, 2), [wide[0], wide[-1]]))
        if len(values) == 2:
            return module.keep([Op.Store, self._word(address), bits])
        # Another invocation may be writing the other half, so only our own bits are flipped.
        changed = module.op(Op.BitwiseXor, u32, module.op(Op.Load, u32, self._word(address)), bits)
        mask = module.op(Op.ShiftLeftLogical, u32, module.uint(0xFFFF), self._half_shift(address))
        ours = module.op(Op.BitwiseAnd, u32, changed, mask)
        module.op(Op.AtomicXor, u32, self._word(address), module.uint(Scope.Device), module.uint(0), ours)
        return None

    def _atomic_store(self, instruction: Instruction, address: _Address) -> None:
        *head, value = instruction[2:]
        self._module.keep([Op.AtomicStore, self._word(address), *head, self._cast(value, self._module.u32)])

    def _atomic(self, instruction: Instruction, address: _Address) -> None:
        module = self._module
        opcode, type, _, _, scope, *rest = instruction
        if opcode in _SIGNED and address.words.signed:
            pointer_type = module.type(Op.TypePointer, StorageClass.StorageBuffer, type)
            pointer = module.op(
                Op.AccessChain, pointer_type, address.words.signed(), module.uint(0), self._digit(address, _WORD)
            )
            return module.replace(instruction, module.op(opcode, type, pointer, scope, *rest))
        old = module.op(
            opcode, module.u32, self._word(address), scope, *[self._cast(each, module.u32) for each in rest]
        )
        return module.replace(instruction, self._cast(old, type))
