"""What can be written at the cursor. Only the tokens before it are read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

from shaderbuild.compiler.check.algebra import cases, impls, structs, terms
from shaderbuild.compiler.check.declared import attributes, members, patterns, shapes, types
from shaderbuild.compiler.check.declared.meanings import PackName
from shaderbuild.compiler.check.scope import directives, impl_index, modules, names
from shaderbuild.compiler.check.scope.predeclared import PREDECLARED_NAMES
from shaderbuild.compiler.insight import imports, phrases
from shaderbuild.compiler.insight.program import Program
from shaderbuild.compiler.insight.resolver import SHAPE_MEMBERS, built_in_role, entries_of, fields_of, module_named
from shaderbuild.compiler.insight.symbols import Role, if_possible
from shaderbuild.compiler.insight.texts import Span, Text
from shaderbuild.compiler.insight.walk import Walker
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.stage_io import BUILTIN_VALUES, SAMPLINGS
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.branches import BRANCH_WORDS
from shaderbuild.compiler.syntax.outline import Entry
from shaderbuild.compiler.syntax.words import KEYWORDS

OUR_KEYWORDS = frozenset(
    {"as", "each", "expand", "impl", "import", "interface", "mut", "open", "private", "public", "ref", "self", "Self"}
    | {"type", "where", "with"}
)
_BEFORE_A_NEW_NAME = ("let", "var", "const", "override", "fn", "struct", "alias", "interface", "type", "as")
_ATTRIBUTE_WORDS = {"builtin": tuple(BUILTIN_VALUES), "interpolate": tuple(SAMPLINGS)}
_TEST = re.compile(r"@(?:el)?if\s*\(([^()]*)")
_LONGEST_DETAIL = 120


class Candidate(NamedTuple):
    name: str
    role: Role | None
    """None for a keyword or an attribute."""
    detail: str = ""
    decl: DeclId | None = None
    """Whose comment describes it."""


class Completion(NamedTuple):
    span: Span
    """What has been typed of the word."""
    candidates: Sequence[Candidate]
    """The nearest first."""


def complete(program: Program, module: str, offset: int) -> Completion | None:
    if (text := program.text(module)) is None or text.is_in_comment(offset):
        return None
    token, start = text.count_before(offset), offset
    if token and offset <= text.spans[token - 1][1]:
        if (last := text.token(token - 1)).isidentifier():
            token, start = token - 1, text.spans[token - 1][0]
        elif last[0].isdigit():
            return None
    distinct: dict[str, Candidate] = {}
    for each in _candidates(program, text, token):
        distinct.setdefault(each.name, each)
    return Completion(Span(module, start, offset), list(distinct.values()))


def _candidates(program: Program, text: Text, token: int) -> Iterable[Candidate]:
    before, around = text.token(token - 1), phrases.arguments_around(text, token)
    if before == "@":
        return _words(None, [*BRANCH_WORDS, *attributes.NAMES])
    while around:
        attribute = text.token(around.opening - 1) if text.token(around.opening - 2) == "@" else ""
        if attribute in BRANCH_WORDS:
            return _features(program, text, token)
        if attribute in _ATTRIBUTE_WORDS:
            later = sorted({each for listed in SAMPLINGS.values() for each in listed if each})
            return _words("enumerant", later if around.position else _ATTRIBUTE_WORDS[attribute])
        around = phrases.arguments_around(text, around.opening)
    if before in _BEFORE_A_NEW_NAME:
        return ()
    site = program.site_of(text.module, token - 1)
    tokens = text.tokens[site.entry.start : token] if site and before != ";" else []
    if "enable" in tokens:
        return _words("enumerant", directives.ENABLE_NAMES)
    if before == "import" or (site and site.entry.kind == "import" and "import" in tokens and "with" not in tokens):
        path = [(), *[path for _, path in imports.paths_in(tokens if "import" in tokens else ["import"])]][-1]
        return program.at_cursor(text, token, lambda walker: list(_importable(program, walker, path)))
    if before not in (".", "::"):
        return program.at_cursor(text, token, lambda walker: list(_in_scope(program, walker)))
    if (operand := phrases.operand_before(text, token - 1)) is None:
        return ()
    return program.at_cursor(text, token, lambda walker: _after(program, walker, operand, before))


def _words(role: Role | None, words: Iterable[str]) -> list[Candidate]:
    return [Candidate(each, role) for each in sorted(words)]


def _features(program: Program, text: Text, token: int) -> list[Candidate]:
    """Those of the manifest, then those that this module tests elsewhere, then those of other modules."""
    tested = {each.symbol.decl.name for each in program.features_in(text) if each.at != token}
    sources = [program.library.source(each) or "" for each in program.library.all_modules() if each != text.module]
    others = {name for source in sources for test in _TEST.findall(source) for name in re.findall(r"[^\W\d]\w*", test)}
    return [
        each for listed in (program.library.features(), tested, others - KEYWORDS) for each in _words("feature", listed)
    ]


def _tidy(tokens: Sequence[str]) -> str:
    text = " ".join(tokens[: _LONGEST_DETAIL // 2]).removesuffix(" ;")
    for loose, tight in {" :: ": "::", " :": ":", " ,": ",", " ( ": "(", " )": ")", "( ": "(", "@ ": "@"}.items():
        text = text.replace(loose, tight)
    return text.replace(" < ", "<").replace(" >", ">").replace(" (", "(")


def _declared(name: str, decl: DeclId, entry: Entry) -> Candidate:
    role: Role = "fn" if entry.kind == "overloads" else entry.kind
    detail = "" if role == "struct" else _tidy(entry.header.split(" ")[entry.name_at :])
    return Candidate(name, "method" if role == "fn" and modules.owner_of(decl) else role, detail, decl)


def _found(program: Program, name: str, found: names.Found | names.Missing) -> Iterator[Candidate]:
    if isinstance(found, names.Found):
        entries = entries_of(program.db, found.decl)
        yield _declared(name, found.decl, entries[0]) if entries else Candidate(name, found.kind)


def _packages(walker: Walker) -> list[Candidate]:
    seen = names.packages_seen_from(walker.ctx.db, walker.ctx.module)
    return _words("module", ["package", "super", "constants", *seen])


def _importable(program: Program, walker: Walker, path: tuple[str, ...]) -> Iterator[Candidate]:
    if not path:
        yield from _packages(walker)
    elif isinstance(module := names.module_at(program.db, walker.ctx.module, path), str):
        yield from _in_module(program, walker, module)


def _in_module(program: Program, walker: Walker, module: str) -> Iterator[Candidate]:
    origin = walker.ctx.module
    if module == modules.CONSTANTS:
        yield from [Candidate(name, "const", value) for name, value in program.library.request_for(origin).constants]
        return
    index = modules.index_of(program.db, module) or modules.Index()
    for name in dict.fromkeys([*index.declared_names(), *index.imports]):
        with walker.switches.within():
            walker.resolver.enable(module, [name])
            yield from _found(program, name, names.visible(program.db, origin, module, name))
    below = [each for each in program.library.all_modules() if each.startswith(f"{module}::") and each != origin]
    segments = {each[len(module) + 2 :].partition("::")[0] for each in below}
    yield from _words("module", filter(str.isidentifier, segments))


def _in_scope(program: Program, walker: Walker) -> Iterator[Candidate]:
    db, module = program.db, walker.ctx.module
    for scope in reversed(walker.scopes):
        yield from [Candidate(name, each.role, each.spelled) for name, each in reversed(scope.items())]
    index = modules.index_of(db, module) or modules.Index()
    for name in dict.fromkeys([*index.declared_names(), *index.imports.keys() - {"*"}, *names.names_in(db, module)]):
        if entries := index.entries.get(name):
            yield _declared(name, DeclId(module, name), entries[0])
            continue
        with walker.switches.within():
            walker.resolver.enable(module, [name])
            yield from _found(program, name, names.find(db, names.Lookup(module, (name,))))
        if name in index.imports:
            yield Candidate(name, "module")
    yield from _packages(walker)
    yield from _always()


@cache
def _always() -> list[Candidate]:
    built_in = [
        Candidate(name, built_in_role(name))
        for name in sorted({*PREDECLARED_NAMES, *shapes.MODE_BOUNDS} - modules.PRELUDE_NAMES)
    ]
    return [*_words(None, KEYWORDS | OUR_KEYWORDS), *_words("interface", modules.PRELUDE_NAMES), *built_in]


def _after(program: Program, walker: Walker, operand: tree.Expr, separator: str) -> list[Candidate]:
    found: list[Candidate] = []

    def gather() -> None:
        walker.visit(operand)  # Turns on the features that it needs.
        if separator == "::" and isinstance(operand, tree.Path):
            found.extend(_under(program, walker, operand))
        elif separator == "." and (subject := walker.resolver.subject(operand)):
            found.extend(_fields(walker, subject))
            found.extend(_members(walker, subject, with_receiver=True))

    with if_possible():  # As the pattern of an `expand`, in case it has an `each`.
        patterns.repeat(walker.ctx, operand, gather)
    return found


def _under(program: Program, walker: Walker, path: tree.Path) -> Iterator[Candidate]:
    ctx, words = walker.ctx, [each.name for each in path.segments]
    pack = ctx.scopes[0].get(words[0])
    named = names.find(ctx.db, names.Lookup(ctx.module, tuple(words)))
    subject: Type | None = None
    with if_possible():
        subject = ty.Param(pack.index) if isinstance(pack, PackName) else types.argument(ctx, path)
    if subject is None and isinstance(named, names.Found) and named.kind in ("struct", "interface"):
        for site in program.sites(named.decl.module):  # A generic one, whose arguments a call will infer.
            if site.owner and site.owner.name.partition("+")[0] == named.decl.name:
                yield _declared(site.entry.name, site.decl, site.entry)
    elif subject:
        yield from _members(walker, subject, with_receiver=False)
        listed = [walker.resolver.of_shape(subject, 0, name) for name in SHAPE_MEMBERS]
        yield from [Candidate(each.decl.name, each.role) for each in listed if each]
    elif module := module_named(ctx.db, ctx.module, words):
        yield from _in_module(program, walker, module)


def _fields(walker: Walker, subject: Type) -> Iterator[Candidate]:
    ctx, listed = walker.ctx, list(walker.ctx.env.assumed_members(subject))
    if isinstance(subject, ty.Struct) and subject.decl.module:
        listed += [each.name.text for _, each, _ in fields_of(ctx.db, subject.decl)]
    elif isinstance(subject, ty.Struct) and not terms.is_existential(subject):
        listed += [each.name for each in structs.members(ctx.env, subject)]
    elif all(isinstance(each, ty.Vector) for _, (each,) in cases.enumerate_cases(ctx.env, [subject])[1]):
        listed += [*"xyzw", "xy", "xyz", *"rgba", "rgb"]
    for name in dict.fromkeys(listed):
        with walker.switches.within():
            if found := walker.resolver.field(subject, 0, name):
                yield Candidate(name, "field", found.spelled)


def _members(walker: Walker, subject: Type, *, with_receiver: bool) -> Iterator[Candidate]:
    ctx = walker.ctx
    in_reach = impl_index.interfaces_offering(ctx.db, impl_index.MemberSearch(ctx.module, impls.head_of(subject), ""))
    of_open_impls = [name for each in in_reach for name, _ in modules.members_of(ctx.db, each.decl)]
    for name in dict.fromkeys([*members.member_names(ctx, subject), *of_open_impls]):
        found = walker.resolver.offered(subject, 0, name)
        for entry in entries_of(ctx.db, found.decl)[:1] if found else ():
            assert found
            is_hidden = entry.visibility == "private" and found.decl.module != ctx.module
            takes_self = any(f"( {way}self " in entry.header for way in ("", "mut ", "ref "))
            if not is_hidden and (takes_self or not with_receiver):
                yield _declared(name, found.decl, entry)
