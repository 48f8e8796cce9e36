"""Overrides and override-expressions.

An override is one specialization constant. If its default is an expression over others, the shader has to know whether
the host has set it. So that constant's own default is a value that no host would give, and that stands for "not set".

`OpSpecConstantOp` has no floating-point arithmetic. A module that needs some has `Trait.COMPUTED_OVERRIDES`: its entry
points work out every override before anything else runs, and the driver folds that away. A size cannot wait so long.
If one needs floats, the module has `Trait.FLOAT_SIZES` too, and its constants compute on their bits.
"""

from collections.abc import Iterable, Sequence
from enum import IntEnum

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op, StorageClass
from shaderbuild.compiler.emit.spirv.constant_code import ConstantCode, NotSpecializable
from shaderbuild.compiler.emit.spirv.declarations import Declarations, words_of
from shaderbuild.compiler.emit.spirv.expressions import Expressions
from shaderbuild.compiler.emit.spirv.fragment import Trait, Unsupported
from shaderbuild.compiler.emit.spirv.operators import binary
from shaderbuild.compiler.emit.unset import unset_value
from shaderbuild.compiler.ir.definitions import Override
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance, Number
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BOOL, F32, U32, Type

_REQUIRED_DEFAULT = 1
"""For an override that the host must set. Unlike zero it is valid as a size."""
_FLOAT_TRAITS = Trait.FLOAT_SIZES | Trait.COMPUTED_OVERRIDES


class _Takes(IntEnum):
    """What it takes to compute a value."""

    INTEGERS = 0
    FLOAT_BITS = 1
    RUN_TIME = 2


def _unsupported_size(size: Expr) -> Unsupported:
    return Unsupported(
        f"SPIR-V cannot compute the size `{Speller().expression(size)}`: the overrides in a workgroup or array size, "
        "and their defaults, cannot use `f16`, matrices, or rarer built-ins such as `atan` and `frexp`"
    )


def size_constant(module: Declarations, size: Expr) -> int:
    """The size of an array or workgroup, as a constant of type u32."""
    code = ConstantCode(module)
    try:
        constant = code.unsigned(code.evaluate(size))
    except NotSpecializable:
        raise _unsupported_size(size) from None
    module.causes |= _FLOAT_TRAITS if code.floats else 0
    return constant


def size_vector(module: Declarations, sizes: Iterable[Expr]) -> list[int]:
    """The three sides of a workgroup."""
    return [*(size_constant(module, size) for size in sizes), module.uint(1), module.uint(1)][:3]


def _is_derived(override: Override) -> bool:
    return unset_value(override) is not None


def _given(module: Declarations, override: Override) -> int:
    """The specialization constant of an override whose default is an expression."""
    return module.symbol(f"{symbol(override.instance).key} given")


def _given_type(override: Override) -> Type:
    """A `bool` has no third value to stand for "not set". Vulkan passes it as a u32 anyway."""
    return U32 if override.type is BOOL else override.type


def _given_or_default(code: Code, override: Override, given: int, default: int) -> int:
    unset = code.module.scalar(_given_type(override), unset_value(override) or 0)
    value = binary(code, "!=", BOOL, given, code.module.uint(0)) if override.type is BOOL else given
    return code.op(Op.Select, override.type, binary(code, "==", BOOL, given, unset), default, value)


def _as_constant(code: ConstantCode, subject: Override | Expr) -> int:
    if not isinstance(subject, Override):
        return code.evaluate(subject)
    assert subject.initializer is not None
    given = code.held(_given(code.module, subject), _given_type(subject))
    return _given_or_default(code, subject, given, code.evaluate(subject.initializer))


def _takes(module: Declarations, subject: Override | Expr, others: dict[Instance, _Takes]) -> _Takes:
    """Of a size or a derived override. An override that is not among `others` takes nothing."""
    trial = ConstantCode(Declarations(module.structs, 0, size_constant), is_trial=True)
    try:
        _as_constant(trial, subject)
    except NotSpecializable:
        return _Takes.RUN_TIME
    own = _Takes.FLOAT_BITS if trial.floats else _Takes.INTEGERS
    return max([own, *[others[each] for each in trial.overrides if each in others]])


def _all_take(module: Declarations, overrides: Sequence[Override]) -> dict[Instance, _Takes]:
    found: dict[Instance, _Takes] = {}
    for override in filter(_is_derived, overrides):
        found[override.instance] = _takes(module, override, found)
    return found


def _held_as(module: Declarations, type: Type) -> Type:
    return U32 if type is F32 and module.has(Trait.FLOAT_SIZES) else type


def _define_settable(module: Declarations, target: int, type: Type, default: Number) -> None:
    type_id = module.type(_held_as(module, type))
    if type is BOOL:
        module.define(Op.SpecConstantTrue if default else Op.SpecConstantFalse, type_id, target)
    else:
        module.define(Op.SpecConstant, type_id, target, *words_of(type, default))
    module.exports.append(target)


def define_override(module: Declarations, override: Override) -> None:
    _define_constant(module, override)
    if module.has(Trait.COMPUTED_OVERRIDES):
        _define_variable(module, override)


def _define_variable(module: Declarations, override: Override) -> None:
    """It starts as the constant where it can, so that entry points need not know of every plain override."""
    (key, name, _), type = symbol(override.instance), override.type
    start = module.symbol(key) if _held_as(module, type) is type and not _is_derived(override) else module.zero(type)
    pointer = module.pointer_type(StorageClass.Private, module.type(type))
    variable = module.define(Op.Variable, pointer, module.symbol(f"{key} value"), StorageClass.Private, start)
    module.name(variable, f"{name}_value")
    module.privates.append(variable)


def _define_constant(module: Declarations, override: Override) -> None:
    target, type, given = module.symbol(symbol(override.instance).key), override.type, override.initializer
    if (unset := unset_value(override)) is None:
        _define_settable(module, target, type, given.scalars[0] if isinstance(given, Const) else _REQUIRED_DEFAULT)
        return
    _define_settable(module, _given(module, override), _given_type(override), unset)
    takes, type_id = _takes(module, override, {}), module.type(_held_as(module, type))
    if takes > _Takes.INTEGERS:
        module.causes |= Trait.COMPUTED_OVERRIDES
    if takes == _Takes.RUN_TIME or (takes == _Takes.FLOAT_BITS and not module.has(Trait.FLOAT_SIZES)):
        module.define(Op.ConstantNull, type_id, target)  # Others' defaults may name it, but nothing reads those.
        return
    code = ConstantCode(module)
    value = _as_constant(code, override)
    value = code.words(value)[0].id if type is F32 else value
    module.define(Op.SpecConstantOp, type_id, target, Op.Select, module.scalar(BOOL, True), value, value)


def _read(code: Code, constant: int, type: Type) -> int:
    code.type_of[constant] = _held_as(code.module, type)
    return code.bitcast(constant, type)


def compute_overrides(code: Code, overrides: Sequence[Override]) -> None:
    """At the start of an entry point, fill the variables that overrides are read from, if the module has them."""
    module = code.module
    if not overrides:
        return
    takes = _all_take(module, overrides)
    has_floats = any(each.type is F32 for each in overrides) or any(takes.values())
    # What a size may stand on is read from its constant, so that the code sees the very same value.
    in_constants = _Takes.FLOAT_BITS if has_floats and module.has(Trait.FLOAT_SIZES) else _Takes.INTEGERS
    for override in overrides if module.has(Trait.COMPUTED_OVERRIDES) else ():
        if override.initializer and takes.get(override.instance, _Takes.INTEGERS) > in_constants:
            given = _read(code, _given(module, override), _given_type(override))
            value = _given_or_default(code, override, given, Expressions(code).value(override.initializer))
        else:
            value = _read(code, module.symbol(symbol(override.instance).key), override.type)
        code.do(Op.Store, code.override_variable(override.instance, override.type), value)


def check_sizes(module: Declarations, sizes: Iterable[Expr], overrides: Sequence[Override]) -> None:
    """Refuse a size that depends, however indirectly, on an override that is only known once the shader runs."""
    sizes = [size for size in sizes if not isinstance(size, Const)]
    others = _all_take(module, overrides) if sizes else {}
    for size in sizes:
        if (takes := _takes(module, size, others)) == _Takes.RUN_TIME:
            raise _unsupported_size(size)
        module.causes |= _FLOAT_TRAITS if takes == _Takes.FLOAT_BITS else 0
