"""The errors that a constant argument causes, even if the call's other arguments are known only at run time."""

from collections.abc import Callable, Sequence

from shaderbuild.compiler.intrinsics.arithmetic import INTEGER_RANGES, ConstError, Number, show
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.types import (
    ABSTRACT_FLOAT,
    ABSTRACT_INT,
    F16,
    F32,
    F64,
    I32,
    Type,
    Vector,
    bits_in,
    scalar_of,
)

_Rule = Callable[[Sequence[Expr]], None]

_LARGEST_EXPONENTS: dict[Type, int] = {F16: 16, F32: 128, F64: 1024, ABSTRACT_FLOAT: 1024}


def _known(argument: Expr) -> Sequence[Number]:
    return argument.scalars if isinstance(argument, Const) else ()


def _in_range(what: str, index: int, low: int, high: int) -> _Rule:
    def check(arguments: Sequence[Expr]) -> None:
        for value in _known(arguments[index]):
            if not low <= value <= high:
                raise ConstError(f"{what} must be from {low} to {high}, but is {value}")

    return check


_texel_offset = _in_range("each component of a texture offset", -1, -8, 7)
_component = _in_range("the component to gather", 0, 0, 3)


def _divisor(arguments: Sequence[Expr]) -> None:
    if 0 in _known(arguments[1]) and scalar_of(arguments[1].type) in INTEGER_RANGES:
        raise ConstError("division by zero")


def _shift(arguments: Sequence[Expr]) -> None:
    if (scalar := scalar_of(arguments[0].type)) is not ABSTRACT_INT:
        _in_range(f"the shift count of a {bits_in(scalar)}-bit integer", 1, 0, bits_in(scalar) - 1)(arguments)


def _clamp(arguments: Sequence[Expr]) -> None:
    for low, high in zip(_known(arguments[1]), _known(arguments[2]), strict=False):
        if low > high:
            raise ConstError(f"the low bound of `clamp`, {show(low)}, is greater than its high bound, {show(high)}")


def _smoothstep(arguments: Sequence[Expr]) -> None:
    for low, high in zip(_known(arguments[0]), _known(arguments[1]), strict=False):
        if low == high:
            raise ConstError(f"the edges of `smoothstep` must differ, but both are {show(low)}")


def _ldexp(arguments: Sequence[Expr]) -> None:
    largest = _LARGEST_EXPONENTS.get(scalar_of(arguments[0].type))
    for exponent in _known(arguments[1]):
        if largest is not None and exponent > largest:
            raise ConstError(f"the exponent of `ldexp` must be at most {largest}, but is {exponent}")


def _bit_range(arguments: Sequence[Expr]) -> None:
    width = bits_in(scalar_of(arguments[0].type))
    for offset, count in zip(_known(arguments[-2]), _known(arguments[-1]), strict=False):
        if offset + count > width:
            raise ConstError(f"{count} bits from offset {offset} do not fit in a {width}-bit integer")


def _sample(arguments: Sequence[Expr]) -> None:
    last = arguments[-1].type
    if isinstance(last, Vector) and last.element is I32:  # When sampling, no other argument is an integer vector.
        _texel_offset(arguments)


def _gather(arguments: Sequence[Expr]) -> None:
    _component(arguments)
    _sample(arguments)


_RULES: dict[str, _Rule] = {
    "/": _divisor,
    "%": _divisor,
    "<<": _shift,
    ">>": _shift,
    "clamp": _clamp,
    "smoothstep": _smoothstep,
    "ldexp": _ldexp,
    "extractBits": _bit_range,
    "insertBits": _bit_range,
    "textureGather": _gather,
    "textureGatherCompare": _sample,
    **{f"textureSample{mode}": _sample for mode in ("", "Bias", "Compare", "CompareLevel", "Grad", "Level")},
    "quadBroadcast": _in_range("the id of an invocation in a quad", 1, 0, 3),
    "subgroupBroadcast": _in_range("the id of an invocation in a subgroup", 1, 0, 127),
    "subgroupShuffle": _in_range("the id of an invocation in a subgroup", 1, 0, 127),
    "subgroupShuffleDown": _in_range("the delta of a shuffle", 1, 0, 127),
    "subgroupShuffleUp": _in_range("the delta of a shuffle", 1, 0, 127),
    "subgroupShuffleXor": _in_range("the mask of a shuffle", 1, 0, 127),
}


def check_arguments(name: str, arguments: Sequence[Expr]) -> None:
    """Raises `ConstError` if the constants among the arguments of a resolved call are out of range."""
    if rule := _RULES.get(name):
        rule(arguments)
