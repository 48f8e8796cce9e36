"""Overrides and override-expressions.

An override is a specialization constant. If its default is an expression over others, the shader has to know whether
the host has set it. So it becomes two constants with one `SpecId` and different defaults, which are equal once set.

`OpSpecConstantOp` has no floating-point arithmetic. A module that needs some has `Trait.COMPUTED_OVERRIDES`: its entry
points work out every override before anything else runs, and the driver folds that away.
"""

from collections.abc import Iterable, Sequence
from functools import partial, reduce

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Glsl, Op
from shaderbuild.compiler.emit.spirv.declarations import Declarations, bits_of
from shaderbuild.compiler.emit.spirv.expressions import Expressions
from shaderbuild.compiler.emit.spirv.fragment import Trait, Unsupported
from shaderbuild.compiler.emit.spirv.operators import binary
from shaderbuild.compiler.ir.definitions import Override
from shaderbuild.compiler.ir.expressions import Const, Expr, Instance, Number
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BOOL, I32, U32, Type, Vector, scalar_of, with_scalar

_SPECIALIZABLE = frozenset(
    Op[name]
    for names in (
        "SNegate Not IAdd ISub IMul UDiv SDiv UMod BitwiseOr BitwiseXor BitwiseAnd",
        "ShiftRightLogical ShiftRightArithmetic ShiftLeftLogical VectorShuffle CompositeExtract Select",
        "LogicalOr LogicalAnd LogicalNot LogicalEqual LogicalNotEqual IEqual INotEqual",
        "ULessThan SLessThan UGreaterThan SGreaterThan",
        "ULessThanEqual SLessThanEqual UGreaterThanEqual SGreaterThanEqual",
    )
    for name in names.split()
)
_PICKS_FIRST_IF = {Glsl.SMin: "<", Glsl.UMin: "<", Glsl.SMax: ">", Glsl.UMax: ">"}
_REDUCTIONS = {Op.All: Op.LogicalAnd, Op.Any: Op.LogicalOr}
_REQUIRED_DEFAULT = 1
"""For an override that the host must set. Unlike zero it is valid as a size."""


class _NotSpecializable(Exception):
    """An expression needs an instruction that `OpSpecConstantOp` lacks."""


class _ConstantCode(Code):
    """Turns each instruction into a specialization constant."""

    branches = False

    def __init__(self, module: Declarations) -> None:
        super().__init__(module)
        self.overrides: set[Instance] = set()

    def override(self, instance: Instance, type: Type) -> int:
        self.overrides.add(instance)
        return self.override_constant(instance, type)

    def raw(self, opcode: Op, type_id: int, *operands: int) -> int:
        raise _NotSpecializable

    def op(self, opcode: Op, type: Type, *operands: int) -> int:
        module = self.module
        if opcode in _SPECIALIZABLE:
            return module.value(Op.SpecConstantOp, type, opcode, *operands)
        if opcode == Op.CompositeConstruct:
            if isinstance(type, Vector):
                operands = tuple(component for operand in operands for component in self.components(operand))
            return module.value(Op.SpecConstantComposite, type, *operands)
        if opcode == Op.Bitcast and {scalar_of(type), scalar_of(self.type_of[operands[0]])} == {I32, U32}:
            return self.op(Op.IAdd, type, operands[0], module.zero(type))
        if opcode in _REDUCTIONS:
            return reduce(partial(self.op, _REDUCTIONS[opcode], type), self.components(operands[0]))
        raise _NotSpecializable

    def glsl(self, function: Glsl, type: Type, *operands: int) -> int:
        if operator := _PICKS_FIRST_IF.get(function):
            return self.op(Op.Select, type, binary(self, operator, with_scalar(type, BOOL), *operands), *operands)
        if function == Glsl.SAbs:
            return self.glsl(Glsl.SMax, type, *operands, self.op(Op.SNegate, type, *operands))
        if function == Glsl.SSign:
            return self.glsl(Glsl.SClamp, type, *operands, self.module.filled(type, -1), self.module.filled(type, 1))
        if function in (Glsl.SClamp, Glsl.UClamp):
            value, low, high = operands
            least, greatest = (Glsl.SMin, Glsl.SMax) if function == Glsl.SClamp else (Glsl.UMin, Glsl.UMax)
            return self.glsl(least, type, self.glsl(greatest, type, value, low), high)
        raise _NotSpecializable


def _unsupported_size(size: Expr) -> Unsupported:
    return Unsupported(
        f"SPIR-V cannot compute the size `{Speller().expression(size)}`: the overrides in a workgroup or array size, "
        "and their defaults, can use only integer and boolean operators, `min`, `max`, `clamp`, `abs` and `select`"
    )


def size_constant(module: Declarations, size: Expr) -> int:
    """The size of an array or workgroup, as a constant of type u32."""
    code = _ConstantCode(module)
    try:
        return code.unsigned(Expressions(code).value(size))
    except _NotSpecializable:
        raise _unsupported_size(size) from None


def size_vector(module: Declarations, sizes: Iterable[Expr]) -> list[int]:
    """The three sides of a workgroup."""
    return [*(size_constant(module, size) for size in sizes), module.uint(1), module.uint(1)][:3]


def _is_derived(override: Override) -> bool:
    return not (override.initializer is None or isinstance(override.initializer, Const))


def _twins(module: Declarations, override: Override) -> list[int]:
    """The two specialization constants of an override whose default is an expression."""
    twins = [module.symbol(f"{symbol(override.instance).key} {which}") for which in ("given", "probe")]
    module.type_of.update(dict.fromkeys(twins, override.type))
    return twins


def _given_or_default(code: Code, override: Override) -> tuple[int, int, int]:
    """The operands of the `OpSelect` that gives a derived override's value."""
    assert override.initializer is not None
    given, probe = _twins(code.module, override)
    return binary(code, "==", BOOL, given, probe), given, Expressions(code).value(override.initializer)


def _overrides_used(module: Declarations, derived: Override) -> set[Instance] | None:
    """Those in the default; None if specialization constants cannot compute it."""
    trial = _ConstantCode(Declarations(module.structs, 0, size_constant))
    try:
        _given_or_default(trial, derived)
    except _NotSpecializable:
        return None
    return trial.overrides


def define_override(module: Declarations, override: Override) -> None:
    type_id = module.type(override.type)

    def settable(target: int, default: Number) -> None:
        if override.type is BOOL:
            module.define(Op.SpecConstantTrue if default else Op.SpecConstantFalse, type_id, target)
        else:
            module.define(Op.SpecConstant, type_id, target, bits_of(override.type, default))
        module.exports.append(target)

    target = module.symbol(symbol(override.instance).key)
    if not _is_derived(override):
        given = override.initializer
        settable(target, given.scalars[0] if isinstance(given, Const) else _REQUIRED_DEFAULT)
        return
    for twin, default in zip(_twins(module, override), (1, 0), strict=True):
        settable(twin, default)
    if _overrides_used(module, override) is None:
        module.causes |= Trait.COMPUTED_OVERRIDES
        module.define(Op.ConstantNull, type_id, target)  # Others' defaults may name it, but nothing reads those.
    else:
        operands = _given_or_default(_ConstantCode(module), override)
        module.define(Op.SpecConstantOp, type_id, target, Op.Select, *operands)


def compute_overrides(code: Code, overrides: Sequence[Override]) -> None:
    """At the start of an entry point, fill the variables that overrides are read from, if the module has them."""
    if overrides and code.module.has(Trait.COMPUTED_OVERRIDES):
        for override in overrides:
            if _is_derived(override):
                value = code.op(Op.Select, override.type, *_given_or_default(code, override))
            else:
                value = code.override_constant(override.instance, override.type)
            code.do(Op.Store, code.override_variable(override.instance, override.type), value)


def check_sizes(module: Declarations, sizes: Iterable[Expr], overrides: Sequence[Override]) -> None:
    """Refuse a size that depends, however indirectly, on an override that is only known once the shader runs."""
    computed: set[Instance] = set()
    for override in filter(_is_derived, overrides):
        used = _overrides_used(module, override)
        if used is None or used & computed:
            computed.add(override.instance)
    for size in sizes if computed else ():
        trial = _ConstantCode(Declarations(module.structs, 0, size_constant))
        size_constant(module, size)
        Expressions(trial).value(size)
        if trial.overrides & computed:
            raise _unsupported_size(size)
