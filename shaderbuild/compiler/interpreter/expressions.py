"""Turns expressions into Python functions of the locals, so that a loop looks at its IR only once."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from shaderbuild.compiler.interpreter import operations
from shaderbuild.compiler.interpreter.faults import Fault
from shaderbuild.compiler.interpreter.values import Value, Values, copied
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.intrinsics.signatures import ENTRIES
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.spelling import written_name

Locals: TypeAlias = dict[int, Value]
Code: TypeAlias = Callable[[Locals], Value]
"""For a reference or a pointer, it gives the list or the locals that hold the value, and the key there."""
Caller: TypeAlias = Callable[[ex.Instance, list[Value], int], Value]

SCALARS_IN_A_STEP = 4


def refusal(message: str, at: int) -> Code:
    def refuse(_: Locals) -> Value:
        raise Fault("not_constant", message, at)

    return refuse


class Expressions:
    def __init__(self, values: Values, call: Caller) -> None:
        self.values = values
        self._call_function = call
        self.steps = 0
        """Of all that has been turned into code since the current block began."""

    def code(self, node: ex.Expr) -> Code:
        return _MAKERS[type(node)](self, node)

    def copy(self, code: Code, type: ty.Type) -> Code:
        if isinstance(type, ty.Scalar):
            return code
        self.steps += 2 + self.values.size(type) // SCALARS_IN_A_STEP
        return lambda locals: copied(code(locals))

    def _const(self, node: ex.Const) -> Code:
        value = self.values.of(node)
        return lambda _: value

    def _local(self, node: ex.Local) -> Code:
        id = node.id
        if isinstance(node.type, ty.Reference):
            return lambda locals: (locals, id)
        return lambda locals: locals[id]

    def _global(self, node: ex.Global) -> Code:
        return refusal(f"`{written_name(node.instance.decl)}` has no value at build time", node.at)

    def _in_place(self, reference: ex.Expr) -> Code:
        """What a reference holds, without a copy."""
        if isinstance(reference, ex.Local):
            id = reference.id
            return lambda locals: locals[id]
        place = self.code(reference)

        def read(locals: Locals) -> Value:
            holder, key = place(locals)
            return holder[key]

        return read

    def _load(self, node: ex.Load) -> Code:
        return self.copy(self._in_place(node.base), node.type)

    def _same_place(self, node: ex.AddressOf | ex.Deref) -> Code:
        return self.code(node.base)

    def _part(self, base: ex.Expr, key: int) -> Code:
        self.steps += 1
        if isinstance(base.type, ty.Reference):
            holder = self._in_place(base)
            return lambda locals: (holder(locals), key)
        whole = self.code(base)
        return lambda locals: whole(locals)[key]

    def _member(self, node: ex.Member) -> Code:
        return self._part(node.base, node.index)

    def _swizzle(self, node: ex.Swizzle) -> Code:
        if len(components := node.components) == 1:
            return self._part(node.base, components[0])
        vector = self.code(node.base)
        self.steps += len(components)
        return lambda locals: list(map(vector(locals).__getitem__, components))

    def _index(self, node: ex.Index) -> Code:
        is_place = isinstance(node.base.type, ty.Reference)
        base, index = self._in_place(node.base) if is_place else self.code(node.base), self.code(node.index)
        self.steps += 2

        def element(locals: Locals) -> Value:
            holder, key = base(locals), index(locals)
            if not 0 <= key < len(holder):
                raise Fault("const_evaluation", f"index {key} is out of bounds for a length of {len(holder)}", node.at)
            return (holder, key) if is_place else holder[key]

        return element

    def applied(self, operation: operations.Operation, operands: Sequence[Code], at: int) -> Code:
        function = operation.function
        self.steps += operation.steps

        def apply(locals: Locals) -> Value:
            try:
                return function(*[each(locals) for each in operands])
            except ConstError as error:
                raise Fault("const_evaluation", str(error), at) from None

        if len(operands) == 2 and operation.steps == 1:  # Most of a loop, and it cannot fail.
            left, right = operands
            return lambda locals: function(left(locals), right(locals))
        return apply

    def _operation(self, node: ex.Operation) -> Code:
        name, operands = node.name, [self.code(each) for each in node.args]
        if name in BUILTIN_FUNCTIONS and not ENTRIES[name][0].const:
            return refusal(f"`{name}` cannot be called at build time", node.at)
        if name in ("&&", "||"):
            (left, right), self.steps = operands, self.steps + 1
            if name == "&&":
                return lambda locals: left(locals) and right(locals)
            return lambda locals: left(locals) or right(locals)
        return self.applied(
            operations.operation(self.values, name, [each.type for each in node.args], node.type), operands, node.at
        )

    def _construct(self, node: ex.Construct) -> Code:
        operation = operations.construction(self.values, [each.type for each in node.args], node.type)
        return self.applied(operation, [self.code(each) for each in node.args], node.at)

    def _call(self, node: ex.Call) -> Code:
        call, function, at, operands = (
            self._call_function,
            node.function,
            node.at,
            [self.code(each) for each in node.args],
        )
        self.steps += 6 + len(operands)
        return lambda locals: call(function, [each(locals) for each in operands], at)


_MAKERS: dict[type, Callable[[Expressions, Any], Code]] = {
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
