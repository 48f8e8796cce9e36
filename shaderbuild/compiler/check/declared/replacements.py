"""Module specialization: `import ... with`, and the manifest's `set`."""

from __future__ import annotations

from contextlib import suppress

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.declared import bounds, declarations, headers, paths, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator
from shaderbuild.compiler.check.declared.meanings import Declared
from shaderbuild.compiler.check.scope import modules, names
from shaderbuild.compiler.check.scope.impl_index import merged
from shaderbuild.compiler.check.scope.mentions import Reach, specialized, targets_reached
from shaderbuild.compiler.check.scope.names import Found, Through
from shaderbuild.compiler.intrinsics.conversions import conversion_rank, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import SUBJECT, Bound, Within
from shaderbuild.compiler.ir.types import Choice, DeclId, Node, Replacement, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Remark, Spot, failure
from shaderbuild.compiler.syntax import tree

SET = "@replacements"


class Replaced(Node, frozen=True):
    """A mark: this is where a replacement is written."""

    replacement: Replacement
    spot: Spot


class Specialized(Node, frozen=True):
    """A mark: the variant uses this module with these replacements, so its assertions must hold for them."""

    copy: DeclId


def copy_of(ctx: Context, found: Found) -> DeclId:
    """The copy of a declaration that the one being checked means."""
    inherited = ctx.decl.replaced
    if not (inherited or found.through):
        return found.decl
    groups = [
        replacements_at(ctx.db, Through(specialized(ctx.db, each.statement, inherited), each.module))
        for each in found.through
    ]
    return copy_with(ctx.db, found.decl, merged(inherited, *groups))


def copy_with(db: Database, decl: DeclId, replaced: tuple[Replacement, ...]) -> DeclId:
    copy = specialized(db, decl, replaced)
    return _minimal(db, copy) if copy.replaced else copy


@query("the replacements that change {}", quiet=True)
def _minimal(db: Database, decl: DeclId) -> DeclId:
    """Replacing a name with its own value changes nothing."""
    kept = decl.replaced
    for each in decl.replaced:
        others = tuple([other for other in kept if other is not each])
        with suppress(Failure, ConstError):
            own = specialized(db, each.target, others)
            if modules.kind_of(db, own) == "alias":
                is_same = declarations.alias_of(db, own) == as_aliased(each.by)
            else:
                is_same = terms.as_value(declarations.const_value(db, own)) == each.by
            kept = others if is_same else kept
    return DeclId(decl.module, decl.name, kept)


@query("the replacements of {}")
def replacements_at(db: Database, through: Through) -> tuple[Replacement, ...]:
    ctx = Context(db, through.statement)
    written: dict[DeclId, tree.Replacement] = {}
    for each in modules.active(db, modules.header_syntax(db, through.statement).replacements):
        found = names.visible(db, ctx.module, through.module, each.name.text)
        if not isinstance(found, Found):
            raise names.unresolved(db, found, ctx.spot(each.name))
        _need_replaceable(db, found, ctx.spot(each.name))
        if written.setdefault(found.decl, each) is not each:
            raise ctx.error("duplicate_name", f"`{each.name.text}` is replaced twice", each.name)
    made: list[Replacement] = []
    # Aliases first, since a constant's declared type may be one.
    for target in sorted(written, key=lambda target: modules.kind_of(db, target) != "alias"):
        copy = specialized(db, DeclId(target.module, target.name), merged(through.statement.replaced, tuple(made)))
        made.append(
            Replacement(target, _value_for(ctx, target, merged(copy.replaced, tuple(made)), written[target].value))
        )
        db.mark(Replaced(made[-1], ctx.spot(written[target])))
    db.mark(Specialized(DeclId(through.module, "", merged(through.statement.replaced, tuple(made)))))
    return merged(tuple(made))


def _need_replaceable(db: Database, found: Found, spot: Spot) -> None:
    if found.kind not in ("const", "alias") or found.decl.module == modules.CONSTANTS:
        raise failure(
            "type_mismatch", f"`{found.decl.name}` cannot be replaced: it is not a module's `const` or `alias`", spot
        )
    if headers.params_of(db, found.decl).params:
        raise failure("unsupported", f"replacing a generic {found.kind} is not supported", spot)


@query("the type that {} has unless it is replaced", quiet=True)
def _own_type(db: Database, constant: DeclId) -> Type | None:
    with suppress(Failure, ConstError):
        if written := modules.header_syntax(db, constant).value:
            return declarations.constant(Context(db, constant), None, written).type
    return None


def _constant_for(ctx: Context, copy: DeclId, node: tree.Expr) -> Expr:
    """It keeps its declared type. With none declared, a literal takes the type of the value that it replaces."""
    declared = declarations.constant_type(Context(ctx.db, copy), modules.header_syntax(ctx.db, copy).type)
    value = declarations.constant(ctx, declared, node)
    if is_abstract(value.type) and (own := _own_type(ctx.db, copy)) and conversion_rank(value.type, own) is not None:
        return evaluator(ctx).coerce(ctx, value, own, node)
    return value


def _value_for(ctx: Context, target: DeclId, others: tuple[Replacement, ...], node: tree.Expr) -> Type:
    if modules.kind_of(ctx.db, target) == "alias":
        return _as_replacement(ctx, types.denote(ctx, node), node)
    try:
        return terms.as_value(_constant_for(ctx, DeclId(target.module, target.name, others), node))
    except ConstError as error:
        raise ctx.error("unsupported", str(error), node) from None


def _as_replacement(ctx: Context, found: Type | Bound, node: tree.Expr) -> Type:
    """A replacement is a type, so a bound that lists types is kept as a choice among them."""
    if isinstance(found, Bound) and (options := bounds.options_of(found)):
        return Choice((), tuple([((), each) for each in sorted(options, key=terms.order)]))
    return types.as_type(ctx, found, node)


def as_aliased(replacement: Type) -> Type | Bound:
    if isinstance(replacement, Choice):
        return Bound((Within(SUBJECT, tuple([each for _, each in replacement.rows])),))
    return replacement


@query("the names that `set` replaces")
def set_targets(db: Database, _: None) -> tuple[tuple[DeclId, str], ...]:
    targets = []
    for key in db.option(SET) or ():
        option = DeclId(SET, key)
        try:
            node = declarations.option_expression(option, key)
            if not isinstance(node, tree.Path):
                raise failure("syntax", f"`{key}` is not a path", Spot(option))
            head = paths.resolve(Context(db, option), node)
            if head.rest or not isinstance(head.meaning, Declared):
                raise failure("type_mismatch", f"`{key}` is not a module's `const` or `alias`", Spot(option))
            _need_replaceable(db, Found(head.meaning.decl, head.meaning.kind), Spot(option))
            targets.append((modules.original(head.meaning.decl), key))
        except Failure as failed:
            db.report(failed.problem)
    return tuple(targets)


@query("the `set` for {}")
def set_for(db: Database, decl: DeclId) -> Type | None:
    if (key := dict(set_targets(db, None)).get(modules.original(decl))) is None:
        return None
    option = DeclId(SET, key)
    node = declarations.option_expression(option, db.option(f"{SET} {key}"))
    return _value_for(Context(db, option), modules.original(decl), decl.replaced, node)


def set_notes(db: Database, decl: DeclId) -> list[Remark]:
    """For an error in a declaration: each `set` that it depends on."""
    if not db.option(SET) or modules.is_option(decl) or not modules.kind_of(db, decl):
        return []
    targets = dict(set_targets(db, None))
    reached = targets_reached(db, Reach(modules.original(decl), tuple(targets)))
    return [
        Remark(f"with `{target.name}` replaced by `{db.option(f'{SET} {key}')}` here", Spot(DeclId(SET, key)))
        for (target, key), is_reached in zip(targets.items(), reached, strict=True)
        if is_reached
    ]


def replacement_of(db: Database, decl: DeclId) -> Type | None:
    own = modules.original(decl)
    return next((each.by for each in decl.replaced if each.target == own), None) or set_for(db, decl)
