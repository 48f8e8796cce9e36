"""What is known of the generic parameters in scope, and what follows from it.

Equalities are rewrite rules, so two types are the same exactly when their normal forms are equal. A shape is a rule
too: `T: vec3<Float>` rewrites `T` to `vec3<T::Element>`, after which `T` is an ordinary vector.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import takewhile
from typing import Any

from shaderbuild.compiler.check.algebra import cases, const_calls, impls, interfaces, modes, polynomials, structs, terms
from shaderbuild.compiler.check.algebra.program import program
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.check.algebra.terms import (
    ELEMENT,
    element_of,
    inner_type,
    is_concrete,
    is_variable,
    shape_element,
    with_element,
)
from shaderbuild.compiler.check.scope.modules import kind_of, member_id
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.expressions import Expr, Symbolic
from shaderbuild.compiler.ir.generics import SUBJECT, Conforms, Constraint, Equal, HasMember, Within
from shaderbuild.compiler.ir.types import DeclId, Interface, Projection, Type
from shaderbuild.compiler.query.database import Database

_DEEPEST_REQUIREMENT = 6
_MOST_UNFOLDINGS = 2
"""An interface can require itself of its own associated types, without end. What lies beyond these two limits is taken
in only when it is named."""


def _depth(term: Type) -> int:
    return 1 + _depth(term.base) if isinstance(term, Projection) else 0


class Environment:
    def __init__(self, db: Database, constraints: Iterable[Constraint] = (), *, blanket_impls: bool = True) -> None:
        self.db = db
        self.blanket_impls = blanket_impls
        """Off while a signature is being made: an impl for any `T` has a signature too, and would need its own."""
        self.module: str | None = None
        """The one that asks. Where an interface's arguments are not known, the structs that it sees are tried."""
        self.sound_impls = False
        """On in an instance, which cannot be made from an impl that breaks its interface's promises."""
        self.takes_items: Callable[[DeclId], bool] = lambda interface: True
        """Whether to take in an interface's `item_constraints`. Not while they, or what they rest on, are read."""
        self.has_conflict = False
        """Whether the assumptions rule one another out."""
        self.inherited: set[Conforms] = set()
        """The facts that are known to follow from another about the same type."""
        self.searching: list[tuple[Type, Interface]] = []
        self._rules: dict[Type, Type] = {}
        self._interfaces: dict[Type, list[Interface]] = {}
        self._sets: dict[Type, tuple[Type, ...]] = {}
        self._members: dict[Type, list[str]] = {}
        self._shaped: set[Type] = set()
        self._learnt: set[Projection] = set()
        self._has_equations = False
        """Whether a rule rewrites an expression, such as `N % 2`."""
        self._requiring: list[Conforms] = []
        self._postponed: dict[Type, list[Conforms]] = {}
        self._with_items: set[Conforms] = set()
        self.assume_all(constraints)

    def assume_all(self, constraints: Iterable[Constraint]) -> None:
        # Equalities first, so that all else lands on the representatives.
        for constraint in sorted(constraints, key=lambda each: not self._joins_variables(each)):
            self.assume(constraint)

    @staticmethod
    def _joins_variables(constraint: Constraint) -> bool:
        return isinstance(constraint, Equal) and is_variable(constraint.subject) and is_variable(constraint.other)

    def normalize(self, term: Type) -> Type:
        if is_concrete(term):
            return term
        if isinstance(term, Projection) and not (term.base in self._shaped and self._is_in_shape(term)):
            interface = term.interface and terms.map_interface(term.interface, self.normalize)
            term = Projection(self.normalize(term.base), interface, term.name)
            if (found := self._project(term)) is not None:
                return self.normalize(found)
            if self._learn(term):  # That may have rewritten its base.
                return self.normalize(term)
        if is_variable(term):
            return self.normalize(self._rules[term]) if term in self._rules else term
        term = terms.map_children(term, self.normalize)
        if isinstance(term, ty.Choice) and term.subjects:  # It may have been made for wider bounds than these.
            return cases.over_cases(self, [term], lambda each: each if is_concrete(each) else None) or term
        return self._with_equations(term) if self._has_equations and isinstance(term, ty.Value) else term

    def _is_in_shape(self, part: Projection) -> bool:
        return part.name == ELEMENT or terms.contains(self._rules.get(part.base, ty.VOID), part)

    def _with_equations(self, value: ty.Value) -> Type:
        def rule_for(part: Expr) -> Expr | None:
            found = self._rules.get(ty.Value(part))
            return found.expression if isinstance(found, ty.Value) else None

        rewritten = polynomials.replaced(value.expression, rule_for)
        return value if rewritten == value.expression else self.normalize(terms.as_value(rewritten))

    def _project(self, term: Projection) -> Type | None:
        base = term.base
        if term.name == const_calls.CALL:
            return terms.as_value(const_calls.value_of(self.db, term)) if is_concrete(base) else None
        if term.interface:
            if term.interface in self._interfaces.get(base, ()) and is_variable(base):
                return None
            return impls.associated_value(self, base, term.interface, term.name)
        if term.name in (terms.WIDTH, terms.LENGTH):
            measures = {terms.measure(each, term.name) for each in self._sets.get(base, (base,))}
            return measures.pop() if len(measures) == 1 else None
        if is_variable(base):
            is_scalar = term.name == ELEMENT and base in self._sets and not any(map(inner_type, self._sets[base]))
            return base if is_scalar else None
        if term.name == ELEMENT:
            return cases.over_cases(self, [base], cases.element) if isinstance(base, ty.Choice) else cases.element(base)
        found = structs.member(self, base, term.name[1:]) if isinstance(base, ty.Struct) else None
        return found and found[1]

    def _learn(self, term: Projection) -> bool:
        """Take in what an associated type or an element has anyway, when it is first met. Tells if it was."""
        if self._postponed and not self._requiring and term in self._postponed:
            for conformance in self._postponed.pop(term):
                self._require(conformance)
                self._require_items(conformance)
            return True
        if term in self._learnt:
            return False
        self._learnt.add(term)
        item = term.interface and member_id(term.interface.decl, term.name)
        bound = program(self.db).associated(self.db, item).bound if item and kind_of(self.db, item) == "type" else None
        if term.interface and bound:
            for each in Substitution((term.base, *term.interface.args), {SUBJECT: term}).constraints(bound.constraints):
                self.assume(each)
        elif term.name == ELEMENT and term.base in self._sets:
            self._bound_element(term.base)
        if (
            term.interface
            and term.interface in self._interfaces.get(term.base, ())
            and term.base not in self._postponed
        ):
            self._require_items(Conforms(term.base, term.interface))
        return True

    def _meet(self, subject: Type) -> None:
        """A type from a signature or a struct has not been through this environment."""
        if type(subject) is Projection and (
            subject not in self._learnt or (subject in self._postponed and not self._requiring)
        ):
            self.normalize(subject)

    def _require(self, conformance: Conforms) -> None:
        """Take in what an interface asks of the types that conform to it."""
        subject, decl, chain = conformance.subject, conformance.interface.decl, self._requiring
        if (
            chain
            and isinstance(subject, Projection)
            and subject != chain[-1].subject
            and (
                _depth(subject) - _depth(chain[0].subject) >= _DEEPEST_REQUIREMENT
                or len({each.subject for each in chain if each.interface.decl == decl}) >= _MOST_UNFOLDINGS
            )
        ):
            self._postponed.setdefault(subject, []).append(conformance)
            return
        self._assume_for(conformance, program(self.db).generics_of(self.db, decl).constraints)
        # A signature waits until an item is named, since these constraints may name its declaration.
        if self.blanket_impls or any(each.base == subject for each in self._learnt):
            self._require_items(conformance)

    def _require_items(self, conformance: Conforms) -> None:
        if conformance not in self._with_items and self.takes_items(conformance.interface.decl):
            self._with_items.add(conformance)
            self._assume_for(conformance, program(self.db).item_constraints(self.db, conformance.interface.decl))

    def take_items(self, wanted: Callable[[DeclId], bool]) -> None:
        """From now on, and for all that is known already."""
        self.takes_items = wanted
        for fact in self.facts():
            if isinstance(fact, Conforms):
                self._require_items(fact)

    def _assume_for(self, conformance: Conforms, required: Sequence[Constraint]) -> None:
        self._requiring.append(conformance)
        try:
            for each in Substitution((conformance.subject, *conformance.interface.args)).constraints(required):
                self.assume(each)
        finally:
            self._requiring.pop()

    def _bound_element(self, subject: Type) -> bool:
        element, options = element_of(subject), self._sets[subject]
        if any(map(inner_type, options)):
            return self._restrict(self.normalize(element), [cases.element(each) for each in options])
        # Scalars are their own elements, so what was known of the element is known of the subject.
        self._learnt.discard(element)
        stated = [fact for fact in self.facts() if fact.subject == element]
        self._forget(stated)
        self.assume_all(stated)
        return True

    def assume_barely(self, constraint: Conforms) -> None:
        """For an interface's own header, where what it requires is not known yet."""
        self._interfaces.setdefault(constraint.subject, []).append(constraint.interface)

    def leave_unbounded(self, term: Projection) -> None:
        """For an associated type's own bound."""
        self._learnt.add(term)

    def assume(self, constraint: Constraint) -> None:
        match constraint := terms.map_constraint(constraint, self.normalize):
            case Equal(subject, other):
                is_possible = self._equate(subject, other)
                self.has_conflict |= not is_possible
            case Within(subject, options):
                is_possible = self._restrict(subject, options)
                self.has_conflict |= not is_possible
            case HasMember(subject, name):
                if name not in self._members.setdefault(subject, []):
                    self._members[subject].append(name)
            case Conforms(subject, interface) if interface not in self.assumed(subject):
                self._interfaces.setdefault(subject, []).append(interface)
                if self._requiring and self._requiring[-1].subject == subject:
                    self.inherited.add(Conforms(subject, interface))
                self._require(Conforms(subject, interface))

    def _equate(self, left: Type, right: Type) -> bool:
        left, right = terms.as_term(self.normalize(left)), terms.as_term(self.normalize(right))
        if left == right:
            return True
        if isinstance(left, ty.Value) and isinstance(right, ty.Value):
            return self._equate_values(left, right)
        if is_variable(right) and (not is_variable(left) or _rank(left) < _rank(right)):
            left, right = right, left
        if is_variable(left):
            if shape_element(right) == element_of(left):
                self._shaped.add(left)
            elif isinstance(right, ty.Value) and terms.contains(right, left):
                return self._equate_values(ty.Value(Symbolic(right.expression.type, left)), right)
            elif terms.contains(right, left):
                return False
            self._add_rule(left, right)
            return True
        parts = _corresponding_parts(left, right)
        return parts is not None and all(self._equate(*pair) for pair in parts)

    def _equate_values(self, left: ty.Value, right: ty.Value) -> bool:
        """Solve for a parameter, or else for another part. Failing that, the longer side is rewritten to the other."""
        found = polynomials.solutions(left.expression, right.expression)
        if found is None or (is_concrete(left) and is_concrete(right)):
            return False
        solved = [(terms.as_term(ty.Value(part)), terms.as_value(value)) for part, value in found]
        solved = [(part, value) for part, value in solved if not _occurs(part, value)]
        shorter, longer = sorted((left, right), key=lambda each: (terms.size_of_term(each), terms.order(each)))
        fallback = (shorter, longer) if is_concrete(longer) else (longer, shorter)
        part, value = min(solved, key=lambda each: not is_variable(each[0]), default=fallback)
        if is_variable(part):
            return self._equate(part, value)
        self._has_equations = True
        self._rules[part] = value
        return True

    def _add_rule(self, variable: Type, replacement: Type) -> None:
        """Take out every fact about the variable, and state it again about its replacement."""
        moved = [fact for fact in self.facts() if self._is_outdated(fact, variable)]
        self._forget(moved)
        self._rules[variable] = replacement
        for fact in moved:
            self.assume(fact)

    def _forget(self, facts: Iterable[Constraint]) -> None:
        tables: dict[type, dict[Type, Any]] = {
            Equal: self._rules,
            Within: self._sets,
            HasMember: self._members,
            Conforms: self._interfaces,
        }
        for fact in facts:
            tables[type(fact)].pop(fact.subject, None)

    def _is_outdated(self, fact: Constraint, variable: Type) -> bool:
        if variable in self._shaped and fact.subject == element_of(variable) and isinstance(fact, Within | Conforms):
            return False
        if isinstance(fact, Conforms):
            return any(terms.contains(each, variable) for each in (fact.subject, *self.assumed(fact.subject)))
        return terms.contains(fact.subject, variable)

    def _restrict(self, subject: Type, options: Sequence[Type]) -> bool:
        options = sorted(set(options), key=terms.order)
        if is_concrete(subject) or not options:
            return subject in options
        if (element := shape_element(subject)) is not None:
            inner = [(each, shape_element(each)) for each in options]
            return self._restrict(
                element, [part for each, part in inner if part and with_element(each, element) == subject]
            )
        if not is_variable(subject):
            options = [each for each in options if terms.skeleton(each) == terms.skeleton(subject)]
        options = [each for each in options if each in self._sets.get(subject, options)]
        if not options:
            return False
        if len(options) == 1:
            return self._equate(subject, options[0])
        if all(shape_element(each) for each in options):
            shapes = {with_element(each, element_of(subject)) for each in options}
            if len(shapes) == 1 and is_variable(subject):
                return self._equate(subject, shapes.pop()) and self._restrict(self.normalize(subject), options)
        self._sets[subject] = tuple(options)
        return element_of(subject) not in self._learnt or self._bound_element(subject)

    def facts(self) -> list[Constraint]:
        """All that is known, stated about representatives."""
        return [
            *[Equal(variable, replacement) for variable, replacement in self._rules.items()],
            *[Within(subject, options) for subject, options in self._sets.items()],
            *[HasMember(subject, name) for subject, names in self._members.items() for name in names],
            *[Conforms(subject, each) for subject, known in self._interfaces.items() for each in known],
        ]

    def assumed(self, subject: Type) -> Sequence[Interface]:
        self._meet(subject)
        return self._interfaces.get(subject, ())

    def assumed_members(self, subject: Type) -> Sequence[str]:
        self._meet(subject)
        return self._members.get(subject, ())

    def options(self, variable: Type) -> tuple[Type, ...] | None:
        """The types that a variable with a listed bound can be."""
        self._meet(variable)
        options = self._sets.get(variable)
        if options is None or element_of(variable) not in self._learnt:
            return options
        element = self.normalize(element_of(variable))
        allowed = self._sets.get(element, (element,))
        return tuple([each for each in options if cases.element(each) in allowed])

    def holds(self, constraint: Constraint) -> bool:
        """Whether it holds outright, or else for every member of the listed bounds in it."""
        constraint = terms.map_constraint(constraint, self.normalize)
        if self._holds_outright(constraint):
            return True
        choices = cases.constraint_cases(self, constraint)
        return choices != [constraint] and all(self.holds(each) for each in choices)

    def _holds_outright(self, constraint: Constraint) -> bool:
        match constraint:
            case Conforms(subject, interface):
                if interface in self.assumed(subject) or interfaces.conforms_by_nature(self, subject, interface):
                    return True
                return impls.find_impl(self, subject, interface) is not None
            case Equal(subject, other):
                return subject == other
            case Within(subject, options):
                return subject in options
            case HasMember(subject, name):
                if name in self.assumed_members(subject):
                    return True
                return isinstance(subject, ty.Struct) and structs.member(self, subject, name) is not None

    def apply(self, term: Type, args: Sequence[Type]) -> Type:
        """A type from another declaration, given that declaration's arguments."""
        return self.normalize(Substitution(args)(term)) if args else term


def _occurs(part: Type, value: ty.Value) -> bool:
    if not isinstance(part, ty.Value):
        return terms.contains(value, part)
    marked = polynomials.replaced(
        value.expression, lambda each: Symbolic(each.type, SUBJECT) if ty.Value(each) == part else None
    )
    return marked != value.expression


def _rank(variable: Type) -> tuple[object, ...]:
    return _depth(variable), terms.order(variable)


def _corresponding_ends(left: Sequence[Type], right: Sequence[Type]) -> list[tuple[Type, Type]] | None:
    """Of two lists with packs in them, only what stands before or after those can be compared."""
    for one, other in ((left, right), (right, left)):
        singles = sum(not isinstance(each, ty.Expansion) for each in other)
        if len(one) < singles and not any(isinstance(each, ty.Expansion) for each in one):
            return None
    ends = zip(left, right, strict=False), zip(reversed(left), reversed(right), strict=False)
    return [pair for end in ends for pair in takewhile(lambda pair: ty.Expansion not in map(type, pair), end)]


def _corresponding_parts(left: Type, right: Type) -> list[tuple[Type, Type]] | None:
    """What must be equal for two types to be, or None if they differ outright."""
    if isinstance(left, ty.Array) and isinstance(right, ty.Array) and left.count != right.count:
        if left.count is None or right.count is None:
            return None
        return [(left.element, right.element), (terms.count_as_value(left.count), terms.count_as_value(right.count))]
    if (pairs := modes.corresponding(left, right)) is not None:
        return [pair for pair in pairs if ty.Choice not in map(type, pair)]  # A default access follows the space.
    ours, theirs = terms.children(left), terms.children(right)
    if isinstance(left, ty.Pack) and isinstance(right, ty.Pack) and ty.Expansion in map(type, (*ours, *theirs)):
        return _corresponding_ends(ours, theirs)
    if len(ours) != len(theirs) or terms.skeleton(left) != terms.skeleton(right):
        return None
    return list(zip(ours, theirs, strict=True))
