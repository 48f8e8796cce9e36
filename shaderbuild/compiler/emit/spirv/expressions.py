"""Expressions, evaluated left to right."""

from collections.abc import Callable
from typing import Any, TypeAlias

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.collective import COLLECTIVE
from shaderbuild.compiler.emit.spirv.constructors import construct
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.emit.spirv.numeric import NUMERIC, Builtin
from shaderbuild.compiler.emit.spirv.operators import OPERATORS, binary, unary
from shaderbuild.compiler.emit.spirv.ray_queries import RAY_QUERY
from shaderbuild.compiler.emit.spirv.textures import TEXTURE
from shaderbuild.compiler.emit.spirv.wide_bits import BITS
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BOOL, Pointer, Reference, Vector

Result: TypeAlias = int | Place
"""The id of a value, or else what a reference, pointer, texture or sampler leads to."""

BUILTINS: dict[str, Builtin] = {
    **NUMERIC,
    **BITS,
    **RAY_QUERY,
    **COLLECTIVE,
    **TEXTURE,
    "arrayLength": lambda code, _, place: memory.array_length(code, place),
}


class Expressions:
    def __init__(self, code: Code) -> None:
        self.code = code
        self.locals: dict[int, Result] = {}

    def evaluate(self, expression: ex.Expr) -> Result:
        result = self._locate(expression)
        if type(result) is Place and result.space != "handle" and type(expression.type) not in (Reference, Pointer):
            return memory.load(self.code, result)
        return result

    def value(self, expression: ex.Expr) -> int:
        result = self._locate(expression)
        return result if isinstance(result, int) else memory.load(self.code, result)

    def place(self, expression: ex.Expr) -> Place:
        result = self._locate(expression)
        assert isinstance(result, Place)
        return result

    def _locate(self, expression: ex.Expr) -> Result:
        """Like `evaluate`, but part of a value that was copied into memory to be indexed is not loaded yet."""
        return _HANDLERS[type(expression)](self, expression)

    def _const(self, const: ex.Const) -> Result:
        return self.code.module.constant(const)

    def _local(self, local: ex.Local) -> Result:
        return self.locals[local.id]

    def _global(self, named: ex.Global) -> Result:
        type = named.type
        if not isinstance(type, Reference):
            return self.code.override(named.instance, type)
        return memory.whole(self.code, type.space, type.store, self.code.module.symbol(symbol(named.instance).key))

    def _load(self, load: ex.Load) -> Result:
        place = self.place(load.base)
        return place if place.space == "handle" else memory.load(self.code, place)

    def _same_place(self, expression: ex.AddressOf | ex.Deref) -> Result:
        return self.place(expression.base)

    def _member(self, member: ex.Member) -> Result:
        base = self._locate(member.base)
        if isinstance(base, Place):
            return memory.member(self.code, base, member.index)
        return self.code.op(Op.CompositeExtract, member.type, base, member.index)

    def _index(self, indexed: ex.Index) -> Result:
        code = self.code
        base, index = self._locate(indexed.base), self.value(indexed.index)
        if isinstance(base, Place):
            return memory.element(code, base, index)
        container = code.type_of[base]
        fixed = memory.fixed_index(code, index, container)
        if fixed is not None:
            return code.op(Op.CompositeExtract, indexed.type, base, fixed)
        if isinstance(container, Vector):
            component = code.below(index, code.module.uint(container.size))
            return code.op(Op.VectorExtractDynamic, indexed.type, base, component)
        return memory.element(code, Place("function", container, code.in_memory(base)), index)

    def _swizzle(self, swizzle: ex.Swizzle) -> Result:
        if isinstance(swizzle.type, Reference):
            return self.place(swizzle.base).step(swizzle.type.store, self.code.module.uint(swizzle.components[0]))
        return self.code.swizzle(self.value(swizzle.base), swizzle.components)

    def _operation(self, operation: ex.Operation) -> Result:
        code, name, args = self.code, operation.name, operation.args
        if name in OPERATORS:
            if len(args) == 1:
                return unary(code, name, operation.type, self.value(args[0]))
            return binary(code, name, operation.type, self.value(args[0]), self.value(args[1]))
        if name in ("&&", "||"):
            left = self.value(args[0])
            if not code.branches or isinstance(args[1], ex.Local | ex.Const):
                return binary(code, name[0], BOOL, left, self.value(args[1]))
            return code.value_when(left, name == "&&", lambda: self.value(args[1]), left)
        return BUILTINS[name](code, operation.type, *[self.evaluate(arg) for arg in args])

    def _construct(self, constructed: ex.Construct) -> Result:
        return construct(self.code, constructed.type, [self.value(arg) for arg in constructed.args])

    def _call(self, call: ex.Call) -> Result:
        """SPIR-V passes pointers only to whole variables, so a part of one is copied in and out.

        WGSL lets no other argument see that part while the callee writes to it.
        """
        code = self.code
        operands, copies = [], []
        for arg in [self.evaluate(arg) for arg in call.args]:
            if isinstance(arg, Place) and arg.path:
                copy = Place("function", arg.type, code.variable(arg.type))
                memory.store(code, copy, memory.load(code, arg))
                copies.append((arg, copy))
                arg = copy
            operands.append(arg.root if isinstance(arg, Place) else arg)
        result = code.op(Op.FunctionCall, call.type, code.module.symbol(symbol(call.function).key), *operands)
        for original, copy in copies:
            memory.store(code, original, memory.load(code, copy))
        return result


_HANDLERS: dict[type, Callable[[Expressions, Any], Result]] = {
    ex.Const: Expressions._const,
    ex.Local: Expressions._local,
    ex.Global: Expressions._global,
    ex.Load: Expressions._load,
    ex.AddressOf: Expressions._same_place,
    ex.Deref: Expressions._same_place,
    ex.Member: Expressions._member,
    ex.Index: Expressions._index,
    ex.Swizzle: Expressions._swizzle,
    ex.Operation: Expressions._operation,
    ex.Construct: Expressions._construct,
    ex.Call: Expressions._call,
}
