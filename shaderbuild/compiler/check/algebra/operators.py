"""The predeclared interfaces behind operators, to which WGSL's own types conform without an impl."""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache, partial
from typing import TYPE_CHECKING

from shaderbuild.compiler.check.algebra import cases
from shaderbuild.compiler.intrinsics.overloads import NoOverload, resolve
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.types import DeclId, Interface, Type

if TYPE_CHECKING:
    from shaderbuild.compiler.check.algebra.environment import Environment

ARITHMETIC = {
    operator: DeclId("", name) for operator, name in zip("+-*/%", ("Add", "Sub", "Mul", "Div", "Rem"), strict=True)
}
NEG, EQ, ORD = DeclId("", "Neg"), DeclId("", "Eq"), DeclId("", "Ord")
OPERATORS = {**{decl: operator for operator, decl in ARITHMETIC.items()}, NEG: "-", EQ: "==", ORD: "<"}
METHODS = {**{decl: decl.name.lower() for decl in OPERATORS}, ORD: "lt"}

_SIZES = (2, 3, 4)


def is_number(type: Type) -> bool:
    """A scalar, or a vector or matrix of one."""
    return isinstance(ty.scalar_of(type), ty.Scalar)


@lru_cache(maxsize=1 << 12)
def _result(operator: str, *operands: Type) -> Type | None:
    try:
        return resolve(operator, (), operands, False).result if all(map(is_number, operands)) else None
    except NoOverload:
        return None


def _right_operands(env: Environment, subject: Type) -> list[Type]:
    scalar = cases.over_cases(env, [subject], ty.scalar_of) or subject
    matrices = [ty.Matrix(columns, rows, scalar) for columns in _SIZES for rows in _SIZES]
    return list(dict.fromkeys([subject, scalar, *[ty.Vector(size, scalar) for size in _SIZES], *matrices]))


def built_in_ways(env: Environment, subject: Type, decl: DeclId, args: Sequence[Type | None] = ()) -> list[Interface]:
    """Each way in which WGSL has this interface's operator for a type. `args` may name the right operand."""
    if decl not in OPERATORS or not cases.over_cases(env, [subject], lambda each: each if is_number(each) else None):
        return []
    result = partial(_result, OPERATORS[decl])
    if decl == NEG:
        return [Interface(decl)] if cases.over_cases(env, [subject], result) else []
    if decl in (EQ, ORD):
        return [Interface(decl)] if cases.over_cases(env, [subject, subject], result) == ty.BOOL else []
    rights = [args[0]] if args and args[0] else _right_operands(env, subject)
    return [Interface(decl, (each, out)) for each in rights if (out := cases.over_cases(env, [subject, each], result))]


def operator_behind(method: DeclId, args: Sequence[Type]) -> str | None:
    """WGSL's operator, if that is what a method comes to with these concrete arguments."""
    owner = DeclId(method.module, method.name.partition(".")[0])
    return OPERATORS[owner] if owner in OPERATORS and all(map(is_number, args[:2])) else None
