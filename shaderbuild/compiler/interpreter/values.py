"""Values while running: a scalar is a Python number, and all else a list. A matrix is a list of columns.

Only the lists in variables are ever changed, so they are copied on the way in and out.
"""

from typing import Any, TypeAlias

from shaderbuild.compiler.intrinsics import evaluate
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Structs
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.types import Type

Value: TypeAlias = Any


def copied(value: Value) -> Value:
    if type(value) is not list:
        return value
    return [copied(each) if type(each) is list else each for each in value]


def overwrite(held: Value, value: Value) -> None:
    """In place, as pointers lead into the lists that a variable holds."""
    if list not in map(type, held):
        held[:] = value
        return
    for key, each in enumerate(value):
        if type(each) is list:
            overwrite(held[key], each)
        else:
            held[key] = each


class Values:
    def __init__(self, structs: Structs) -> None:
        self._structs = structs

    def _members(self, struct: ty.Struct) -> list[Type]:
        built_in = ty.result_members(struct)
        return [type for _, type in built_in] if built_in else [each.type for each in self._structs(struct).members]

    def size(self, type: Type) -> int:
        """How many scalars it has."""
        match type:
            case ty.Vector(size):
                return size
            case ty.Matrix(columns, rows):
                return columns * rows
            case ty.Array(element, int(count)):
                return count * self.size(element)
            case ty.Struct():
                return sum(map(self.size, self._members(type)))
        return 1

    def of(self, constant: Const) -> Value:
        match constant.type:
            case ty.Scalar():
                return constant.scalars[0]
            case ty.Vector():
                return list(constant.scalars)
            case ty.Matrix(columns, rows):
                return [list(constant.scalars[at * rows : (at + 1) * rows]) for at in range(columns)]
            case ty.Array(element, int(count)) if not constant.parts:
                return [self.zero(element)] * count
            case ty.Struct() as struct if not constant.parts:
                return list(map(self.zero, self._members(struct)))
        return list(map(self.of, constant.parts))

    def zero(self, type: Type) -> Value:
        return self.of(evaluate.zero(type))

    def constant(self, value: Value, type: Type) -> Const:
        match type:
            case ty.Scalar():
                return Const(type, (value,))
            case ty.Vector():
                return Const(type, tuple(value))
            case ty.Matrix():
                return Const(type, tuple([each for column in value for each in column]))
            case ty.Array(element):
                return Const(type, (), tuple([self.constant(each, element) for each in value]))
        assert isinstance(type, ty.Struct)
        return Const(type, (), tuple(map(self.constant, value, self._members(type))))
