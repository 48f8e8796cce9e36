"""The numbers in attributes, which may depend on generic arguments."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir.checked import Amount
from shaderbuild.compiler.ir.expressions import Const
from shaderbuild.compiler.ir.types import ABSTRACT_INT, Value
from shaderbuild.compiler.specialize.frame import Frame

DEPENDS_ON_OVERRIDE = "this must be a const-expression, but a generic argument in it is an override-expression"
_LARGEST = 2**31 - 1


def number(frame: Frame, amount: Amount | None, attribute: str, least: int = 0, most: int = 2**32 - 1) -> int | None:
    if amount is None:
        return None
    try:
        value = frame.type(terms.as_value(amount.value))
    except ConstError as error:
        raise frame.error("const_evaluation", str(error), amount.at) from None
    if not (isinstance(value, Value) and isinstance(value.expression, Const)):
        raise frame.error("not_constant", DEPENDS_ON_OVERRIDE, amount.at)
    found = int(value.expression.scalars[0])
    most = min(most, _LARGEST) if value.expression.type is ABSTRACT_INT else most
    if not least <= found <= most:
        raise frame.error("attribute", f"`@{attribute}` must be from {least} to {most}, but is {found}", amount.at)
    return found
