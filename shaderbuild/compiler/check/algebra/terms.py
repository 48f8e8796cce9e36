"""Walks, rebuilds and orders types."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from math import copysign
from typing import Any, TypeAlias, TypeGuard

from msgspec.structs import replace

from shaderbuild.compiler.check.algebra import const_calls, folding, modes, polynomials
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.generics import Conforms, Constraint, Equal, HasMember, Within
from shaderbuild.compiler.ir.types import Param, Projection, Type

Rewrite: TypeAlias = Callable[[Type], Type]

ELEMENT, WIDTH, LENGTH = "Element", "WIDTH", "LENGTH"


def is_variable(term: Type) -> bool:
    return type(term) is Param or type(term) is Projection


def is_existential(term: object) -> TypeGuard[ty.Struct]:
    return type(term) is ty.Struct and term.decl == ty.EXISTENTIAL


def interfaces_in(existential: ty.Struct) -> list[ty.Interface]:
    return [arg for arg in existential.args if isinstance(arg, ty.Interface)]


def is_function_value(term: Type) -> TypeGuard[ty.Struct]:
    return type(term) is ty.Struct and "$" in term.decl.name


def elements(pack: Type) -> tuple[Type, ...]:
    assert isinstance(pack, ty.Pack)
    return pack.elements


def tuple_of(members: Iterable[Type]) -> ty.Struct:
    return ty.Struct(ty.TUPLE, (ty.Pack(tuple(members)),))


def shape_element(shape: Type) -> Type | None:
    """The one type inside a vector, matrix, array, atomic or pointer."""
    if isinstance(shape, ty.Vector | ty.Matrix | ty.Array | ty.Atomic):
        return shape.element
    return shape.store if isinstance(shape, ty.Pointer | ty.Reference) else None


def inner_type(option: Type) -> Type | None:
    """What `::Element` gives, unless that is the type itself."""
    return shape_element(option) or modes.channel_of(option)


def measure(shape: Type, name: str) -> ty.Value | None:
    """The `WIDTH` of a scalar or vector, or the `LENGTH` of an array."""
    if name == WIDTH and isinstance(shape, ty.Scalar | ty.Vector):
        return count_as_value(shape.size if isinstance(shape, ty.Vector) else 1)
    if name == LENGTH and isinstance(shape, ty.Array) and shape.count:
        return as_value(ex.Construct(ty.U32, (count_as_value(shape.count).expression,)))
    return None


def measure_of(subject: Type, name: str) -> ty.Value:
    return ty.Value(ex.Symbolic(ty.U32, Projection(subject, None, name)))


def with_element(shape: Any, element: Type) -> Type:
    field = "store" if isinstance(shape, ty.Pointer | ty.Reference) else "element"
    rebuilt: Type = replace(shape, **{field: element})
    return rebuilt


def element_of(subject: Type) -> Projection:
    return Projection(subject, None, ELEMENT)


def _types_in_constant(root: Expr) -> Iterator[Type]:
    yield root.type
    match root:
        case ex.Symbolic(_, term):
            yield term
        case ex.Operation(args=args) | ex.Construct(args=args):
            for arg in args:
                yield from _types_in_constant(arg)
        case ex.Index(_, base, position):
            yield from (*_types_in_constant(base), *_types_in_constant(position))
        case ex.Member(_, base) | ex.Swizzle(_, base):
            yield from _types_in_constant(base)


def children(term: Type) -> Sequence[Type]:
    match term:
        case ty.Array(element, ty.Value() as count):
            return element, count
        case ty.Vector() | ty.Matrix() | ty.Array() | ty.Atomic() | ty.BindingArray():
            return (term.element,)
        case ty.Pointer() | ty.Reference():
            return (term.store, *term.modes)
        case ty.Expansion(inner) | ty.Texture(_, inner) if inner:
            return (inner,)
        case ty.Texture():
            return term.modes
        case ty.Struct(_, inner) | ty.Interface(_, inner) | ty.Pack(inner) | ty.Choice(inner):
            return inner
        case Projection(base, interface):
            return (base, interface) if interface else (base,)
        case ty.Value(expression):
            return list(_types_in_constant(expression))
    return ()


def _waits_for_instance(value: Expr) -> bool:
    return not isinstance(value, Const) and folding.phase_of(value) is folding.Phase.CONST


@lru_cache(maxsize=1 << 14)
def is_concrete(term: Type) -> bool:
    """Whether nothing in it waits for substitution or for an impl."""
    if isinstance(term, Param | Projection | ty.Choice | ty.Expansion):
        return False
    if isinstance(term, ty.Value) and _waits_for_instance(term.expression):
        return False
    return all(is_concrete(child) for child in children(term))


@lru_cache(maxsize=1 << 14)
def size_of_term(term: Type) -> int:
    return 1 + sum([size_of_term(child) for child in children(term)])


@lru_cache(maxsize=1 << 14)
def params_in(term: Type) -> frozenset[int]:
    if isinstance(term, Param):
        return frozenset((term.index,))
    own = frozenset(term.packs if isinstance(term, ty.Expansion) else ())
    return own.union(*[params_in(child) for child in children(term)])


def free_packs(term: Type, packs: Sequence[int]) -> list[int]:
    """The pack parameters of which `term` has a single element."""
    if isinstance(term, Param):
        return [term.index] if term.index in packs and term.level == 0 else []
    inner = [each for each in packs if each not in term.packs] if isinstance(term, ty.Expansion) else packs
    return sorted({each for child in children(term) for each in free_packs(child, inner)}) if inner else []


def contains(term: Type, part: Type) -> bool:
    return term == part or any(contains(child, part) for child in children(term))


def flatten(members: Iterable[Type]) -> tuple[Type, ...]:
    return tuple([each for member in members for each in (member.elements if type(member) is ty.Pack else (member,))])


def as_value(expression: Expr) -> ty.Value:
    """An expression as a generic argument: equal however and wherever it was written."""
    return _value(_map_constant(expression, lambda term: term))


def _value(expression: Expr) -> ty.Value:
    if _waits_for_instance(expression):
        expression = polynomials.simplified(expression)
    if not isinstance(expression, Const):
        return ty.Value(expression)
    signs = [str(at) for at, each in enumerate(_scalars(expression)) if each == 0 and copysign(1, each) < 0]
    return ty.Value(expression, " ".join(signs)) if signs else ty.Value(_without_zeros(expression))


def _scalars(value: Const) -> Iterator[ex.Number]:
    yield from value.scalars
    for part in value.parts:
        yield from _scalars(part)


def _without_zeros(value: Const) -> Const:
    """`Pair(0, 0)` as `Pair()`."""
    if not value.parts:
        return value
    return Const(value.type, (), tuple(map(_without_zeros, value.parts)) if any(_scalars(value)) else ())


def as_term(term: Type) -> Type:
    """A value that is just a parameter or an associated constant, as that variable."""
    if isinstance(term, ty.Value) and isinstance(term.expression, ex.Symbolic) and is_variable(term.expression.term):
        return term.expression.term
    return term


def as_count(size: ty.Value) -> int | ty.Value:
    value = size.expression
    if _waits_for_instance(value):
        value = polynomials.simplified_size(value)
    match value:
        case Const(_, (count,)) if count <= 0:
            raise ConstError(f"an array's size must be positive, but this one is {count}")
        case Const(_, (count,)):
            return int(count)
    while (operand := polynomials.converted_integer(value)) and operand.type in polynomials.WRAPPING:
        value = operand  # An override that was inferred for a parameter of the other type.
    return ty.Value(value)


def count_as_value(count: int | ty.Value) -> ty.Value:
    return ty.Value(Const(ty.U32, (count,))) if isinstance(count, int) else count


def skeleton(term: Type) -> object:
    """What is left of a type without its children."""
    match term:
        case ty.Struct(decl) | ty.Interface(decl):
            return type(term), decl
        case ty.Array(_, count):
            return ty.Array, count if isinstance(count, int) else type(count)
        case ty.Pack():
            return ty.Pack
        case ty.Value() | Projection() | ty.Choice():
            return term
    return map_children(term, lambda _: ty.VOID)


def length_of(members: Sequence[Type]) -> Expr:
    """`countof`, in a form that depends on nothing but the lengths."""
    packs = sorted([member.packs[0] for member in members if isinstance(member, ty.Expansion)])
    total: Expr = Const(ty.U32, (len(members) - len(packs),))
    for pack in packs:
        length = ex.Symbolic(ty.U32, ty.Pack((ty.Expansion(Param(pack), (pack,)),)))
        total = ex.Operation(ty.U32, "+", (total, length))
    return polynomials.simplified(total)


def _map_constant(root: Expr, rewrite: Rewrite) -> Expr:
    """Rewrite the types in a const-expression, compute what can now be computed, and drop positions."""
    if isinstance(root, Const):
        return root
    type = rewrite(root.type)
    match root:
        case ex.Symbolic(_, term):
            term = rewrite(term)
            if isinstance(term, ty.Value):
                return folding.convert(term.expression, type) if is_concrete(type) else term.expression
            return length_of(term.elements) if isinstance(term, ty.Pack) else ex.Symbolic(type, term)
        case ex.Call():
            return _map_constant(ex.Symbolic(root.type, const_calls.as_term(root)), rewrite)
        case ex.Global(_, instance):
            return ex.Global(type, instance)
        case ex.Member(_, base, position):
            return folding.member(_map_constant(base, rewrite), position, type)
        case ex.Swizzle(_, base, components):
            base = _map_constant(base, rewrite)
            return folding.swizzle(base, components) if isinstance(base, Const) else ex.Swizzle(type, base, components)
        case ex.Index(_, base, chosen):
            base, chosen = _map_constant(base, rewrite), _map_constant(chosen, rewrite)
            return folding.index(base, chosen, 0) if isinstance(base, Const) else ex.Index(type, base, chosen)
        case ex.Construct(_, operands):
            args = tuple([each for arg in operands for each in _map_operand(arg, rewrite)])
            return folding.construct(type, args, 0) if _ready(type, args) else ex.Construct(type, args)
        case ex.Operation(_, name, operands):
            if folding.decides(name, first := _map_constant(operands[0], rewrite)):
                return first
            args = (first, *[_map_constant(arg, rewrite) for arg in operands[1:]])
            if not _ready(type, args):
                return ex.Operation(type, name, args)
            if name == folding.CONVERT:
                return folding.convert(first, type)
            return folding.apply(name, (type,) if name == "bitcast" else (), args, 0)
    raise ConstError("existentials and `expand` cannot be part of a generic argument or an associated constant")


def _map_operand(operand: Expr, rewrite: Rewrite) -> Iterator[Expr]:
    """A `Symbolic` of an `Expansion` stands for a value for each element of a pack."""
    if not (isinstance(operand, ex.Symbolic) and isinstance(operand.term, ty.Expansion)):
        yield _map_constant(operand, rewrite)
        return
    for each in flatten([rewrite(operand.term)]):
        yield each.expression if isinstance(each, ty.Value) else spread(each)


def spread(values: Type) -> Expr:
    assert isinstance(values, ty.Expansion) and isinstance(values.pattern, ty.Value)
    return ex.Symbolic(ty.Expansion(values.pattern.expression.type, values.packs), values)


def _ready(type: Type, args: Sequence[Expr]) -> bool:
    return is_concrete(type) and all(is_concrete(arg.type) for arg in args)


def map_children(term: Type, rewrite: Rewrite) -> Type:
    match term:
        case ty.Array(element, ty.Value() as count):
            size = rewrite(count)
            assert isinstance(size, ty.Value)
            return ty.Array(rewrite(element), as_count(size))
        case ty.Vector() | ty.Matrix() | ty.Array() | ty.Atomic() | ty.BindingArray():
            return with_element(term, rewrite(term.element))
        case ty.Pointer(modes=(_, _)) | ty.Reference(modes=(_, _)):
            return with_element(modes.with_modes(term, *map(rewrite, term.modes)), rewrite(term.store))
        case ty.Pointer(_, store) | ty.Reference(_, store):
            return with_element(term, rewrite(store))
        case ty.Texture(modes=(_, _)):
            return modes.with_modes(term, *map(rewrite, term.modes))
        case ty.Texture(kind, sampled) if sampled:
            return ty.Texture(kind, rewrite(sampled))
        case ty.Struct(ty.EXISTENTIAL, args):
            return ty.Struct(ty.EXISTENTIAL, tuple(sorted({rewrite(arg) for arg in args}, key=order)))
        case ty.Struct(decl, args, known):
            return ty.Struct(decl, tuple([rewrite(arg) for arg in args]), known)
        case ty.Interface():
            return map_interface(term, rewrite)
        case ty.Value(expression):
            return _value(_map_constant(expression, rewrite))
        case Projection(base, interface, name):
            return Projection(rewrite(base), interface and map_interface(interface, rewrite), name)
        case ty.Choice(subjects, rows):
            chosen = tuple([rewrite(subject) for subject in subjects])
            return dict(rows).get(chosen) or ty.Choice(chosen, rows)
        case ty.Pack(members):
            return ty.Pack(flatten([rewrite(member) for member in members]))
        case ty.Expansion(pattern, packs):
            return ty.Expansion(rewrite(pattern), packs)
    return term


def map_interface(interface: ty.Interface, rewrite: Rewrite) -> ty.Interface:
    return ty.Interface(interface.decl, tuple([rewrite(arg) for arg in interface.args]))


def map_constraint(constraint: Constraint, rewrite: Rewrite) -> Constraint:
    subject = as_term(rewrite(constraint.subject))
    match constraint:
        case Conforms(_, interface):
            return Conforms(subject, map_interface(interface, rewrite))
        case Within(_, options):
            return Within(subject, tuple([rewrite(option) for option in options]))
        case Equal(_, other):
            return Equal(subject, as_term(rewrite(other)))
        case HasMember(_, name):
            return HasMember(subject, name)


def constraint_terms(constraint: Constraint) -> ty.Pack:
    """All of a constraint's types, as one term to search."""
    match constraint:
        case Conforms(subject, other) | Equal(subject, other):
            return ty.Pack((subject, other))
        case Within(subject, options):
            return ty.Pack((subject, *options))
    return ty.Pack((constraint.subject,))


@lru_cache(maxsize=1 << 12)
def order(term: Type) -> tuple[Any, ...]:
    """Parameters first, by position; then all else by qualified name, segment by segment, a prefix first."""
    if isinstance(term, Param):
        return 0, term.index, term.level
    if isinstance(term, Projection):
        base = order(term.base)
        step = (term.name, order(term.interface) if term.interface else ())
        return (*base, step) if base[0] == 1 else (1, base, step)
    return 2, _name_of(term), tuple(map(order, children(term))), _numbers_in(term), repr(term)


def _name_of(term: Type) -> tuple[str, ...]:
    match term:
        case ty.Struct(decl) | ty.Interface(decl):
            return (*filter(None, decl.module.split("::")), decl.name)
        case ty.Scalar():
            return (term.value,)
        case ty.Enumerant(name):
            return (name,)
        case ty.Vector(size):
            return (f"vec{size}",)
        case ty.Matrix(columns, rows):
            return (f"mat{columns}x{rows}",)
    return (type(term).__name__.lower(),)


def _numbers_in(term: Type) -> tuple[ex.Number, ...]:
    match term:
        case ty.Array(_, int(count)):
            return (count,)
        case ty.Value(Const(_, scalars)):
            return scalars
    return ()


def agree(left: Type, right: Type) -> bool:
    """Equal, but for which of several equally long packs each pattern is said to repeat over."""
    if left == right or is_concrete(left) or is_concrete(right):
        return left == right
    if isinstance(left, ty.Expansion) and isinstance(right, ty.Expansion):
        return not set(left.packs).isdisjoint(right.packs) and agree(left.pattern, right.pattern)
    ours, theirs = children(left), children(right)
    return len(ours) == len(theirs) and skeleton(left) == skeleton(right) and all(map(agree, ours, theirs))


def is_override_sized(array: ty.Array) -> bool:
    return isinstance(array.count, ty.Value) and folding.phase_of(array.count.expression) is folding.Phase.OVERRIDE
