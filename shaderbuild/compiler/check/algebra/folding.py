"""Builds expressions, computing those whose operands are known. Faults raise `ConstError` or `NoOverload`."""

from collections.abc import Callable, Sequence
from enum import IntEnum

from shaderbuild.compiler.intrinsics import evaluate
from shaderbuild.compiler.intrinsics.conversions import concretize, conversion_rank
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS, Overload, resolve
from shaderbuild.compiler.intrinsics.signatures import ENTRIES
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import Type

CONVERT = "convert"
"""The `Operation` of an automatic conversion that waits for the instance."""
_AT_RUN_TIME = frozenset({ex.Local, ex.Load})
_AS_THEIR_BASE = (ex.Swizzle, ex.Member, ex.Erase, ex.Expand, ex.Borrow)


class Phase(IntEnum):
    """When an expression's value is known. What waits for an instance counts as const."""

    CONST = 0
    OVERRIDE = 1
    RUNTIME = 2


def phase_of(root: Expr) -> Phase:
    phase, pending = Phase.CONST, [root]
    for node in pending:
        if type(node) is Const or type(node) is ex.Symbolic:
            pass
        elif type(node) is ex.Operation:
            if node.name in BUILTIN_FUNCTIONS and not ENTRIES[node.name][0].const:
                return Phase.RUNTIME
            pending += node.args
        elif type(node) in _AT_RUN_TIME:
            return Phase.RUNTIME
        elif isinstance(node, _AS_THEIR_BASE):
            pending.append(node.base)
        elif type(node) is ex.Construct or (type(node) is ex.Call and node.constant):
            pending += node.args
        elif type(node) is ex.Index:
            pending += (node.base, node.index)
        elif type(node) is ex.Global and type(node.type) is not ty.Reference:
            phase = Phase.OVERRIDE
        else:
            return Phase.RUNTIME
    return phase


def all_const(args: Sequence[Expr]) -> bool:
    for arg in args:
        if type(arg) is not Const and (type(arg) in _AT_RUN_TIME or phase_of(arg) is not Phase.CONST):
            return False
    return True


def _constants(args: Sequence[Expr]) -> list[Const] | None:
    known = [arg for arg in args if type(arg) is Const]
    return known if len(known) == len(args) else None


def convert(value: Expr, target: Type) -> Expr:
    """An automatic conversion to a type without parameters."""
    if value.type == target:
        return value
    if type(value) is Const:
        return evaluate.convert(value, target)
    if isinstance(ty.scalar_of(value.type), ty.Scalar) and conversion_rank(value.type, target) is None:
        raise ConstError(f"expected `{spell(target)}`, but found `{spell(value.type)}`")  # A texel of another format.
    return ex.Operation(target, CONVERT, (value,))


def make_concrete(value: Expr) -> Expr:
    return convert(value, concretize(value.type))


def _resolved(
    name: str, template: tuple[Type, ...], args: Sequence[Expr]
) -> tuple[Overload, Sequence[Expr], list[Const] | None]:
    """With the arguments converted for it, and those again if all are known now."""
    types, is_const = tuple([arg.type for arg in args]), all_const(args)
    overload = resolve(name, template, types, is_const)
    if types != overload.parameters:
        args = [convert(arg, wanted) for arg, wanted in zip(args, overload.parameters, strict=True)]
    return overload, args, _constants(args) if is_const else None


def apply(name: str, template: tuple[Type, ...], args: Sequence[Expr], at: int) -> Expr:
    """An operator or built-in function."""
    overload, args, known = _resolved(name, template, args)
    if overload.const and known is not None:
        return evaluate.fold(name, known, overload.result)
    for position in overload.const_arguments:
        if phase_of(args[position]) is not Phase.CONST:
            raise ConstError(f"argument {position + 1} of `{name}` must be a const-expression")
    if type(overload.result) is ty.Array and isinstance(overload.result.count, ty.Value):
        raise ConstError(f"`{name}` cannot give `{spell(overload.result)}`, an array sized by an override")
    evaluate.check_arguments(name, args)
    return ex.Operation(overload.result, name, tuple(args), at)


def constructor_of(type: Type) -> tuple[str, tuple[Type, ...]]:
    if isinstance(type, ty.Vector):
        return f"vec{type.size}", (type.element,)
    if isinstance(type, ty.Matrix):
        return f"mat{type.columns}x{type.rows}", (type.element,)
    return spell(type), ()


def construct_numbers(name: str, template: tuple[Type, ...], args: Sequence[Expr], at: int) -> Expr:
    """A scalar, vector or matrix."""
    overload, args, known = _resolved(name, template, args)
    if known is not None:
        return evaluate.construct(overload.result, known)
    return ex.Construct(overload.result, tuple(args), at)


def construct(type: Type, args: Sequence[Expr], at: int) -> Expr:
    """A value of a type without parameters. The parts of an array or struct must have their right types."""
    if not args:
        return evaluate.zero(type)
    if isinstance(type, ty.Scalar | ty.Vector | ty.Matrix):
        return construct_numbers(*constructor_of(type), args, at)
    if isinstance(type, ty.Array) and type.count != len(args):
        raise ConstError(f"`{spell(type)}` needs {type.count} elements, but is given {len(args)}")
    known = _constants(args)
    return ex.Construct(type, tuple(args), at) if known is None else Const(type, (), tuple(known))


def member(base: Expr, position: int, type: Type) -> Expr:
    if isinstance(base, Const):
        return base.parts[position] if base.parts else evaluate.zero(type)
    return ex.Member(like(base, type), base, position)


def like(base: Expr, part: Type) -> Type:
    """The type of a part of `base`: a reference if `base` is one."""
    whole = base.type
    return ty.Reference(whole.space, part, whole.access, whole.modes) if type(whole) is ty.Reference else part


def stored(type: Type) -> Type:
    return type.store if isinstance(type, ty.Reference) else type


def elements_of(type: Type) -> tuple[Type, int | None] | None:
    """What indexing gives, and how many there are if that is known. None if it cannot be indexed."""
    match type:
        case ty.Vector(size, element):
            return element, size
        case ty.Matrix(columns, rows, element):
            return ty.Vector(rows, element), columns
        case ty.Array(element, count) | ty.BindingArray(element, count):
            return element, count if isinstance(count, int) else None
    return None


def index(base: Expr, position: Expr, at: int, spell: Callable[[Type], str] = spell) -> Expr:
    if not all_const([position]):
        base = make_concrete(base)
    elements = elements_of(stored(base.type))
    assert elements
    element, count = elements
    if type(position) is Const:
        number = int(position.scalars[0])
        if number < 0 or (count is not None and number >= count):
            raise ConstError(f"index {number} is out of bounds for `{spell(stored(base.type))}`")
        if type(base) is Const and not base.scalars:
            return member(base, number, element)
        if type(base) is Const:
            width = element.size if isinstance(element, ty.Vector) else 1
            return Const(element, base.scalars[number * width : (number + 1) * width])
    return ex.Index(like(base, element), base, make_concrete(position), at)


def swizzle(base: Expr, components: tuple[int, ...]) -> Expr:
    vector = stored(base.type)
    assert isinstance(vector, ty.Vector)
    result = vector.element if len(components) == 1 else ty.Vector(len(components), vector.element)
    if type(base) is Const:
        return Const(result, tuple([base.scalars[each] for each in components]))
    if type(base.type) is ty.Reference and len(components) > 1:
        base = ex.Load(vector, base)
    return ex.Swizzle(like(base, result), base, components)


def components_named(name: str) -> tuple[int, ...] | None:
    for letters in ("xyzw", "rgba"):
        if len(name) <= 4 and not name.strip(letters):
            return tuple([letters.index(letter) for letter in name])
    return None


def decides(operator: str, left: Expr) -> bool:
    """Whether `left` settles a `&&` or `||`, so that the right side is not evaluated."""
    return operator in ("&&", "||") and type(left) is Const and left.scalars == (operator == "||",)
