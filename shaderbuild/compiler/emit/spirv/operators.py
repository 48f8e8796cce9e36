"""Operators, but for those that short-circuit."""

from typing import TypeVar

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.declarations import column_of
from shaderbuild.compiler.ir.types import (
    ALL_FLOATS,
    BOOL,
    SIGNED_INTEGERS,
    UNSIGNED_INTEGERS,
    Matrix,
    Type,
    Vector,
    bits_in,
    scalar_of,
    with_scalar,
)

_T = TypeVar("_T")


def by_scalar(
    floating: _T | None = None, signed: _T | None = None, unsigned: _T | None = None, boolean: _T | None = None
) -> dict[Type, _T]:
    """A row of a table of instructions. Unless given their own, unsigned integers have that of signed ones."""
    row = {ALL_FLOATS: floating, SIGNED_INTEGERS: signed, UNSIGNED_INTEGERS: unsigned or signed, (BOOL,): boolean}
    return {scalar: entry for scalars, entry in row.items() if entry is not None for scalar in scalars}


_UNARY = {
    "-": by_scalar(Op.FNegate, Op.SNegate),
    "~": by_scalar(signed=Op.Not),
    "!": by_scalar(boolean=Op.LogicalNot),
}
_BINARY = {
    "+": by_scalar(Op.FAdd, Op.IAdd),
    "-": by_scalar(Op.FSub, Op.ISub),
    "*": by_scalar(Op.FMul, Op.IMul),
    "/": by_scalar(Op.FDiv, Op.SDiv, Op.UDiv),
    "%": by_scalar(Op.FRem, unsigned=Op.UMod),
    "&": by_scalar(signed=Op.BitwiseAnd, boolean=Op.LogicalAnd),
    "|": by_scalar(signed=Op.BitwiseOr, boolean=Op.LogicalOr),
    "^": by_scalar(signed=Op.BitwiseXor),
    "<<": by_scalar(signed=Op.ShiftLeftLogical),
    ">>": by_scalar(signed=Op.ShiftRightArithmetic, unsigned=Op.ShiftRightLogical),
    "==": by_scalar(Op.FOrdEqual, Op.IEqual, boolean=Op.LogicalEqual),
    "!=": by_scalar(Op.FUnordNotEqual, Op.INotEqual, boolean=Op.LogicalNotEqual),
    "<": by_scalar(Op.FOrdLessThan, Op.SLessThan, Op.ULessThan),
    "<=": by_scalar(Op.FOrdLessThanEqual, Op.SLessThanEqual, Op.ULessThanEqual),
    ">": by_scalar(Op.FOrdGreaterThan, Op.SGreaterThan, Op.UGreaterThan),
    ">=": by_scalar(Op.FOrdGreaterThanEqual, Op.SGreaterThanEqual, Op.UGreaterThanEqual),
}
OPERATORS = frozenset({*_UNARY, *_BINARY})


def unary(code: Code, operator: str, type: Type, operand: int) -> int:
    return code.op(_UNARY[operator][scalar_of(type)], type, operand)


def binary(code: Code, operator: str, type: Type, left: int, right: int) -> int:
    left_type, right_type = code.type_of[left], code.type_of[right]
    if isinstance(left_type, Matrix) or isinstance(right_type, Matrix):
        return _on_matrices(code, operator, type, left, right)
    scalar = scalar_of(left_type)
    floating = scalar in ALL_FLOATS
    if isinstance(left_type, Vector) != isinstance(right_type, Vector):
        if floating and operator == "*":
            operands = (left, right) if isinstance(left_type, Vector) else (right, left)
            return code.op(Op.VectorTimesScalar, type, *operands)
        left, right = code.spread(left, type), code.spread(right, type)
    if operator in ("<<", ">>"):
        right = _shift_amount(code, right, bits_in(scalar) - 1)
    elif operator in ("/", "%") and not floating:
        right = _divisor(code, type, left, right)
        if (
            operator == "%" and scalar in SIGNED_INTEGERS
        ):  # Vulkan leaves the remainder of a negative operand undefined.
            multiple = code.op(Op.IMul, type, code.op(Op.SDiv, type, left, right), right)
            return code.op(Op.ISub, type, left, multiple)
    return code.op(_BINARY[operator][scalar], type, left, right)


def _shift_amount(code: Code, amount: int, mask: int) -> int:
    type = code.type_of[amount]
    if amount in code.known:
        return code.module.numbers(type, [int(each) & mask for each in code.known[amount]])
    return code.op(Op.BitwiseAnd, type, amount, code.module.filled(type, mask))


def _divisor(code: Code, type: Type, left: int, right: int) -> int:
    """Where the division is undefined, WGSL's quotient and remainder are those of a division by one."""
    if right in code.known and not {0, -1}.intersection(code.known[right]):
        return right
    filled, flags = code.module.filled, with_scalar(type, BOOL)
    undefined = code.op(Op.IEqual, flags, right, filled(type, 0))
    if scalar_of(type) in SIGNED_INTEGERS:
        least = code.op(Op.IEqual, flags, left, filled(type, -(1 << (bits_in(scalar_of(type)) - 1))))
        overflows = code.op(Op.LogicalAnd, flags, least, code.op(Op.IEqual, flags, right, filled(type, -1)))
        undefined = code.op(Op.LogicalOr, flags, undefined, overflows)
    return code.op(Op.Select, type, undefined, filled(type, 1), right)


def columns(code: Code, matrix: int) -> list[int]:
    type = code.type_of[matrix]
    assert isinstance(type, Matrix)
    return [code.op(Op.CompositeExtract, column_of(type), matrix, index) for index in range(type.columns)]


def _on_matrices(code: Code, operator: str, type: Type, left: int, right: int) -> int:
    match code.type_of[left], code.type_of[right]:
        case Matrix() as matrix, Matrix() if operator != "*":
            pairs = zip(columns(code, left), columns(code, right), strict=True)
            results = [binary(code, operator, column_of(matrix), *pair) for pair in pairs]
            return code.op(Op.CompositeConstruct, type, *results)
        case Matrix(), Matrix():
            return code.op(Op.MatrixTimesMatrix, type, left, right)
        case Matrix(), Vector():
            return code.op(Op.MatrixTimesVector, type, left, right)
        case Vector(), Matrix():
            return code.op(Op.VectorTimesMatrix, type, left, right)
        case Matrix(), _:
            return code.op(Op.MatrixTimesScalar, type, left, right)
    return code.op(Op.MatrixTimesScalar, type, right, left)
