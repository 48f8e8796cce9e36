"""Overload resolution for everything in `table.py`."""

from functools import lru_cache
from typing import NamedTuple, TypeAlias, cast

from shaderbuild.compiler.intrinsics.conversions import conversion_rank, is_abstract
from shaderbuild.compiler.intrinsics.signatures import ENTRIES, Pattern, Signature, signatures_of
from shaderbuild.compiler.intrinsics.table import FUNCTIONS
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Stage
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.textures import channel_type
from shaderbuild.compiler.ir.types import Scalar, Type

BUILTIN_FUNCTIONS = frozenset(name for entry in FUNCTIONS for name in entry.names.split())

_NOTES = 5
_SCALARS = {scalar.value: scalar for scalar in Scalar}
_FREE_VARIABLES = frozenset("NCRKE")

_Term: TypeAlias = Type | str | int
"""What a pattern is matched against: a type, an address space, an access mode or a size."""


class Overload(NamedTuple):
    parameters: tuple[Type, ...]
    result: Type
    const: bool
    must_use: bool
    extension: str
    """What must be enabled, if anything."""
    const_arguments: tuple[int, ...]
    """The indices of the arguments that must be const-expressions."""


class NoOverload(Exception):
    def __init__(self, message: str, notes: tuple[str, ...]) -> None:
        super().__init__(message, notes)
        self.message = message
        self.notes = notes


def stages_of(name: str) -> frozenset[Stage] | None:
    """The stages that may call a built-in; None if all may."""
    entries = ENTRIES.get(name)
    return entries[0].stages if entries else None


@lru_cache(maxsize=1 << 14)
def resolve(name: str, template: tuple[Type, ...], arguments: tuple[Type, ...], all_const: bool) -> Overload:
    """The overload of a built-in, operator or constructor that needs the least conversion. Raises `NoOverload`.

    Abstract numbers exist only at compile time, so unless `all_const` holds the overload has none.
    """
    best: Overload | None = None
    best_rank = 0
    for signature in _candidates(name, (*template, *arguments)):
        if len(signature.parameters) != len(arguments) or len(signature.template) != len(template):
            continue
        overload = _instantiate(signature, template, arguments, all_const)
        if overload is not None:
            rank = sum(conversion_rank(*pair) or 0 for pair in zip(arguments, overload.parameters, strict=True))
            if best is None or rank < best_rank:
                best, best_rank = overload, rank
            if rank == 0:
                break
    if best is None:
        raise _mismatch(name, template, arguments)
    return best


def _candidates(name: str, types: tuple[Type, ...]) -> tuple[Signature, ...]:
    """A call in standard WGSL never comes to use an extension, nor hears of one."""
    return signatures_of(name, ENTRIES[name][0].vendor or any(map(_is_extended, types)))


def _is_extended(type: Type) -> bool:
    if isinstance(type, ty.Pointer) and isinstance(type.store, ty.Atomic):
        return type.space == "task_payload" or type.store.element not in (ty.I32, ty.U32)
    if isinstance(type, ty.Texture):
        return type.access == "atomic" or channel_type(type) is ty.U64
    return ty.scalar_of(type) in ty.WIDE_SCALARS


class _Matcher:
    """Narrows down what the variables of one signature can stand for."""

    def __init__(self, signature: Signature) -> None:
        self._options: dict[str, tuple[_Term, ...]] = dict(signature.variables)

    def match(self, pattern: Pattern, term: _Term, exact: bool = False) -> bool:
        head = pattern.head
        if head in self._options:
            options = tuple(option for option in self._options[head] if _fits(term, option, exact))
            if options:
                self._options[head] = options
            return bool(options)
        if head in _FREE_VARIABLES:
            self._options[head] = (term,)
            return True
        if head in _SCALARS:
            return _fits(term, _SCALARS[head], exact)
        found, operands = _take_apart(term)
        return (
            found == head
            and len(operands) == len(pattern.operands)
            and all(self.match(*pair, exact) for pair in zip(pattern.operands, operands, strict=True))
        )

    def drop_abstract(self) -> bool:
        """Leaves only concrete choices, and tells whether each variable still has one."""
        for variable, options in self._options.items():
            self._options[variable] = tuple(o for o in options if not (isinstance(o, Scalar) and is_abstract(o)))
        return all(self._options.values())

    def build(self, pattern: Pattern) -> Type:
        head, operands = pattern
        if head in self._options:
            return cast(Type, self._options[head][0])
        if head == "vec":
            return ty.Vector(self._size(operands[0]), self.build(operands[1]))
        if head == "mat":
            return ty.Matrix(self._size(operands[0]), self._size(operands[1]), self.build(operands[2]))
        return _SCALARS.get(head) or ty.Struct(ty.DeclId("", head), tuple(map(self.build, operands)))

    def _size(self, pattern: Pattern) -> int:
        return int(pattern.head) if pattern.head.isdigit() else cast(int, self._options[pattern.head][0])


def _fits(term: _Term, option: _Term, exact: bool) -> bool:
    if isinstance(term, Scalar) and isinstance(option, Scalar) and not exact:
        return conversion_rank(term, option) is not None
    return term == option


def _take_apart(term: _Term) -> tuple[str, tuple[_Term, ...]]:
    """The term in the form of a pattern."""
    match term:
        case ty.Vector(size, element):
            return "vec", (size, element)
        case ty.Matrix(columns, rows, element):
            return "mat", (columns, rows, element)
        case ty.Texture(kind, sampled, format, access):
            return kind, (channel_type(term), access) if format else (sampled,) if sampled else ()
        case ty.Sampler(comparison):
            return "sampler_comparison" if comparison else "sampler", ()
        case ty.Pointer(space, store, access):
            return "ptr", (space, store, access)
        case ty.Atomic(element):
            return "atomic", (element,)
        case ty.Array(element, None):
            return "array", (element,)
        case ty.RayQuery():
            return "ray_query", ()
        case ty.Struct(decl) if decl in ty.RAY_STRUCTS:
            return decl.name, ()
        case str() | int():
            return str(term), ()
    return "", ()


def _instantiate(
    signature: Signature, template: tuple[Type, ...], arguments: tuple[Type, ...], all_const: bool
) -> Overload | None:
    matcher, entry = _Matcher(signature), signature.entry
    pairs = list(zip(signature.parameters, arguments, strict=True))
    if not (
        all(matcher.match(*pair, exact=True) for pair in zip(signature.template, template, strict=True))
        and all(matcher.match(*pair) for pair in pairs)
        and (all_const or matcher.drop_abstract())
    ):
        return None
    parameters = tuple(matcher.build(pattern) if is_abstract(argument) else argument for pattern, argument in pairs)
    result = matcher.build(signature.result) if signature.result else ty.VOID
    if not _loadable(result):
        return None
    must_use = entry.must_use and signature.result is not None
    return Overload(parameters, result, entry.const, must_use, entry.extension, signature.const_arguments)


def _loadable(result: Type) -> bool:
    """Rules out what `E` must not be as a result. A struct's members are not known here, and are left to the caller."""
    if isinstance(result, ty.Array):
        return result.count is not None and _loadable(result.element)
    return not isinstance(result, ty.Atomic)


def _mismatch(name: str, template: tuple[Type, ...], arguments: tuple[Type, ...]) -> NoOverload:
    spelled = [f"`{spell(argument)}`" for argument in arguments]
    if name.isidentifier():
        callee = f"{name}<{', '.join(map(spell, template))}>" if template else name
        kind = "overload" if name in BUILTIN_FUNCTIONS else "constructor"
        message = f"no {kind} of `{callee}` takes ({', '.join(map(spell, arguments))})"
    else:
        message = f"the operator `{name}` does not apply to {' and '.join(spelled)}"
    candidates = _candidates(name, (*template, *arguments))
    candidates = tuple(each for each in candidates if len(each.template) == len(template)) or candidates
    closest = sorted(candidates, key=lambda each: -_closeness(each, template, arguments))
    notes = [f"candidate: {_describe(name, each)}" for each in closest[:_NOTES]]
    return NoOverload(message, tuple(notes))


def _closeness(signature: Signature, template: tuple[Type, ...], arguments: tuple[Type, ...]) -> int:
    """Points for each argument that fits or at least has the right shape, less some for a wrong count."""
    matcher = _Matcher(signature)
    score = -3 * abs(len(signature.parameters) - len(arguments))
    score += sum(4 * matcher.match(*pair, exact=True) for pair in zip(signature.template, template, strict=False))
    for pattern, argument in zip(signature.parameters, arguments, strict=False):
        is_scalar = pattern.head in _SCALARS or pattern.head in signature.variables
        same_shape = is_scalar if isinstance(argument, Scalar) else _take_apart(argument)[0] == pattern.head
        # Users pick the texture first, and then look for the arguments that go with it.
        score += same_shape * (16 if isinstance(argument, ty.Texture) else 2) + 2 * matcher.match(pattern, argument)
    return score


def _describe(name: str, signature: Signature) -> str:
    clauses = [
        f"{variable} is {', '.join(options[:-1])}{' or ' if options[1:] else ''}{options[-1]}"
        for variable, options in signature.variables.items()
    ]
    callee = name if name.isidentifier() else f"operator {name} "
    return f"`{callee}{signature.text}`" + (f" where {'; '.join(clauses)}" if clauses else "")
