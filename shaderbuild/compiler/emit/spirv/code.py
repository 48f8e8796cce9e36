"""The instructions and blocks of one function."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, nullcontext

from shaderbuild.compiler.emit.spirv.assembler import append_instruction, instruction, is_shared
from shaderbuild.compiler.emit.spirv.codes import Glsl, Op, StorageClass
from shaderbuild.compiler.emit.spirv.declarations import Declarations
from shaderbuild.compiler.emit.spirv.fragment import GLSL_KEY, Trait
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BOOL, U32, Type

NO_CONTROL = 0
"""The mask of hints on a function, loop or selection."""


class Code:
    """Values are ids. `type_of` has their types, and `known` their components where those are constant."""

    branches = True
    """Whether there can be more than one block."""

    def __init__(self, module: Declarations, may_be_discarded: bool = False) -> None:
        self.module = module
        self.type_of = module.type_of
        self.known = module.known
        self.may_be_discarded = may_be_discarded
        self.block: int | None = module.new_id()
        """The label of the open block; None after a branch or return."""
        self._first_block = self.block
        self._parameters: list[int] = []
        self._variables: list[int] = []
        self._words: list[int] = []
        self._named_at: dict[int, int] = {}
        self._copies: dict[int, int] = {}

    def do(self, opcode: Op, *operands: int) -> None:
        """An instruction with no result."""
        append_instruction(self._words, opcode, operands)

    def raw(self, opcode: Op, type_id: int, *operands: int) -> int:
        """An instruction whose result has no WGSL type."""
        result = self.module.new_id()
        self._words += instruction(opcode, type_id, result, *operands)
        return result

    def op(self, opcode: Op, type: Type, *operands: int) -> int:
        module = self.module
        type_id, result = module.type(type), module.new_id()
        append_instruction(self._words, opcode, (type_id, result, *operands))
        self.type_of[result] = type
        return result

    def glsl(self, function: Glsl, type: Type, *operands: int) -> int:
        return self.op(Op.ExtInst, type, GLSL_KEY, function, *operands)

    def override(self, instance: Instance, type: Type) -> int:
        if self.module.has(Trait.COMPUTED_OVERRIDES):
            return self.op(Op.Load, type, self.override_variable(instance, type))
        return self.override_constant(instance, type)

    def override_constant(self, instance: Instance, type: Type) -> int:
        constant = self.module.symbol(symbol(instance).key)
        self.type_of[constant] = type
        return constant

    def override_variable(self, instance: Instance, type: Type) -> int:
        """The override's fragment defines it."""
        return self.module.symbol(f"{symbol(instance).key} value")

    # Composites.

    def extract(self, vector: int, component: int) -> int:
        return self.op(Op.CompositeExtract, ty.scalar_of(self.type_of[vector]), vector, component)

    def components(self, value: int) -> list[int]:
        type = self.type_of[value]
        return [self.extract(value, each) for each in range(type.size)] if isinstance(type, ty.Vector) else [value]

    def swizzle(self, vector: int, components: Sequence[int]) -> int:
        if len(components) == 1:
            return self.extract(vector, components[0])
        type = ty.Vector(len(components), ty.scalar_of(self.type_of[vector]))
        return self.op(Op.VectorShuffle, type, vector, vector, *components)

    def spread(self, value: int, like: Type) -> int:
        """A scalar, repeated to the width of a vector type. Anything else stays as it is."""
        type = self.type_of[value]
        if not isinstance(like, ty.Vector) or isinstance(type, ty.Vector):
            return value
        wide = ty.Vector(like.size, type)
        if value in self.known:
            return self.module.filled(wide, self.known[value][0])
        return self.op(Op.CompositeConstruct, wide, *[value] * like.size)

    def bitcast(self, value: int, type: Type) -> int:
        return value if self.type_of[value] == type else self.op(Op.Bitcast, type, value)

    def unsigned(self, value: int) -> int:
        """An integer or a vector of them as u32, so that a negative one is very large."""
        type = ty.with_scalar(self.type_of[value], U32)
        if value in self.known:
            return self.module.numbers(type, [int(each) & 0xFFFFFFFF for each in self.known[value]])
        return self.bitcast(value, type)

    def below(self, index: int, count: int) -> int:
        """An integer or a vector of them, clamped into `0..count - 1`."""
        type = self.type_of[count]
        if count in self.known:
            last = self.module.numbers(type, [each - 1 for each in self.known[count]])
        else:
            last = self.op(Op.ISub, type, count, self.module.filled(type, 1))
        return self.glsl(Glsl.UMin, type, self.unsigned(index), last)

    # Variables.

    def parameter(self, type: Type) -> int:
        result = self.module.new_id()
        self._parameters += instruction(Op.FunctionParameter, self.module.parameter_type(type), result)
        self.type_of[result] = type
        self.note_named(result)
        return result

    def variable(self, type: Type, *initializer: int) -> int:
        result = self.module.new_id()
        pointer = self.module.pointer_type(StorageClass.Function, self.module.type(type))
        self._variables += instruction(Op.Variable, pointer, result, StorageClass.Function, *initializer)
        return result

    def note_named(self, value: int) -> None:
        """Say that a value has got a name here, and so may be used many times."""
        self._named_at.setdefault(value, len(self._words))

    def in_memory(self, value: int) -> int:
        """A variable that holds the value, for indexing at run time. A named value is copied once, not at each use."""
        if value not in self._copies:
            if is_shared(value):
                return self._copies.setdefault(value, self.variable(self.type_of[value], value))
            self._copies[value] = self.variable(self.type_of[value])
            self.note_named(value)
        return self._copies[value]

    # Blocks.

    def begin(self, label: int) -> None:
        self.do(Op.Label, label)
        self.block = label

    def end(self, opcode: Op, *operands: int) -> None:
        """Close the open block, if there is one."""
        if self.block is not None:
            self.do(opcode, *operands)
            self.block = None

    def fork(self, condition: int, then: int, otherwise: int, merge: int) -> None:
        self.do(Op.SelectionMerge, merge, NO_CONTROL)
        self.end(Op.BranchConditional, condition, then, otherwise)

    def continue_at(self, label: int) -> None:
        self.end(Op.Branch, label)
        self.begin(label)

    @contextmanager
    def when(self, condition: int, holds: bool = True) -> Iterator[None]:
        inside, merge = self.module.new_id(), self.module.new_id()
        self.fork(condition, *((inside, merge) if holds else (merge, inside)), merge)
        self.begin(inside)
        yield
        self.continue_at(merge)

    def value_when(self, condition: int, holds: bool, compute: Callable[[], int], otherwise: int) -> int:
        """What `compute` gives if the condition is as `holds` says. If not, it does not run."""
        before = self.block
        with self.when(condition, holds):
            value = compute()
            inside = self.block
        assert before is not None and inside is not None
        return self.op(Op.Phi, self.type_of[value], otherwise, before, value, inside)

    def begin_loop(self) -> tuple[int, int, int]:
        """Open a loop's body, and give the labels of its header, continuing block and merge block."""
        header, body, continuing, merge = (self.module.new_id() for _ in range(4))
        self.continue_at(header)
        self.do(Op.LoopMerge, merge, continuing, NO_CONTROL)
        self.continue_at(body)
        return header, continuing, merge

    def leave_unless(self, condition: int, merge: int) -> None:
        rest = self.module.new_id()
        self.end(Op.BranchConditional, condition, rest, merge)
        self.begin(rest)

    @contextmanager
    def counting(self, start: int, limit: int, step: int) -> Iterator[int]:
        """A loop over u32 values, which gives its counter."""
        counter = self.variable(U32)
        self.do(Op.Store, counter, start)
        header, continuing, merge = self.begin_loop()
        index = self.op(Op.Load, U32, counter)
        self.leave_unless(self.op(Op.ULessThan, BOOL, index, limit), merge)
        yield index
        self.continue_at(continuing)
        self.do(Op.Store, counter, self.op(Op.IAdd, U32, index, step))
        self.end(Op.Branch, header)
        self.begin(merge)

    # Vulkan 1.1 cannot demote an invocation to a helper. So `discard` only sets a flag, which keeps derivatives right;
    # writes that others could see are skipped once it is set, and the entry point kills the invocation at its end.

    def discard_flag(self) -> int:
        return self.module.private_variable("discard", BOOL, "discarded")

    def discarded(self) -> int | None:
        """Whether the invocation has been discarded; None if it cannot have been."""
        if self.may_be_discarded and self.module.has(Trait.DISCARDS):
            return self.op(Op.Load, BOOL, self.discard_flag())
        return None

    @contextmanager
    def unless_discarded(self) -> Iterator[None]:
        discarded = self.discarded()
        with nullcontext() if discarded is None else self.when(discarded, holds=False):
            yield

    def finish(self, function: int, result: Type, parameters: Sequence[Type]) -> None:
        """Add the function to its fragment."""
        module = self.module
        if isinstance(result, ty.Void):
            self.end(Op.Return)
        elif self.block is not None:  # No path leads here, yet the block needs an end.
            self.end(Op.ReturnValue, module.zero(result))
        signature = module.function_type(result, parameters)
        words = module.code
        words += instruction(Op.Function, module.type(result), function, NO_CONTROL, signature)
        words += (*self._parameters, *instruction(Op.Label, self._first_block), *self._variables)
        done = 0
        for value, position in self._named_at.items():
            if value in self._copies and not is_shared(value):
                words += (*self._words[done:position], *instruction(Op.Store, self._copies[value], value))
                done = position
        words += (*self._words[done:], *instruction(Op.FunctionEnd))
