"""What the start of a path names: something in scope, a declaration, or something predeclared."""

from __future__ import annotations

from shaderbuild.compiler.check.declared import extensions, replacements, shapes
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator
from shaderbuild.compiler.check.declared.meanings import (
    Broken,
    Declared,
    Entity,
    Head,
    Meaning,
    PackName,
    Predeclared,
    TypeName,
)
from shaderbuild.compiler.check.scope import names
from shaderbuild.compiler.check.scope.modules import PREDECLARED, PRELUDE_NAMES
from shaderbuild.compiler.check.scope.names import Found, Lookup, Missing, find
from shaderbuild.compiler.check.scope.predeclared import ENUMERANTS, PREDECLARED_NAMES, UNSUPPORTED
from shaderbuild.compiler.check.scope.suggestions import nearest
from shaderbuild.compiler.intrinsics.overloads import BUILTIN_FUNCTIONS
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree

_TYPE_KINDS = ("struct", "alias", "interface")
_KIND_NAMES = {
    "fn": "a function",
    "overloads": "a function",
    "var": "a variable",
    "const": "a constant",
    "override": "an override",
}


def resolve(ctx: Context, path: tree.Path) -> Head:
    first = path.segments[0]
    if ctx.picked and first in ctx.picked:
        return Head(ctx.picked[first], first, path.segments[1:])
    if len(path.segments) > 1:
        return _resolve_long(ctx, path)
    name, depth = first.name, len(ctx.scopes)
    for scope in reversed(ctx.scopes):
        depth -= 1
        if name in scope:
            return Head(_use(ctx, scope[name], depth, first), first, ())
    return Head(_at_module_scope(ctx, first), first, ())


def _use(ctx: Context, entity: Entity, depth: int, name: tree.Segment) -> Meaning:
    if type(entity) is Broken:
        raise Failure
    if type(entity) is TypeName or type(entity) is PackName or not ctx.functions:
        return entity
    for function in ctx.functions:
        for loop in function.loops:
            if (
                loop.kind == "continuing"
                and loop.scope == depth
                and name.name not in (loop.before_continue or [name.name])
            ):
                message = f"a `continue` skips the declaration of `{name.name}`, which `continuing` uses"
                raise ctx.error("control_flow", message, name)
        if depth < function.first_scope:
            entity = evaluator(ctx).capture(ctx, function, entity, name.name, name)
    return entity


def _at_module_scope(ctx: Context, segment: tree.Segment) -> Meaning:
    name = segment.name
    found = find(ctx.db, Lookup(ctx.module, (name,)))
    if isinstance(found, Found):
        return Declared(replacements.copy_of(ctx, found), found.kind)
    if found.code != "ambiguous_name" and (found.spot is None or names.is_module(ctx.db, Lookup(ctx.module, (name,)))):
        if name in PRELUDE_NAMES:
            return Declared(DeclId(PREDECLARED, name), "interface")
        if name in PREDECLARED_NAMES:
            return extensions.predeclared(ctx, segment)
        if name in shapes.MODE_BOUNDS:
            return Predeclared(name)
        if name in UNSUPPORTED:
            raise ctx.error("unsupported", f"`{name}`: {UNSUPPORTED[name]} are not supported", segment)
    if name in ("self", "Self"):
        where = "a method that takes it" if name == "self" else "an interface or an impl"
        raise ctx.error("unknown_name", f"`{name}` can be used only in {where}", segment)
    in_scope = [each for scope in ctx.scopes for each in scope]
    raise names.unresolved(
        ctx.db, found, ctx.spot(segment), (*in_scope, *PREDECLARED_NAMES, *PRELUDE_NAMES, *shapes.MODE_BOUNDS)
    )


def _resolve_long(ctx: Context, path: tree.Path) -> Head:
    """A generic parameter or `Self` wins, then a module, then a type."""
    segments = path.segments
    first = segments[0]
    for scope in reversed(ctx.scopes):
        if isinstance(entity := scope.get(first.name), TypeName | PackName):
            return Head(entity, first, segments[1:])
    words = tuple([segment.name for segment in segments])
    longest = next((count for count, segment in enumerate(segments, 1) if segment.args is not None), len(segments))
    missing: Missing | None = None
    is_predeclared = first.name in PREDECLARED_NAMES or first.name in PRELUDE_NAMES
    for length in range(longest, 0, -1):
        found = find(ctx.db, Lookup(ctx.module, words[:length]))
        if isinstance(found, Found):
            if length == len(segments) or found.kind in _TYPE_KINDS:
                meaning = Declared(replacements.copy_of(ctx, found), found.kind)
                return Head(meaning, segments[length - 1], segments[length:])
        elif missing is None or _is_likelier(found, missing, length):
            missing = found
    if missing is None or (is_predeclared and missing.name == first.name) or longest == 1:
        return Head(_at_module_scope(ctx, first), first, segments[1:])
    raise names.unresolved(ctx.db, missing, ctx.spot(path))


def _is_likelier(shorter: Missing, longer: Missing, length: int) -> bool:
    """Whether the user meant a type's member, although the path also fails as a module's."""
    if longer.code != "unknown_module":
        return False
    return shorter.code == "visibility" or (shorter.name[:1].isupper() and (length > 1 or shorter.spot is not None))


def describe(meaning: Meaning) -> str:
    if isinstance(meaning, Declared):
        return _KIND_NAMES.get(meaning.kind, "a type")
    if isinstance(meaning, Predeclared):
        usual = "a built-in function" if meaning.name in BUILTIN_FUNCTIONS or meaning.name == "countof" else "a type"
        return next((what for what, listed in ENUMERANTS.items() if meaning.name in listed), usual)
    return (
        "a pack of types" if isinstance(meaning, PackName) else "a type" if isinstance(meaning, TypeName) else "a value"
    )


def is_value(ctx: Context, meaning: Meaning) -> bool:
    if isinstance(meaning, PackName):
        return ctx.params[meaning.index].value is not None
    if isinstance(meaning, Declared):
        return meaning.kind in _KIND_NAMES
    return not isinstance(meaning, Predeclared | TypeName)


def misused(ctx: Context, head: Head, wanted: str, *notes: str) -> Failure:
    is_values = isinstance(head.meaning, PackName) and is_value(ctx, head.meaning)
    message = (
        f"expected {wanted}, but `{head.segment.name}` is {'a pack of values' if is_values else describe(head.meaning)}"
    )
    return ctx.error("type_mismatch", message, head.segment, *notes)


def refuse_arguments(ctx: Context, segment: tree.Segment) -> None:
    if segment.args is not None:
        raise ctx.error("generic_arguments", f"`{segment.name}` takes no generic arguments", segment)


def word(node: tree.Expr) -> str | None:
    """The name, if the expression is nothing else."""
    if isinstance(node, tree.Path) and len(node.segments) == 1 and node.segments[0].args is None:
        return node.segments[0].name
    return None


def enumerant(ctx: Context, node: tree.Expr, what: str) -> str:
    """One of WGSL's predeclared words. A declaration can hide it."""
    while isinstance(node, tree.Parenthesized):
        node = node.inner
    name = word(node)
    if isinstance(node, tree.Path) and (name in ENUMERANTS[what] or name in UNSUPPORTED):
        head = resolve(ctx, node)
        if isinstance(head.meaning, Predeclared):
            return head.meaning.name
        raise misused(ctx, head, what)
    raise ctx.error("invalid_type", f"expected {what}", node, *nearest(name or "", ENUMERANTS[what]))
