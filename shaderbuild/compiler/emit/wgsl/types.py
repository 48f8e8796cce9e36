"""Types."""

from __future__ import annotations

import itertools
import re
from abc import ABC, abstractmethod
from collections.abc import Sequence

from shaderbuild.compiler.emit.wgsl.context import Context
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import StructDef
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.syntax.words import RESERVED

RESULT_BUILTINS = {ty.FREXP_RESULT: "frexp", ty.MODF_RESULT: "modf", ty.EXCHANGE_RESULT: "atomicCompareExchangeWeak"}
"""The built-in functions whose result is a struct that WGSL cannot name."""
_INDIRECT = (ty.Array, ty.Pointer, ty.Reference)


def size_literal(number: int) -> str:
    """Without a suffix it would have to fit an `i32`."""
    return f"{number}{'u' * (number >= 2**31)}"


def is_abstract(type: ty.Type) -> bool:
    while isinstance(type, (ty.Array, ty.Vector, ty.Matrix)):
        type = type.element
    if isinstance(type, ty.Struct):
        return type.decl in RESULT_BUILTINS and is_abstract(type.args[0])
    return type is ty.ABSTRACT_INT or type is ty.ABSTRACT_FLOAT


def holds_result(type: ty.Type) -> bool:
    """Whether a type is a built-in function's result struct, or leads to one other than through a member."""
    while isinstance(type, _INDIRECT):
        type = type.element if isinstance(type, ty.Array) else type.store
    return isinstance(type, ty.Struct) and type.decl in RESULT_BUILTINS


class TypePrinter(ABC):
    """A generic declaration can take the result of `frexp` as a type argument, and then that struct needs a name.

    Where a definition names one, or shares one with another definition, it uses a *mirror* throughout: a declared
    struct with the same members, made by a function that wraps the built-in one.
    """

    def __init__(self, context: Context) -> None:
        self.context = context
        self._member_names: dict[ty.Struct, Sequence[str]] = {}

    @abstractmethod
    def template_argument(self, expression: Expr) -> str: ...

    def type(self, type: ty.Type) -> str:
        word = self.context.predeclared
        match type:
            case ty.Scalar():
                return word(type.value)
            case ty.Vector(size, element):
                return self._shaped(f"vec{size}", element)
            case ty.Matrix(columns, rows, element):
                return self._shaped(f"mat{columns}x{rows}", element)
            case ty.Struct(decl) if decl in ty.RAY_STRUCTS:
                return word(decl.name)
            case ty.RayQuery():
                return word("ray_query")
            case ty.Struct():
                return self._mirror(type) if type.decl in RESULT_BUILTINS else self.context.symbol(type)
            case ty.Array(element, count):
                return word("array") if is_abstract(element) else self._array("array", element, count)
            case ty.BindingArray(element, count):
                return self._array("binding_array", element, count)
            case ty.Atomic(element):
                return f"{word('atomic')}<{self.type(element)}>"
            case ty.Pointer(space, store, access):
                return f"{word('ptr')}<{word(space)}, {self.type(store)}{self.access(space, access)}>"
            case ty.Texture(kind, sampled, format, access):
                if format:
                    return f"{word(kind)}<{word(format)}, {word(access)}>"
                return f"{word(kind)}<{self.type(sampled)}>" if sampled else word(kind)
            case ty.Sampler(comparison):
                return word("sampler_comparison" if comparison else "sampler")
        raise TypeError(f"{type!r} is not a concrete type that WGSL can name")

    def access(self, space: ty.Space, access: ty.Access) -> str:
        """An access mode with its comma, unless it is the default."""
        return f", {self.context.predeclared(access)}" if space == "storage" and access != "read" else ""

    def member_names(self, struct: ty.Struct) -> Sequence[str]:
        if struct not in self._member_names:
            members = ty.result_members(struct)
            names = [name for name, _ in members] if members else member_names(self.context.structs(struct))
            self._member_names[struct] = names
        return self._member_names[struct]

    def wrapper(self, result: ty.Struct, parameters: Sequence[ty.Type]) -> str:
        """The name of the function that calls a built-in one and gives the mirror of its result."""
        builtin = self.context.predeclared(RESULT_BUILTINS[result.decl])
        mirror = self._mirror(result)
        space = f"_{parameters[0].space}" if isinstance(parameters[0], ty.Pointer) else ""
        name = self.context.predeclared(f"{builtin}__{self._in_name(result.args[0])}{space}")
        formal = ", ".join(f"e{index}: {self.type(each)}" for index, each in enumerate(parameters))
        actual = ", ".join(f"e{index}" for index in range(len(parameters)))
        members = ", ".join(f"result.{member}" for member in self.member_names(result))
        self.context.helpers.add(
            f"fn {name}({formal}) -> {mirror} {{\n"
            f"    let result = {builtin}({actual});\n"
            f"    return {mirror}({members});\n}}\n"
        )
        return name

    def identity(self, type: ty.Type) -> str:
        """The name of a function that gives its argument, which is then no const-expression."""
        name, spelled = self.context.predeclared(f"at_run_time__{self._in_name(type)}"), self.type(type)
        self.context.helpers.add(f"fn {name}(e: {spelled}) -> {spelled} {{\n    return e;\n}}\n")
        return name

    def _in_name(self, type: ty.Type) -> str:
        return re.sub(r"\W", "", self.type(type))

    def _mirror(self, result: ty.Struct) -> str:
        self.context.needs_mirrors = True
        name = self.context.predeclared(f"{RESULT_BUILTINS[result.decl]}_result__{self._in_name(result.args[0])}")
        members = "".join(f"    {member}: {self.type(type)},\n" for member, type in ty.result_members(result) or ())
        self.context.helpers.add(f"struct {name} {{\n{members}}}\n")
        return name

    def _shaped(self, shape: str, element: ty.Type) -> str:
        if element is ty.BOOL or element in ty.WIDE_SCALARS:
            return f"{self.context.predeclared(shape)}<{self.type(element)}>"
        return self.context.predeclared(shape + ty.LITERAL_SUFFIXES.get(element, ""))

    def _array(self, kind: str, element: ty.Type, count: int | ty.Value | None) -> str:
        length = (
            self.template_argument(count.expression) if isinstance(count, ty.Value) else count and size_literal(count)
        )
        return f"{self.context.predeclared(kind)}<{self.type(element)}{'' if length is None else f', {length}'}>"


def member_names(struct: StructDef) -> list[str]:
    """The written names. Only a closure's captures can be reserved, as `self` is, or repeat."""
    taken = {member.name for member in struct.members}
    seen: set[str] = set()
    names = []
    for member in struct.members:
        name = member.name
        if name in RESERVED or name in seen:
            name = next(free for number in itertools.count(1) if (free := f"{member.name}_{number}") not in taken)
            taken.add(name)
        seen.add(name)
        names.append(name)
    return names
