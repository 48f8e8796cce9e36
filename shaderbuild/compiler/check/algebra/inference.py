"""Finds a declaration's generic arguments from the types that it is used with.

This only proposes. Whoever asks then substitutes the arguments and compares, which gives the better message.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from copy import copy
from functools import lru_cache
from typing import TYPE_CHECKING, TypeAlias

from shaderbuild.compiler.check.algebra import cases, environment, impls, interfaces, modes, terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.intrinsics.conversions import common_type, concretize, conversion_rank, is_abstract
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Conforms, Constraint, Equal, Generics
from shaderbuild.compiler.ir.types import Expansion, Pack, Param, Type
from shaderbuild.compiler.query.database import Database

if TYPE_CHECKING:
    from shaderbuild.compiler.check.algebra.environment import Environment

Slot: TypeAlias = tuple[int, int]
"""A parameter, and for a pack the position in it."""
Turn: TypeAlias = Mapping[int, int]
"""The position in each pack that a pattern is being matched for."""

_NO_TURN: Turn = {}


def _shapes_in(db: Database, constraints: Sequence[Constraint]) -> dict[Type, Type]:
    """From each shape, as a signature has it, to the variable that it stands for."""
    equalities = [each for each in constraints if isinstance(each, Equal) and terms.shape_element(each.other)]
    shaped = [each for each in equalities if terms.contains(each.other, each.subject)]
    if not shaped:
        return {}
    bounds = environment.Environment(db, constraints)
    return {bounds.normalize(each.subject): each.subject for each in reversed(shaped)}


def over_scalar(literal: Type, scalar: Type) -> Type:
    inner = terms.shape_element(literal)
    return terms.with_element(literal, over_scalar(inner, scalar)) if inner else scalar


@lru_cache(maxsize=1 << 8)
def concretizations(literal: Type) -> tuple[Type, ...]:
    """What an abstract type converts to, the nearest first."""
    made = [over_scalar(literal, each) for each in (*ty.ALL_INTEGERS, *ty.ALL_FLOATS)]
    ranks = {each: rank for each in made if (rank := conversion_rank(literal, each)) is not None}
    return tuple(sorted(ranks, key=ranks.__getitem__)) or (concretize(literal),)


class Inference:
    def __init__(self, env: Environment, generics: Generics, given: Mapping[int, Type] | None = None) -> None:
        self._env = env
        self._generics = generics
        self._fixed: dict[Slot, Type] = {}
        self._literals: dict[Slot, tuple[Type, ...]] = {}
        self._layouts: dict[int, tuple[tuple[int, ...], ...]] = {}
        """For each element of a pack, the user's own packs that it ranges over."""
        self._shapes = _shapes_in(env.db, generics.constraints)
        self._has_prefix = any(index >= generics.outer for index in given or ())
        for index, arg in (given or {}).items():
            if isinstance(arg, Pack):
                self.match_list((Expansion(Param(index), (index,)),), arg.elements)
            else:
                self._fixed[index, 0] = arg

    def fork(self) -> Inference:
        fork = copy(self)
        fork._fixed, fork._literals, fork._layouts = dict(self._fixed), dict(self._literals), dict(self._layouts)
        return fork

    def try_match(self, pattern: Type, actual: Type) -> None:
        """Match only if that agrees with all that is known, literals included."""
        fork = self.fork()
        if fork.match(pattern, actual) and fork._literals_fit():
            self._fixed, self._layouts = fork._fixed, fork._layouts

    def _literals_fit(self) -> bool:
        return all(
            conversion_rank(literal, each) is not None
            for slot, literals in self._literals.items()
            if slot in self._fixed
            for _, (each,) in cases.enumerate_cases(self._env, [self._fixed[slot]])[1]
            for literal in literals
        )

    def match(self, pattern: Type, actual: Type, turn: Turn = _NO_TURN) -> bool:
        if terms.is_concrete(pattern):
            return pattern == actual or conversion_rank(actual, pattern) is not None
        pattern = terms.as_term(pattern)
        if isinstance(pattern, Param):
            return self._bind(pattern, actual, turn)
        if isinstance(pattern, ty.Projection | ty.Choice | ty.Value):
            return True
        if isinstance(pattern, Pack):
            return isinstance(actual, Pack) and self.match_list(pattern.elements, actual.elements, turn)
        # A signature has rewritten such a parameter to its shape.
        if pattern in self._shapes and not self.match(self._shapes[pattern], actual, turn):
            return False
        if isinstance(pattern, ty.Array) and isinstance(actual, ty.Array) and isinstance(pattern.count, ty.Value):
            sized = actual.count is not None and self.match(pattern.count, terms.count_as_value(actual.count), turn)
            return self.match(pattern.element, actual.element, turn) and sized
        if isinstance(pattern, ty.Pointer):
            actual = cases.as_pointer(self._env, actual) or actual
        if (pairs := modes.corresponding(pattern, actual)) is None:
            ours, theirs = terms.children(pattern), terms.children(actual)
            if len(ours) != len(theirs) or terms.skeleton(pattern) != terms.skeleton(actual):
                return False
            pairs = list(zip(ours, theirs, strict=True))
        matches = [self.match(*pair, turn) for pair in pairs]
        return all(matches)  # A part that differs does not keep the rest from telling what they know.

    def _bind(self, param: Param, actual: Type, turn: Turn) -> bool:
        slot = (param.index, turn.get(param.index, 0))
        wanted = self._generics.params[param.index].value
        if wanted and isinstance(actual, ty.Value) and actual.expression.type != wanted:
            if wanted not in (ty.I32, ty.U32):
                return False
            actual = terms.as_value(ex.Construct(wanted, (actual.expression,)))
        elif wanted and terms.is_variable(actual):
            actual = ty.Value(ex.Symbolic(wanted, actual))
        if is_abstract(actual):
            self._literals[slot] = (*self._literals.get(slot, ()), actual)
            return True
        return self._fixed.setdefault(slot, actual) == actual

    def share_out(self, patterns: Sequence[Type], count: int) -> list[int] | None:
        """How many of `count` things each pattern takes. Packs of unknown length share what is left evenly."""
        shares = [self._length(each) if isinstance(each, Expansion) else 1 for each in patterns]
        left, sharers = count - sum([share or 0 for share in shares]), shares.count(None)
        if left < 0 or (left % sharers if sharers else left):
            return None
        return [left // sharers if share is None else share for share in shares]

    def count_for(self, patterns: Sequence[Type]) -> int | None:
        """How many things the patterns take, if that is settled."""
        shares = [self._length(each) if isinstance(each, Expansion) else 1 for each in patterns]
        return None if None in shares else sum(filter(None, shares))

    def _length(self, expansion: Expansion) -> int | None:
        return next((len(self._layouts[pack]) for pack in expansion.packs if pack in self._layouts), None)

    def match_list(self, patterns: Sequence[Type], actuals: Sequence[Type], turn: Turn = _NO_TURN) -> bool:
        if (shares := self.share_out(patterns, len(actuals))) is None:
            return False
        agreed, start = True, 0
        for pattern, share in zip(patterns, shares, strict=True):
            taken, start = actuals[start : start + share], start + share
            if not isinstance(pattern, Expansion):
                agreed &= not isinstance(taken[0], Expansion) and self.match(pattern, taken[0], turn)
                continue
            layout = tuple([each.packs if isinstance(each, Expansion) else () for each in taken])
            for pack in pattern.packs:
                agreed &= len(self._layouts.setdefault(pack, layout)) == len(layout)
            for position, each in enumerate(taken):
                inner = {**turn, **dict.fromkeys(pattern.packs, position)}
                agreed &= self.match(pattern.pattern, each.pattern if isinstance(each, Expansion) else each, inner)
        return agreed

    def argument(self, index: int) -> Type | None:
        if not self._generics.params[index].pack:
            return self._fixed.get((index, 0))
        if (layout := self._layouts.get(index)) is None:
            return None
        found = [(self._fixed.get((index, position)), over) for position, over in enumerate(layout)]
        members = [Expansion(each, over) if over else each for each, over in found if each is not None]
        return Pack(tuple(members)) if len(members) == len(layout) else None

    def arguments(self) -> list[Type | None]:
        return [self.argument(index) for index in range(len(self._generics.params))]

    def resolved(self, term: Type, turn: Turn = _NO_TURN) -> Type | None:
        """`term` in the user's terms, if all that it needs is known."""
        picks = {Param(pack): found for pack, at in turn.items() if (found := self._fixed.get((pack, at)))}
        args = self.arguments()
        if any(args[index] is None and Param(index) not in picks for index in terms.params_in(term)):
            return None
        return self._env.normalize(Substitution(args, picks)(term))

    def propagate(self) -> None:
        """Learn from equalities, and from the one way in which a known type conforms to a generic interface."""
        while None in self.arguments():
            known = len(self._fixed), len(self._layouts)
            for constraint in self._generics.constraints:
                packs = terms.free_packs(terms.constraint_terms(constraint), self._generics.packs)
                layout = next((self._layouts[pack] for pack in packs if pack in self._layouts), None)
                if layout is not None:  # Packs in one constraint are equally long.
                    self._layouts = dict.fromkeys(packs, layout) | self._layouts
                for position in range(len(layout or ()) if packs else 1):
                    self._learn_from(constraint, dict.fromkeys(packs, position))
            if known == (len(self._fixed), len(self._layouts)):
                return

    def _learn_from(self, constraint: Constraint, turn: Turn) -> None:
        subject = self.resolved(constraint.subject, turn)
        if isinstance(constraint, Equal):
            other = self.resolved(constraint.other, turn)
            if subject is not None and other is None:
                self.match(constraint.other, subject, turn)
            elif other is not None and subject is None:
                self.match(constraint.subject, other, turn)
        elif isinstance(constraint, Conforms) and subject and not self.resolved(constraint.interface, turn):
            args = [self.resolved(each, turn) for each in constraint.interface.args]
            ways = interfaces.conformances(self._env, subject, constraint.interface.decl, args)
            forks = [(self.fork(), way) for way in ways]
            fitting = [
                way for fork, way in forks if fork.match(constraint.interface, way, turn) and fork._literals_fit()
            ]
            if len(fitting) == 1 or len(ways) == 1:
                self.match(constraint.interface, (fitting or ways)[0], turn)

    def _use_defaults(self, for_literals: bool) -> None:
        for index, param in enumerate(self._generics.params):
            is_wanted = (index, 0) not in self._fixed and ((index, 0) in self._literals) == for_literals
            if is_wanted and param.default and (default := self.resolved(param.default)):
                self.try_match(Param(index), default)

    def settle_literals(self) -> None:
        """A parameter that met only literals takes `i32` or `f32`, or else the nearest type that meets its bounds."""
        if self._has_prefix:  # `Pair<f32>(1, 2)` is a `Pair<f32>`.
            self._use_defaults(for_literals=True)
        # First those that may decide others: by their impls, or because an integer can follow a float.
        deciding = {each.subject for each in self._generics.constraints if isinstance(each, Conforms)}
        order = {
            slot: (Param(slot[0]) not in deciding, len(concretizations(self._literal(slot)))) for slot in self._literals
        }
        for slot in sorted(order, key=order.__getitem__):
            if slot not in self._fixed:
                nearest = concretizations(self._literal(slot))
                self._fixed[slot] = next((each for each in nearest if self._suits(slot, each)), nearest[0])
                self.propagate()

    def _literal(self, slot: Slot) -> Type:
        return common_type(self._literals[slot]) or self._literals[slot][0]

    def _suits(self, slot: Slot, type: Type) -> bool:
        """Whether no constraint that can be judged by now rules this type out."""
        fork = self.fork()
        fork._fixed[slot] = type
        for constraint in self._generics.constraints:
            about = terms.constraint_terms(constraint)
            turn = dict.fromkeys(terms.free_packs(about, self._generics.packs), slot[1])
            if slot[0] in terms.params_in(about) and not fork._may_hold(constraint, turn):
                return False
        return True

    def _may_hold(self, constraint: Constraint, turn: Turn) -> bool:
        env = self._env
        if self.resolved(terms.constraint_terms(constraint), turn):
            return env.holds(terms.map_constraint(constraint, lambda each: self.resolved(each, turn) or each))
        if not (isinstance(constraint, Conforms) and (subject := self.resolved(constraint.subject, turn))):
            return True
        decl, args = constraint.interface.decl, [self.resolved(each, turn) for each in constraint.interface.args]
        return bool(interfaces.conformances(env, subject, decl, args)) or impls.has_open_impl(env, subject, decl)

    def settlements(self) -> Iterator[Inference]:
        """Finished copies: with literals settled as usual, then over each other scalar that they could be made of."""
        unsettled = [slot for slot in self._literals if slot not in self._fixed]
        others = [*map(ty.scalar_of, self._fixed.values()), ty.U32, ty.F32] if unsettled else []
        for scalar in (None, *dict.fromkeys(others)):
            fork = self.fork()
            for slot in unsettled if scalar else ():
                fork.try_match(Param(slot[0]), over_scalar(self._literal(slot), scalar or ty.VOID))
            fork.propagate()
            fork.finish()
            yield fork

    def finish(self) -> list[Type | None]:
        self.settle_literals()
        self._use_defaults(for_literals=False)
        self.propagate()
        for pack in self._generics.packs:
            self._layouts.setdefault(pack, ())
        return self.arguments()
