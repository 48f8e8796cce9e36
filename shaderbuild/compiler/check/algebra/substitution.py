"""Puts arguments in the place of parameters, repeating patterns for packs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.ir.generics import Constraint
from shaderbuild.compiler.ir.types import Expansion, Pack, Param, Type


class Substitution:
    """`args` by position, where None leaves a parameter alone; `picks` for single elements and opened types."""

    def __init__(self, args: Sequence[Type | None], picks: Mapping[Param, Type] | None = None) -> None:
        self.args = args
        self.picks = picks or {}

    def __call__(self, term: Type) -> Type:
        if terms.is_concrete(term):
            return term
        if isinstance(term, Param):
            if term in self.picks:
                return self.picks[term]
            arg = self.args[term.index] if 0 <= term.index < len(self.args) else None
            return term if arg is None or isinstance(arg, Pack) else arg
        if not isinstance(term, Expansion):
            return terms.map_children(term, self)
        if not all(self._is_given(pack) for pack in term.packs):
            return Expansion(
                self._inside(term.packs, term.packs, [Param(each) for each in term.packs])(term.pattern), term.packs
            )
        return Pack(tuple([
            Expansion(inner(term.pattern), packs) if packs else inner(term.pattern)
            for inner, packs in self.turns(term.packs)
        ]))  # fmt: skip

    def _is_given(self, pack: int) -> bool:
        return pack < len(self.args) and self.args[pack] is not None

    def columns(self, packs: Sequence[int]) -> list[tuple[Type, ...]]:
        """The first element of each pack, then the second of each, and so on."""
        rows = [terms.elements(self.args[pack] or Pack(())) for pack in packs]
        if len({len(row) for row in rows}) > 1:
            lengths = " and ".join(str(len(row)) for row in rows)
            raise ConstError(f"packs in one pattern must be equally long, but these have {lengths} elements")
        return list(zip(*rows, strict=True))

    def turns(self, packs: Sequence[int]) -> Iterator[tuple[Substitution, tuple[int, ...]]]:
        """For each element, the substitution that picks it, and the packs that it still ranges over."""
        for column in self.columns(packs):
            over = tuple(sorted({pack for each in column if isinstance(each, Expansion) for pack in each.packs}))
            if over and not all(isinstance(each, Expansion) for each in column):
                raise ConstError("packs in one pattern must be equally long, but a pack stands against a single type")
            yield (
                self._inside(packs, over, [each.pattern if isinstance(each, Expansion) else each for each in column]),
                over,
            )

    def _inside(self, packs: Sequence[int], over: Sequence[int], picked: Sequence[Type]) -> Substitution:
        """Enter an expansion. Elements that belong to an outer one must now reach past it."""
        args = [arg and _shifted(arg, dict.fromkeys(over, 0)) for arg in self.args] if over else self.args
        picks = {
            Param(old.index, old.level - 1) if old.index in packs and old.level <= 0 else old: _shifted(
                new, dict.fromkeys(over, 0)
            )
            for old, new in self.picks.items()
        }
        return Substitution(args, picks | {Param(pack): each for pack, each in zip(packs, picked, strict=True)})

    def constraint(self, constraint: Constraint) -> Iterator[Constraint]:
        """A constraint on a pack becomes one for each element."""
        given = [index for index, arg in enumerate(self.args) if isinstance(arg, Pack)]
        if packs := terms.free_packs(terms.constraint_terms(constraint), given):
            for inner, _ in self.turns(packs):
                yield terms.map_constraint(constraint, inner)
        else:
            yield terms.map_constraint(constraint, self)

    def constraints(self, constraints: Sequence[Constraint]) -> list[Constraint]:
        return [each for constraint in constraints for each in self.constraint(constraint)]


def _shifted(term: Type, depths: Mapping[int, int]) -> Type:
    if not depths or terms.is_concrete(term):
        return term
    if isinstance(term, Param):
        free = term.index in depths and term.level <= -depths[term.index]
        return Param(term.index, term.level - 1) if free else term
    if isinstance(term, Expansion):
        depths = {pack: depth + (pack in term.packs) for pack, depth in depths.items()}
    return terms.map_children(term, lambda child: _shifted(child, depths))


def relevel(term: Type, packs: Sequence[int], old: int, new: int) -> Type:
    """Move between a pattern (level 0) and the element of a running `expand`."""
    return Substitution((), {Param(pack, old): Param(pack, new) for pack in packs})(term)
