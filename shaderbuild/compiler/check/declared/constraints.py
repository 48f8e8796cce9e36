"""Gathers a declaration's constraints, written and implied, into their canonical form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

from msgspec.structs import astuple, replace

from shaderbuild.compiler.check.algebra import canonical, terms
from shaderbuild.compiler.check.algebra.folding import Phase
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.declared import arguments, bounds, headers, members, paths, requirements, types
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope import directives, mentions
from shaderbuild.compiler.check.scope.modules import (
    active,
    header_syntax,
    kind_of,
    member_id,
    members_of,
    original,
    owner_of,
)
from shaderbuild.compiler.intrinsics.conversions import concretize, is_abstract
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Conforms, Constraint, Equal, GenericParam, Generics, as_argument
from shaderbuild.compiler.ir.spelling import Speller
from shaderbuild.compiler.ir.types import DeclId, Param, Type
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem
from shaderbuild.compiler.syntax import tree

Written: TypeAlias = list[tuple[tree.Node, list[Constraint]]]
"""Each bound or equality in a header, with the constraints that it comes to."""


def gather(db: Database, decl: DeclId, node: tree.Declared) -> Generics:
    owner = owner_of(decl)
    inherited = headers.constraints_inside(db, owner) if owner else ()
    ctx = headers.open_context(db, decl, inherited)
    header = _Header(ctx, node)
    header.read(header.parts())
    stated = [*inherited, *[each for _, group in header.written for each in group], *header.implied]
    outer = headers.params_of(db, decl).outer
    params = (*(headers.generics_of(db, owner).params if owner else ctx.params[:outer]), *header.params[outer:])
    if any(terms.contains(terms.constraint_terms(each), own) for each in stated for own in header.own_projections):
        return Generics(params, tuple(dict.fromkeys(stated)), outer)  # Reasoning about these needs this very result.
    by_impls = not isinstance(node, tree.Impl)
    with ctx.blaming(node.name):
        if canonical.is_unsatisfiable(db, stated, by_impls=by_impls):
            raise _unsatisfiable(ctx, node, canonical.conflict_in(db, stated, by_impls=by_impls), header.written)
        _warn_of_redundancy(ctx, node, header.written, inherited)
        if not isinstance(node, tree.Interface):
            _check_defaults(ctx, node, params, stated)
        return Generics(params, canonical.canonical_constraints(db, stated, by_impls=by_impls), outer)


def _children(node: object) -> tuple[object, ...]:
    return astuple(node) if isinstance(node, tree.Node) else node if isinstance(node, tuple) else ()


def paths_from_self(node: object) -> Iterator[tuple[tree.Segment, ...]]:
    """What follows `Self` in each path such as `Self::To::Home`."""
    if isinstance(node, tree.Path) and node.segments[0].name == "Self" and node.segments[1:]:
        yield node.segments[1:]
    for each in _children(node):
        yield from paths_from_self(each)


def _waits_for_items(db: Database, interface: DeclId, stated: tree.Constraint) -> bool:
    """Whether a constraint needs the bounds of the associated types, or the finished header that it stands in."""
    if not (steps := list(paths_from_self(stated))):
        return False
    if any(rest or kind_of(db, member_id(interface, first.name)) == "const" for first, *rest in steps):
        return True
    named = mentions.interfaces_named(db, interface.module, stated)
    return any(original(interface) in mentions.header_reach(db, each) for each in named)


def is_bound_on(stated: tree.Constraint, item: str) -> bool:
    """`Self::item: Bound`"""
    match stated:
        case tree.Constraint(subject=tree.Path(segments=(owner, own)), equal=False):
            return (owner.name, own.name, own.args) == ("Self", item, None)
    return False


@query("what {} asks of its associated types")
def item_constraints(db: Database, interface: DeclId) -> tuple[Constraint, ...]:
    """The `where` clauses that rest on the bounds of its associated types, and so cannot be part of its header."""
    stated = active(db, header_syntax(db, interface).generics.constraints)
    written = {interface: [each for each in stated if _waits_for_items(db, interface, each)]}
    for name, kind in members_of(db, interface):
        if kind == "type":
            stated = active(db, header_syntax(db, member_id(interface, name)).generics.constraints)
            written[member_id(interface, name)] = [each for each in stated if not is_bound_on(each, name)]
    found: list[Constraint] = []
    for decl, stated in written.items():
        if stated:
            ctx = headers.context_without_items(db, decl, interface)
            ctx.env.assume_all(found)
            header = _Header(ctx, header_syntax(db, decl))
            # Those of other interfaces are read only if need be, since they may in turn need these.
            header.read(header.clauses(stated), partial(ctx.env.take_items, interface.__ne__))
            found += [*[each for _, group in header.written for each in group], *header.implied]
            if ctx.env.has_conflict:
                raise _unsatisfiable(ctx, header_syntax(db, decl), found, header.written)
    return tuple(dict.fromkeys(found))


def assume_stated(ctx: Context, listed: Sequence[tree.Constraint], name: tree.Name) -> tuple[Constraint, ...]:
    """The `where` of an `open`, in its order. The environment must be the block's own."""
    header = _Header(ctx, tree.Declared(name.at, name.end, (), name, tree.Generics()))
    ctx.implied, ctx.env.blanket_impls, ctx.env.module = None, True, ctx.module
    header.read(header.clauses(listed))
    if ctx.env.has_conflict:
        raise ctx.error("unsatisfiable_constraints", "no type can meet these constraints", listed[-1])
    return tuple([each for _, group in header.written for each in group])


def _unsatisfiable(ctx: Context, node: tree.Declared, conflict: Sequence[Constraint], written: Written) -> Failure:
    places = [where for where, group in written if set(group) & set(conflict)]
    spelled = " and ".join(f"`{requirements.spell_constraint(Speller(ctx.names), each)}`" for each in conflict)
    culprit = max(places, key=lambda where: where.at, default=node.name)
    return ctx.error("unsatisfiable_constraints", f"no type can meet {spelled}", culprit)


def _check_defaults(
    ctx: Context, node: tree.Declared, params: Sequence[GenericParam], stated: Sequence[Constraint]
) -> None:
    own = active(ctx.db, node.generics.parameters)
    for index, written in enumerate(own, len(params) - len(own)):
        if written.default and (default := params[index].default) and terms.is_concrete(default):
            bare = Context(ctx.db, ctx.decl)
            for each in Substitution((), {Param(index): default}).constraints(stated):
                if not terms.params_in(terms.constraint_terms(each)):
                    requirements.require(bare, each, written.default, f"it is the default for `{written.name.text}`")


def _warn_of_redundancy(
    ctx: Context,
    node: tree.Declared,
    written: Written,
    inherited: Sequence[Constraint],
) -> None:
    kept = sorted(written, key=lambda pair: pair[0].at)
    owner = owner_of(ctx.decl)
    attributes = (*(header_syntax(ctx.db, owner).attributes if owner else ()), *node.attributes)
    for candidate in reversed(kept.copy()) if len(kept) > 1 or inherited else ():
        where, group = candidate
        others = [*inherited, *[each for pair in kept if pair is not candidate for each in pair[1]]]
        if group and all(
            canonical.is_implied(ctx.db, each, others, by_impls=not isinstance(node, tree.Impl)) for each in group
        ):
            kept.remove(candidate)
            stated = ", ".join(requirements.spell_constraint(Speller(ctx.names), each) for each in group)
            problem = Problem(
                "redundant_constraint", f"the other constraints imply `{stated}`", ctx.spot(where), (), "warning"
            )
            directives.report_filtered(ctx.db, problem, attributes)


def _parts(bound: tree.Expr) -> list[tree.Expr]:
    if isinstance(bound, tree.Parenthesized):
        return _parts(bound.inner)
    if isinstance(bound, tree.Binary) and bound.operator == "&":
        return _parts(bound.left) + _parts(bound.right)
    return [bound]


class _Header:
    """One part of a header may need what a later part states, as `T::Item` needs `T: Source`, so parts are retried."""

    def __init__(self, ctx: Context, node: tree.Declared) -> None:
        self._ctx = ctx
        self._node = node
        self.params = list(ctx.params)
        self.written: Written = []
        self.implied: list[Constraint] = []
        self.own_projections: list[ty.Projection] = []
        ctx.implied = self.implied
        ctx.env.blanket_impls = False
        if isinstance(node, tree.Interface) and not ctx.env.assumed(Param(0)):
            own = ty.Interface(ctx.decl, tuple([as_argument(*pair) for pair in enumerate(ctx.params)])[1:])
            ctx.own_interface = own
            ctx.env.assume_barely(Conforms(Param(0), own))
            self.own_projections = [ty.Projection(Param(0), own, name) for name, _ in members_of(ctx.db, ctx.decl)]
            for each in self.own_projections:
                ctx.env.leave_unbounded(each)

    def read(self, parts: Iterable[Callable[[], object]], when_stuck: Callable[[], None] | None = None) -> None:
        pending = list(parts)
        while pending:
            failed = [(part, failure) for part in pending if (failure := self._attempt(part))]
            if len(failed) == len(pending) and when_stuck:
                when_stuck()
                when_stuck = None
            elif len(failed) == len(pending):
                self._ctx.report(failed[0][1])
                raise Failure
            pending = [part for part, _ in failed]
        # A demand made within `expand` is about every element of the pack.
        packs = self._ctx.packs
        to_elements = Substitution(
            (), {Param(pack, level): Param(pack) for pack in packs for level in range(self._ctx.fresh_id())}
        )
        self.implied[:] = [terms.map_constraint(each, to_elements) for each in self.implied]

    def _attempt(self, part: Callable[[], object]) -> Failure | None:
        try:
            part()
        except Failure as failed:
            return failed
        except ConstError as error:
            return self._ctx.error("const_evaluation", str(error), self._node.name)
        finally:
            self._ctx.bare_packs = False
        return None

    def clauses(self, listed: Iterable[tree.Constraint]) -> Iterator[Callable[[], object]]:
        for stated in listed:
            parts = [stated.other] if stated.equal else _parts(stated.other)
            yield from (partial(self._where, stated, part) for part in parts)

    def parts(self) -> Iterator[Callable[[], object]]:
        ctx, node = self._ctx, self._node
        own = active(ctx.db, node.generics.parameters)
        indexed = list(enumerate(own, len(ctx.params) - len(own)))
        for index, param in indexed:
            if param.bound and not ctx.params[index].value:
                yield from (partial(self._bound, Param(index), part) for part in _parts(param.bound))
            elif param.bound:
                yield partial(self._value_type, ctx.params[index], param.bound)
        for base in node.bases if isinstance(node, tree.Interface) else ():
            yield from (partial(self._base, part) for part in _parts(base))
        if isinstance(node, tree.Impl):
            yield partial(headers.read_impl_header, ctx, node)
        stated = active(ctx.db, node.generics.constraints)
        yield from self.clauses(
            each for each in stated if not (ctx.own_interface and _waits_for_items(ctx.db, ctx.decl, each))
        )
        yield from (partial(self._default, index, param.default) for index, param in indexed if param.default)
        if isinstance(node, tree.Function):
            listed = active(ctx.db, node.parameters)
            yield from (partial(headers.parameter_type, ctx, each.type) for each in listed if each.type)
            yield partial(headers.result_type, ctx, node.result)
        elif isinstance(node, tree.Alias | tree.Global) and node.type:
            yield partial(arguments.type_or_pack, ctx, node.type)

    def _state(self, where: tree.Node, group: list[Constraint]) -> None:
        self.written.append((where, group))
        for each in group:
            self._ctx.env.assume(each)

    def _bound(self, subject: Type, node: tree.Expr) -> None:
        self._ctx.bare_packs = True
        self._state(node, bounds.on(bounds.bound_of(self._ctx, node), subject))

    def _base(self, node: tree.Expr) -> None:
        found = types.denote(self._ctx, node)
        if terms.is_existential(found) and self._ctx.own_interface in found.args:
            raise self._ctx.error("cycle", "an interface cannot inherit from itself", node)
        self._state(node, bounds.on(bounds.as_bound(self._ctx, found), Param(0)))

    def _value_type(self, param: GenericParam, node: tree.Expr) -> None:
        if types.denote(self._ctx, node) != param.value:
            raise self._ctx.error(
                "unsatisfiable_constraints", f"this parameter is a value of type `{param.value}`", node
            )

    def _where(self, stated: tree.Constraint, other: tree.Expr) -> None:
        ctx, name = self._ctx, paths.word(stated.subject)
        is_param = name in ctx.names and not any(name in scope for scope in ctx.scopes[1:])  # Else `open` binds it.
        index = ctx.names.index(name) if name and is_param else None
        ctx.bare_packs = True
        if index is not None and ctx.params[index].value and not stated.equal:
            return self._value_type(ctx.params[index], other)
        if not self._mentions_parameter((stated.subject, other)):
            raise ctx.error("generic_arguments", "a constraint must be about a generic parameter", stated.subject)
        if stated.equal and self._is_value(stated.subject):
            return self._state(stated, [self._equal_values(stated.subject, other)])
        subject = Param(index) if index is not None else types.type_of(ctx, stated.subject)
        if stated.equal:
            return self._state(stated, [Equal(subject, types.not_void(ctx, types.argument(ctx, other), other))])
        return self._bound(subject, other)

    def _equal_values(self, *sides: tree.Expr) -> Equal:
        ctx = self._ctx
        values = [evaluator(ctx).value(ctx, each) for each in sides]
        type = next((each.type for each in values if not is_abstract(each.type)), concretize(values[0].type))
        equated = []
        for value, node in zip(values, sides, strict=True):
            need_phase(ctx, value, Phase.CONST, "a side of an equality", node)
            equated.append(terms.as_term(terms.as_value(evaluator(ctx).coerce(ctx, value, type, node))))
        return Equal(*equated)

    def _is_value(self, node: tree.Expr) -> bool:
        ctx = self._ctx
        match node:
            case tree.Parenthesized(inner=inner) | tree.Each(operand=inner) | tree.Binary(left=inner):
                return self._is_value(inner)
            case tree.Path():
                head = paths.resolve(ctx, node)
                return members.names_constant(ctx, head) if head.rest else paths.is_value(ctx, head.meaning)
        return not isinstance(node, tree.Expand)

    def _mentions_parameter(self, node: object) -> bool:
        if isinstance(node, tree.Each | tree.Expand):
            return True
        if isinstance(node, tree.Path) and node.segments[0].name in (*self._ctx.names, "Self"):
            return True
        return any(map(self._mentions_parameter, _children(node)))

    def _default(self, index: int, node: tree.Expr) -> None:
        default = arguments.single(self._ctx, self.params[index], node)
        if any(each >= index for each in terms.params_in(default)):
            raise self._ctx.error("generic_arguments", "a default can use only the parameters before it", node)
        self.params[index] = replace(self.params[index], default=default)
