"""A module's declarations under the variant's features, and their text.

A `DeclId` names a member as `Owner.member`. What has no name of its own, or may share one, is numbered in file
order: `import#0`, `Square+Shape#0`. An overload's number is a digest, and its plain name has the kind `overloads`. Text
from the manifest or the command line is in a module that starts with `@`.
"""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any, NamedTuple, TypeVar

import msgspec
from msgspec.structs import replace

from shaderbuild.compiler.dialects import DEFAULT_DIALECT, DIALECTS, Dialect
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure, Problem, Remark, Spot
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.actions.expressions import MixedOperators
from shaderbuild.compiler.syntax.conditions import Condition, Logic, holds
from shaderbuild.compiler.syntax.outline import Entry, Kind, Outline, ParseError, SyntaxProblem, Visibility
from shaderbuild.compiler.syntax.outliner import outline
from shaderbuild.compiler.syntax.parser import parse_arguments, parse_declaration
from shaderbuild.digest import digest

T = TypeVar("T")

PREDECLARED = ""
CONSTANTS = "@constants"
WHOLE_FILE = ""
"""As a declaration's name, makes a `Spot` count from the start of the file."""

_PRELUDE = {
    "Func": "<R, each P> { fn call(self, args: expand each P) -> R; }",
    **{
        name: f"<Rhs = Self, Out = Self> {{ fn {name.lower()}(self, rhs: Rhs) -> Out; }}"
        for name in ("Add", "Sub", "Mul", "Div", "Rem")
    },
    "Neg": "{ fn neg(self) -> Self; }",
    "Eq": "{ fn eq(self, other: Self) -> bool; }",
    "Ord": ": Eq { fn lt(self, other: Self) -> bool; }",
}
PRELUDE_NAMES = frozenset(_PRELUDE)
VISIBILITIES = ("public", "package", "private")
"""The widest first."""
_UNNAMED = ("import", "directive", "const_assert")


class Reached(NamedTuple):
    """A mark: the variant uses a declaration of this module."""

    module: str


class Mentioned(msgspec.Struct, frozen=True):
    """A mark: a reached `@if` has this feature."""

    feature: str


class Imported(NamedTuple):
    statement: str
    entry: Entry
    item: tree.ImportItem
    specialized: bool


class Index(msgspec.Struct):
    """A module's entries by name, whatever their conditions."""

    top_level: list[tuple[str, Entry]] = msgspec.field(default_factory=list)
    entries: dict[str, list[Entry]] = msgspec.field(default_factory=dict)
    imports: dict[str, list[Imported]] = msgspec.field(default_factory=dict)
    marks_public: bool = False
    lost: dict[str, Problem] = msgspec.field(default_factory=dict)
    """Names that may be missing only because of a syntax error."""

    def declared_names(self) -> list[str]:
        return [entry.name for name, entry in self.top_level if "#" not in name or entry.overload]


def ask_outline(sources: Any, module: str) -> Outline | None:
    found: Outline | None = sources.outline(module)
    return found


def _problem(decl: DeclId, found: SyntaxProblem) -> Problem:
    return Problem(found.code, found.message, Spot(decl, found.at, found.end), tuple(map(Remark, found.notes)))


_parse_function = lru_cache(maxsize=64)(parse_declaration)
"""A function is checked once for each of its forms, and parsing it would be more than half of that."""


@lru_cache(maxsize=1 << 13)
def _parse_header(header: str) -> tree.Declaration:
    return parse_declaration(header)


def _prelude() -> Outline:
    return outline("".join(f"public interface {name} {rest}" for name, rest in _PRELUDE.items()))


def _overload_key(entry: Entry) -> int:
    """From the types of its parameters, so that it outlasts other overloads and a respelling of its bounds."""
    tokens = entry.header.split(" ")
    with suppress(ParseError):
        node = _parse_header(entry.header)
        assert isinstance(node, tree.Function)
        generics = [each.name.text for each in node.generics.parameters if isinstance(each, tree.GenericParameter)]
        spans = [getattr(each, "type", None) or each for each in node.parameters]
        words = [word for each in spans for word in (*tokens[each.at : each.end], ",")]
        tokens = [f"#{generics.index(word)}" if word in generics else word for word in words]
    return int.from_bytes(digest(" ".join(tokens).encode())[:4])


@query("the module {}")
def index_of(db: Database, module: str) -> Index | None:
    found = _prelude() if module == PREDECLARED else db.observe(ask_outline, module)
    if found is None:
        return None
    for problem in found.problems:
        db.report(_problem(DeclId(module, WHOLE_FILE), problem))
    index, counts = Index(), dict[str, int]()
    index.lost = {name: _problem(DeclId(module, WHOLE_FILE), problem) for name, problem in found.lost}
    for entry in found.entries:
        stem = entry.kind if entry.kind in _UNNAMED else entry.name
        if entry.overload:
            index.entries.setdefault(stem, []).append(replace(entry, kind="overloads"))
            stem = f"{stem}#{_overload_key(entry)}"
        counts[stem] = number = counts.get(stem, -1) + 1
        name = f"{stem}#{number}" if entry.kind == "impl" or entry.kind in _UNNAMED or entry.overload else stem
        index.top_level.append((name, entry))
        index.entries.setdefault(name, []).append(entry)
        index.marks_public |= entry.visibility == "public"
        for member in entry.members:
            index.entries.setdefault(f"{name}.{member.name}", []).append(member)
        if entry.kind == "import":
            _add_import(db, index, DeclId(module, name), entry)
    return index


def _add_import(db: Database, index: Index, statement: DeclId, entry: Entry) -> None:
    try:
        node = _parse_header(entry.header)
    except ParseError as error:
        db.report(problem := _problem(statement, error.problem))
        index.lost |= dict.fromkeys(entry.header.split(" "), problem)
        return
    assert isinstance(node, tree.Import)
    for item in node.items:
        index.imports.setdefault(item.name, []).append(
            Imported(statement.name, entry, item, node.replacements is not None)
        )


@query("the feature {}")
def feature(db: Database, name: str) -> bool:
    db.mark(Mentioned(name))
    return db.feature(name)


def _features_in(condition: Condition) -> Iterator[str]:
    if isinstance(condition, str):
        yield condition
    elif isinstance(condition, Logic):
        for operand in condition.operands:
            yield from _features_in(operand)


def is_active(db: Database, entry: Entry) -> bool:
    if entry.condition is True:
        return True
    for name in _features_in(entry.condition):
        db.mark(Mentioned(name))
    return holds(entry.condition, db.feature)


@query("an `@if`")
def _logic_holds(db: Database, condition: Logic) -> bool:
    """A query, so that what tests `A || B || C` has two forms and not eight."""
    return holds(condition, lambda name: feature(db, name))


def _is_met(db: Database, condition: Condition) -> bool:
    if isinstance(condition, Logic):
        return _logic_holds(db, condition)
    return condition if isinstance(condition, bool) else feature(db, condition)


def active(db: Database, nodes: Iterable[T | tree.Conditional[T]]) -> list[T]:
    """A list of syntax nodes with each `@if` settled."""
    kept: list[T] = []
    for node in nodes:
        if not isinstance(node, tree.Conditional):
            kept.append(node)
            continue
        for condition, branch in node.branches:
            if _is_met(db, condition):
                kept += active(db, branch)
                break
    return kept


def name_spot(module: str, entry: Entry) -> Spot:
    at = entry.start + entry.name_at
    return Spot(DeclId(module, WHOLE_FILE), at, at + 1)


@query("the declaration {}")
def entry_of(db: Database, decl: DeclId) -> Entry | None:
    index = index_of(db, decl.module)
    found = [entry for entry in index.entries.get(decl.name, ()) if is_active(db, entry)] if index else []
    if index and found and (owner := owner_of(decl)) and len(index.entries.get(owner.name, ())) > 1:
        # Of two owners with one name the first counts, and only its members with it.
        first_owner = entry_of(db, owner)
        found = [entry for entry in found if first_owner and entry in first_owner.members]
    for again in found[1:]:
        if again.kind != "overloads" or found[0].kind != "overloads":
            notes = [Remark("it is first declared here", name_spot(decl.module, found[0]))]
            if {again.kind, found[0].kind} <= {"fn", "overloads"} and not owner_of(decl):
                notes.append(Remark("functions can share a name if each has `@overload`"))
            message = f"`{again.name}` is declared more than once"
            db.report(Problem("duplicate_name", message, name_spot(decl.module, again), tuple(notes)))
    if found and found[0].kind == "overloads":  # The name reaches as far as any of them does.
        return min(found, key=lambda entry: VISIBILITIES.index(entry.visibility))
    return found[0] if found else None


def overloads_in(db: Database, decl: DeclId) -> list[tuple[DeclId, Entry]]:
    """The functions that share this name."""
    index = index_of(db, decl.module)
    named = [pair for pair in index.top_level if pair[1].overload and pair[1].name == decl.name] if index else []
    return [
        (DeclId(decl.module, name), entry)
        for name, entry in sorted(named, key=lambda pair: pair[0])
        if is_active(db, entry)
    ]


def original(decl: DeclId) -> DeclId:
    return DeclId(decl.module, decl.name) if decl.replaced else decl


def is_option(decl: DeclId) -> bool:
    return decl.module.startswith("@")


def owner_of(decl: DeclId) -> DeclId | None:
    owner, dot, _ = decl.name.rpartition(".")
    return DeclId(decl.module, owner, decl.replaced) if dot else None


def member_id(owner: DeclId, name: str) -> DeclId:
    return DeclId(owner.module, f"{owner.name}.{name}", owner.replaced)


@query("the kind of {}")
def kind_of(db: Database, decl: DeclId) -> Kind | None:
    entry = entry_of(db, original(decl))
    return entry.kind if entry else None


@query("the syntax error that may hide {}")
def why_lost(db: Database, decl: DeclId) -> Problem | None:
    return (index_of(db, decl.module) or Index()).lost.get(decl.name)


def blame_syntax(db: Database, searched: Iterable[str], name: str) -> None:
    """A name is missing. If a syntax error may hide it, that is the only error."""
    for module in searched:
        if not module.startswith("@") and (cause := why_lost(db, DeclId(module, name))):
            raise Failure(cause)


@query("the visibility of {}")
def visibility_of(db: Database, decl: DeclId) -> Visibility | None:
    entry = entry_of(db, original(decl))
    return entry.visibility if entry else None


@query("whether {} marks anything public")
def marks_public(db: Database, module: str) -> bool:
    return (index_of(db, module) or Index()).marks_public


@query("the members of {}")
def members_of(db: Database, decl: DeclId) -> tuple[tuple[str, Kind], ...]:
    entry = entry_of(db, original(decl))
    kinds: dict[str, Kind] = {}
    for each in entry.members if entry else ():
        if is_active(db, each):
            kinds.setdefault(each.name, each.kind)
    return tuple(kinds.items())


def declarations_in(db: Database, module: str, kind: Kind | None = None) -> list[tuple[DeclId, Entry]]:
    """Of two with one name, the first. Only the flags of those of `kind` are read."""
    index, found = index_of(db, module), dict[str, Entry]()
    for name, entry in index.top_level if index else ():
        if kind in (None, entry.kind) and is_active(db, entry):
            found.setdefault(name, entry)
    return [(DeclId(module, name), entry) for name, entry in found.items()]


def _reach(db: Database, decl: DeclId) -> Entry:
    if (entry := entry_of(db, original(decl))) is None:
        raise Failure
    db.mark(Reached(decl.module))
    return entry


@query("the header of {}")
def header_text(db: Database, decl: DeclId) -> str:
    return _reach(db, decl).header


@query("the text of {}")
def full_text(db: Database, decl: DeclId) -> tuple[str, str]:
    if decl.module == CONSTANTS:
        return db.option(f"{CONSTANTS} {decl.name}") or "", ""
    entry = _reach(db, decl)
    return entry.header, entry.body


@query("the features that {} tests", advisory=True)
def features_tested(db: Database, decl: DeclId) -> tuple[bool, ...]:
    if decl.module == CONSTANTS:
        return ()
    return tuple([feature(db, name) for name in _reach(db, decl).features])


def as_written(db: Database, decl: DeclId) -> None:
    """The anchor of a declaration's check."""
    full_text(db, decl)
    features_tested(db, decl)


def header_syntax(db: Database, decl: DeclId) -> Any:
    """The declaration without a function's body. The caller knows its kind."""
    return _syntax(db, decl, header_text(db, decl), "")


def full_syntax(db: Database, decl: DeclId) -> Any:
    return _syntax(db, decl, *full_text(db, decl))


def _syntax(db: Database, decl: DeclId, header: str, body: str) -> Any:
    try:
        try:
            return _parse_function(header, body) if body else _parse_header(header)
        except MixedOperators:
            if not dialect(db, None).is_lenient:
                raise
            return _parse_function(header, body, lenient=True)
    except ParseError as error:
        raise Failure(_problem(original(decl), error.problem)) from None


def option_syntax(option: DeclId, text: str) -> Sequence[tree.Expr]:
    try:
        return parse_arguments(text)
    except ParseError as error:
        raise Failure(_problem(option, error.problem)) from None


@query("the root module")
def root_module(db: Database, _: None) -> str:
    root: str = db.option("root")
    return root


@query("the dialect")
def dialect(db: Database, _: None) -> Dialect:
    return DIALECTS[db.option("dialect") or DEFAULT_DIALECT]


@query("the order of the impls in {}")
def impl_order(db: Database, module: str) -> dict[str, int]:
    impls = [decl.name for decl, _ in declarations_in(db, module, "impl")]
    return {name: position for position, name in enumerate(impls)}
