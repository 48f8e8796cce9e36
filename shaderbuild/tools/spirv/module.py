"""A SPIR-V module as lists of instructions, with what it takes to add to them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import chain
from typing import TypeAlias

from shaderbuild.compiler.emit.spirv.assembler import string
from shaderbuild.compiler.emit.spirv.codes import Decoration, Op
from shaderbuild.tools.spirv.binary import (
    EXTENDED,
    PREAMBLE,
    Body,
    Instruction,
    assembled,
    bound_of,
    divided,
    header_with,
    instructions,
    text_of,
)

Rewrite: TypeAlias = Callable[[Instruction], object]

IMAGE_DEPTH, IMAGE_SAMPLED = 4, 7
"""Places in an `OpTypeImage`."""
_COPY_OBJECT = 83
_NAMES = frozenset({Op.Name, Op.MemberName})
_DECORATIONS = frozenset({Op.Decorate, Op.MemberDecorate})
_TYPES = range(Op.TypeVoid, Op.TypeFunction + 1)
_UNTYPED = frozenset(
    Op[name]
    for names in (
        "Store ImageWrite ControlBarrier AtomicStore FunctionEnd Label LoopMerge SelectionMerge",
        "Branch BranchConditional Switch Kill Return ReturnValue",
    )
    for name in names.split()
)


def _kind(instruction: Instruction) -> int:
    return EXTENDED + instruction[4] if instruction[0] == Op.ExtInst else instruction[0]


class Module:
    def __init__(self, data: bytes) -> None:
        self._original = data
        self._bound = bound_of(data)
        self.preamble: list[Instruction] = []
        self.names: dict[tuple[int, ...], str] = {}
        """By id, or by a struct's id and a member's number."""
        self.decorations: dict[tuple[int, ...], dict[int, list[int]]] = {}
        """Keyed like `names`."""
        self.declared: dict[int, Instruction] = {}
        """Types, constants and variables, each after those that it uses."""
        head, bodies = divided(data)
        self._functions: list[Body | list[Instruction]] = list(bodies)
        """Most need no change, and are never read."""
        self._opcodes = [each.opcodes for each in bodies]
        self.code: list[Instruction] = []
        """The function that is being rewritten."""
        self.defined: dict[int, Instruction] = {}
        """The instruction that made each value in the functions that have been read."""
        for each in instructions(head):
            opcode = each[0]
            if opcode in _DECORATIONS:
                at = 2 if opcode == Op.Decorate else 3
                self.decorations.setdefault(tuple(each[1:at]), {})[each[at]] = each[at + 1 :]
            elif opcode in _NAMES:
                at = 2 if opcode == Op.Name else 3
                self.names[tuple(each[1:at])] = text_of(each[at:])
            elif opcode in PREAMBLE:
                self.preamble.append(each)
            else:
                self.declared[each[1 if opcode in _TYPES else 2]] = each
        self.entry_point = next(each for each in self.preamble if each[0] == Op.EntryPoint)
        self.glsl = next(each[1] for each in self.preamble if each[0] == Op.ExtInstImport)
        self._shared = {
            (each[0], *each[2:]) if each[0] in _TYPES else (*each[:2], *each[3:]): id
            for id, each in self.declared.items()
            if (id,) not in self.decorations and each[0] not in (Op.TypeStruct, Op.Variable)
        }
        self.stubs: dict[tuple[str, int, tuple[int, ...]], int] = {}

    def to_bytes(self) -> bytes:
        names = ([Op.MemberName if key[1:] else Op.Name, *key, *string(name)] for key, name in self.names.items())
        decorations = (
            [Op.MemberDecorate if key[1:] else Op.Decorate, *key, decoration, *operands]
            for key, each in self.decorations.items()
            for decoration, operands in each.items()
        )
        stubs = [each for signature, id in self.stubs.items() for each in self._stub(id, *signature[1:])]
        head = assembled(chain(self.preamble, names, decorations, self.declared.values()))
        functions = [each.data if isinstance(each, Body) else assembled(each) for each in self._functions]
        return b"".join([header_with(self._original, self._bound), head, *functions, assembled(stubs)])

    # Looking things up.

    def type_of(self, value: int) -> int:
        return (self.defined.get(value) or self.declared[value])[1]

    def pointee(self, pointer: int) -> int:
        return self.declared[self.type_of(pointer)][3]

    def number(self, value: int) -> int | None:
        """The bits of a scalar constant."""
        found = self.declared.get(value)
        return found[3] if found and found[0] == Op.Constant else None

    def shape(self, type: int) -> tuple[int, int]:
        """The scalar type and the number of components of a scalar or vector."""
        found = self.declared[type]
        return (found[2], found[3]) if found[0] == Op.TypeVector else (type, 1)

    def decoration(self, decoration: Decoration, *key: int) -> int | None:
        """Its first operand, or 0 if it takes none."""
        operands = self.decorations.get(key, {}).get(decoration)
        return None if operands is None else operands[0] if operands else 0

    def variables(self, *classes: int) -> list[int]:
        return [id for id, each in self.declared.items() if each[0] == Op.Variable and each[3] in classes]

    def builtin(self, builtin: int) -> int | None:
        found = (key[0] for key, each in self.decorations.items() if each.get(Decoration.BuiltIn) == [builtin])
        return next(found, None)

    # Declaring.

    def new_id(self) -> int:
        self._bound += 1
        return self._bound - 1

    def new_type(self, opcode: int, *operands: int) -> int:
        """One that can be named and decorated, as nothing else has it."""
        id = self.new_id()
        self.declared[id] = [opcode, id, *operands]
        return id

    def type(self, opcode: int, *operands: int) -> int:
        if (key := (opcode, *operands)) not in self._shared:
            self._shared[key] = self.new_type(opcode, *operands)
        return self._shared[key]

    def new_value(self, opcode: int, type: int, *operands: int) -> int:
        id = self.new_id()
        self.declared[id] = [opcode, type, id, *operands]
        return id

    def value(self, opcode: int, type: int, *operands: int) -> int:
        if (key := (opcode, type, *operands)) not in self._shared:
            self._shared[key] = self.new_value(opcode, type, *operands)
        return self._shared[key]

    @property
    def u32(self) -> int:
        return self.type(Op.TypeInt, 32, 0)

    @property
    def f32(self) -> int:
        return self.type(Op.TypeFloat, 32)

    def vector(self, scalar: int, size: int) -> int:
        return scalar if size == 1 else self.type(Op.TypeVector, scalar, size)

    def uint(self, number: int) -> int:
        return self.value(Op.Constant, self.u32, number)

    def variable(self, storage: int, type: int, name: str) -> int:
        id = self.new_value(Op.Variable, self.type(Op.TypePointer, storage, type), storage)
        self.names[id,] = name
        return id

    def own_type(self, variable: int) -> int:
        """Gives a buffer a copy of its block, which no other has."""
        block, declaration = self.pointee(variable), self.declared.pop(variable)
        copy = self.new_type(Op.TypeStruct, *self.declared[block][2:])
        for key in [(), *[(member,) for member in range(len(self.declared[block]) - 2)]]:
            self.names[copy, *key] = self.names.get((block, *key), "")
            self.decorations[copy, *key] = self.decorations.get((block, *key), {})
        declaration[1] = self.type(Op.TypePointer, declaration[3], copy)
        self.declared[variable] = declaration
        return copy

    def decorate(self, key: tuple[int, ...], decoration: int, *operands: int) -> None:
        self.decorations.setdefault(key, {})[decoration] = list(operands)

    def remove(self, variable: int) -> None:
        del self.declared[variable]
        self.names.pop((variable,), None)
        self.decorations.pop((variable,), None)
        start = self._interface_start()
        self.entry_point[start:] = [each for each in self.entry_point[start:] if each != variable]

    def rename_entry_point(self, name: str) -> None:
        self.entry_point[3 : self._interface_start()] = string(name)
        self.names[self.entry_point[2],] = name

    def _interface_start(self) -> int:
        return next(at for at in range(3, len(self.entry_point)) if self.entry_point[at] >> 24 == 0) + 1

    # Changing the code.

    def rewrite(self, rewrites: Mapping[int, Rewrite]) -> None:
        """Each takes an instruction with its opcode, and adds what is to stand in its place."""
        for number, opcodes in enumerate(self._opcodes):
            if not opcodes.isdisjoint(rewrites):
                old = self._read(number)
                self.code = self._functions[number] = []
                keep = self.code.append
                for each in old:
                    rewrites.get(_kind(each), keep)(each)
                self._opcodes[number] = frozenset(map(_kind, self.code))

    def functions(self) -> list[list[Instruction]]:
        """To change in place."""
        return [self._read(number) for number in range(len(self._functions))]

    def _read(self, number: int) -> list[Instruction]:
        function = self._functions[number]
        if isinstance(function, Body):
            function = self._functions[number] = list(instructions(function.data))
            self.defined |= {each[2]: each for each in function if each[0] not in _UNTYPED and len(each) > 2}
        return function

    def keep(self, instruction: Instruction) -> None:
        self.code.append(instruction)

    def op(self, opcode: int, type: int, *operands: int, result: int = 0) -> int:
        result = result or self.new_id()
        self.code.append(made := [opcode, type, result, *operands])
        self.defined[result] = made
        return result

    def ext(self, function: int, type: int, *operands: int) -> int:
        return self.op(Op.ExtInst, type, self.glsl, function, *operands)

    def replace(self, instruction: Instruction, value: int) -> None:
        """Give an instruction's id to a value."""
        self.op(_COPY_OBJECT, instruction[1], value, result=instruction[2])

    def compose(self, type: int, parts: list[int]) -> int:
        return parts[0] if len(parts) == 1 else self.op(Op.CompositeConstruct, type, *parts)

    def components(self, value: int) -> list[int]:
        scalar, size = self.shape(self.type_of(value))
        return [self.op(Op.CompositeExtract, scalar, value, each) for each in range(size)] if size > 1 else [value]

    def call_native(self, name: str, type: int, *args: int) -> int:
        """Call a function of the target's that SPIRV-Cross cannot. `text.without_stubs` must follow the translation."""
        signature = (name, type, tuple(map(self.type_of, args)))
        if signature not in self.stubs:
            id = self.stubs[signature] = self.new_id()
            self.names[id,] = f"sb_stub{len(self.stubs)}_{name}"
        return self.op(Op.FunctionCall, type, self.stubs[signature], *args)

    def _stub(self, id: int, result: int, parameters: tuple[int, ...]) -> Iterator[Instruction]:
        yield [Op.Function, result, id, 0, self.type(Op.TypeFunction, result, *parameters)]
        yield from ([Op.FunctionParameter, each, self.new_id()] for each in parameters)
        # With a side effect in it, SPIRV-Cross leaves each call where it stands.
        yield [Op.Label, self.new_id()]
        yield [Op.Kill]
        yield [Op.FunctionEnd]
