"""How SPIR-V tells that the host has not set an override. Reflection shows it too."""

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir.definitions import Override
from shaderbuild.compiler.ir.types import BOOL, F16

_UNSET_INTEGER = 0x7A5C3E19
_UNSET_FLOAT = -float.fromhex("0x1.5c3e18p+100")
_UNSET_HALF = -65376.0


def unset_value(override: Override) -> ex.Number | None:
    """If its default is an expression, the value by which its specialization constant says that it is not set."""
    if override.initializer is None or isinstance(override.initializer, ex.Const):
        return None
    if override.type is BOOL:
        return 2
    if str(override.type).startswith("f"):
        return _UNSET_HALF if override.type is F16 else _UNSET_FLOAT
    return _UNSET_INTEGER
