"""One form for integer const-expressions that wait for an instance, so that `N + 1` and `1 + N` are the same.

`i32` and `u32` wrap, so sums and products can be rearranged freely. Any other operation is an opaque factor.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import lru_cache, reduce
from typing import TypeAlias

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra.folding import CONVERT
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.types import ABSTRACT_INT, I32, U32, Type

Polynomial: TypeAlias = dict[tuple[Expr, ...], int]
"""From each product of factors, sorted, to its coefficient. The constant is under the empty product."""

WRAPPING = (I32, U32)
_HALF = 2**31
_MOST_FACTORS = 256
"""A product that would come to more is not multiplied out."""


def _sum(terms: Iterable[tuple[tuple[Expr, ...], int]]) -> Polynomial:
    total: Polynomial = {}
    for factors, coefficient in terms:
        total[factors] = (total.get(factors, 0) + coefficient + _HALF) % (2 * _HALF) - _HALF
    return {factors: coefficient for factors, coefficient in total.items() if coefficient}


def _difference(left: Polynomial, right: Polynomial) -> Polynomial:
    return _sum([*left.items(), *[(factors, -coefficient) for factors, coefficient in right.items()]])


def _product(left: Polynomial, right: Polynomial) -> Polynomial | None:
    if len(right) * sum(map(len, left)) + len(left) * sum(map(len, right)) > _MOST_FACTORS:
        return None
    return _sum([(tuple(sorted(a + b, key=repr)), m * n) for a, m in left.items() for b, n in right.items()])


def converted_integer(value: Expr) -> Expr | None:
    """The operand, if this does no more than give an integer another type."""
    is_conversion = isinstance(value, ex.Construct) or (isinstance(value, ex.Operation) and value.name == CONVERT)
    if isinstance(value, ex.Construct | ex.Operation) and is_conversion and value.type in WRAPPING:
        return next((each for each in value.args if each.type in (*WRAPPING, ABSTRACT_INT)), None)
    return None


def _read(value: Expr, is_size: bool) -> Polynomial:
    """A size is small and positive, so more holds of it: nothing in it overflows, even as an abstract integer."""
    if isinstance(value, Const):
        return _sum([((), int(value.scalars[0]))])
    if (operand := converted_integer(value)) is not None:
        if is_size or operand.type in WRAPPING:
            return _read(operand, is_size)
        match operand:
            case ex.Operation(_, "<<", (Const(_, (number,)), amount)) if 0 <= number < _HALF:
                return _read(ex.Operation(value.type, "<<", (Const(value.type, (number,)), amount)), is_size)
    if isinstance(value, ex.Operation) and (found := _read_operation(value, is_size)) is not None:
        return found
    return {(_with_operands(value, simplified),): 1}


def _read_operation(value: ex.Operation, is_size: bool) -> Polynomial | None:
    if value.name not in (("+", "-", "*", "<<", "/") if is_size else ("+", "-", "*")):
        return None
    *first, right = [_read(each, is_size) for each in value.args]
    left = first[0] if first else {}
    match value.name:
        case "+":
            return _sum([*left.items(), *right.items()])
        case "-":
            return _difference(left, right)
        case "*":
            return _product(left, right)
        case "<<":
            return _product(left, _power_of_two(right))
    divisor = right.get((), 0) if len(right) == 1 else 0
    if divisor > 0 and not any(each % divisor for each in left.values()):
        return {factors: coefficient // divisor for factors, coefficient in left.items()}
    return None


def _power_of_two(exponent: Polynomial) -> Polynomial:
    known = exponent.get((), 0) if 0 <= exponent.get((), 0) < 31 else 0
    rest = _difference(exponent, {(): known})
    return {(ex.Operation(U32, "<<", (Const(U32, (1,)), _write(rest, U32))),) if rest else (): 1 << known}


def _with_operands(value: Expr, rewrite: Callable[[Expr], Expr]) -> Expr:
    if isinstance(value, ex.Operation | ex.Construct):
        return replace(value, args=tuple(map(rewrite, value.args)))
    return value


def _write(polynomial: Polynomial, type: Type) -> Expr:
    """What is added comes before what is taken away, and the higher powers first."""

    def term(factors: tuple[Expr, ...], coefficient: int) -> Expr:
        number = Const(type, (coefficient % (2 * _HALF) if type is U32 else coefficient,))
        parts = [each if each.type == type else ex.Construct(type, (each,)) for each in factors]
        parts = parts if parts and coefficient == 1 else [number, *parts]
        return reduce(lambda left, right: ex.Operation(type, "*", (left, right)), parts)

    terms = sorted(polynomial.items(), key=lambda each: (each[1] < 0, -len(each[0]), repr(each[0])))
    total: Expr | None = None
    for factors, coefficient in terms:
        if -_HALF < coefficient < 0 and (total or factors):
            total = ex.Operation(type, "-", (total or term((), 0), term(factors, -coefficient)))
        else:
            made = term(factors, coefficient)
            total = ex.Operation(type, "+", (total, made)) if total else made
    return total or term((), 0)


@lru_cache(maxsize=1 << 12)
def simplified(value: Expr) -> Expr:
    if value.type in WRAPPING and isinstance(value, ex.Operation | ex.Construct):
        return _write(_read(value, is_size=False), value.type)
    return _with_operands(value, simplified)


@lru_cache(maxsize=1 << 12)
def simplified_size(value: Expr) -> Expr:
    """Whichever integer type it was written in."""
    if value.type not in (*WRAPPING, ABSTRACT_INT):
        return value
    polynomial = _read(value, is_size=True)
    is_unsigned = any(each.type is U32 for factors in polynomial for each in factors)
    return _write(polynomial, U32 if is_unsigned else I32)


def solutions(left: Expr, right: Expr) -> list[tuple[Expr, Expr]] | None:
    """Each factor that `left == right` can be solved for, with its value; first those that subtract nothing.

    None if the two sides differ by a constant.
    """
    if left.type not in WRAPPING or right.type not in WRAPPING:
        return []
    gap = _difference(_read(left, is_size=False), _read(right, is_size=False))
    if list(gap) == [()]:
        return None
    found = []
    for factors, coefficient in sorted(gap.items(), key=repr, reverse=True):
        if len(factors) == 1 and abs(coefficient) == 1:
            rest = {others: -each * coefficient for others, each in gap.items() if others != factors}
            found.append((min(rest.values(), default=0) < 0, factors[0], _write(rest, factors[0].type)))
    return [each[1:] for each in sorted(found, key=lambda each: each[0])]


def replaced(value: Expr, replacement: Callable[[Expr], Expr | None]) -> Expr:
    """With another expression for each part that has one."""
    inner = _with_operands(value, lambda each: replaced(each, replacement))
    return replacement(inner) or inner
