"""What there is to say about a name: its declaration, its comment, its value and its layout."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from shaderbuild.compiler.check.algebra import folding, holds, structs, terms
from shaderbuild.compiler.check.declared import declarations, headers, variables
from shaderbuild.compiler.check.scope import modules
from shaderbuild.compiler.check.scope.predeclared import CONSTANTS, TYPES
from shaderbuild.compiler.insight.program import Program
from shaderbuild.compiler.insight.recovery import recover
from shaderbuild.compiler.insight.resolver import entries_of, fields_of
from shaderbuild.compiler.insight.switches import Switches, in_any_variant
from shaderbuild.compiler.insight.symbols import Occurrence, if_possible
from shaderbuild.compiler.insight.texts import Span, Text
from shaderbuild.compiler.intrinsics.signatures import ENTRIES, signatures_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import StructDef
from shaderbuild.compiler.ir.generics import Bound, Within
from shaderbuild.compiler.ir.spelling import Speller, spell
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.specialize import layouts
from shaderbuild.compiler.syntax import tree
from shaderbuild.compiler.syntax.outline import Entry

_MOST_LINES, _MOST_PARTS, _MOST_FORMS = 40, 16, 12
_FLOATS: dict[Type, Any] = {ty.F32: np.float32, ty.F16: np.float16}


class Hover(NamedTuple):
    span: Span
    code: str
    facts: tuple[str, ...] = ()
    """Markdown, a paragraph each."""
    documentation: str = ""


def hover(program: Program, module: str, offset: int) -> Hover | None:
    if not (meanings := program.meanings_at(module, offset)) or not (text := program.text(module)):
        return None
    found, switches = meanings[0], program.switches(module)
    switches.turn_to(found.assumed or {})
    name, symbol = text.token(found.at), found.symbol
    plain = Hover(text.span(found.at), name)
    if found.role == "module":
        home = program.text(symbol.decl.module)
        return plain._replace(code=symbol.decl.module.lstrip("@"), documentation=home.introduction() if home else "")
    if found.role == "feature":
        return plain._replace(facts=(f"A feature, {'on' if switches.holds(name) else 'off'} in the first variant",))
    if symbol.local is not None or (symbol.part and not symbol.is_in_source):
        keyword = f"{found.role} " * (found.role in ("let", "var", "const"))
        value = f" = {spell_value(found.value)}" if found.value else ""
        return plain._replace(code=keyword + name + f": {found.spelled}" * bool(found.spelled) + value)
    if found.role == "generic":
        return _generic(program, plain, found)
    if found.role == "field":
        return _field(program, switches, plain, found)
    if not found.decl.module and not entries_of(program.db, found.decl):
        return _built_in(plain, name)
    return _declaration(program, switches, plain, found)


def spell_value(value: ex.Expr) -> str:
    if not isinstance(value, ex.Const):
        return Speller().expression(value)
    number = _FLOATS.get(ty.scalar_of(value.type), lambda each: each)
    parts = [*[str(number(each)).lower() for each in value.scalars], *map(spell_value, value.parts[: _MOST_PARTS + 1])]
    if isinstance(value.type, ty.Scalar):
        return parts[0]
    return f"{spell(value.type)}({', '.join(parts[:_MOST_PARTS] + ['...'] * (len(parts) > _MOST_PARTS))})"


def built_in_forms(name: str) -> list[str]:
    return list(dict.fromkeys([name + each.text for each in signatures_of(name)])) if name in ENTRIES else []


def _built_in(plain: Hover, name: str) -> Hover:
    meaning = TYPES.get(name)
    if isinstance(meaning, Bound):
        listed = [spell(each) for rule in meaning.constraints if isinstance(rule, Within) for each in rule.options]
        return plain._replace(code=f"alias {name} = {' | '.join(listed)}", facts=("A bound",))
    if name in CONSTANTS:
        return plain._replace(code=f"const {name}: u32 = {spell_value(CONSTANTS[name])}")
    if meaning:
        return plain._replace(code=name if spell(meaning) == name else f"alias {name} = {spell(meaning)}")
    forms = [f"fn {each}" for each in built_in_forms(name)]
    more = (f"and {len(forms) - _MOST_FORMS} more",) * (len(forms) > _MOST_FORMS)
    return plain._replace(code="\n".join(forms[:_MOST_FORMS]) or name, facts=more)


def _generic(program: Program, plain: Hover, found: Occurrence) -> Hover:
    home = program.text(found.decl.module)
    for entry in entries_of(program.db, found.decl):
        if home and isinstance(node := recover(entry.header).node, tree.Declared):
            own = [each for each, _ in in_any_variant(node.generics.parameters) if each.name.text == plain.code]
            stated = [each for each, _ in in_any_variant(node.generics.constraints)]
            about = [each for each in stated if home.token(entry.start + each.subject.at) == plain.code]
            parts = [home.on_one_line(entry.start + each.at, entry.start + each.end) for each in (*own[:1], *about)]
            if own:
                return plain._replace(code=" where ".join(filter(None, [parts[0], ", ".join(parts[1:])])))
    return plain


def _layout(db: Database, subject: Type | None) -> StructDef | None:
    """Only of plain data: the size of an existential depends on the variant's link."""
    with if_possible():
        if isinstance(subject, ty.Struct) and subject.decl.module and terms.is_concrete(subject):
            unplaced = holds.RESOURCE | holds.Holds.EXISTENTIAL | holds.Holds.BOUND | holds.Holds.CLOSURE
            if not (structs.contents(db, subject) & unplaced or structs.is_empty(db, subject)):
                return layouts.struct_def(db, subject)
    return None


def _field(program: Program, switches: Switches, plain: Hover, found: Occurrence) -> Hover:
    name, home = found.symbol.part, program.text(found.decl.module)
    written = [each for each in fields_of(program.db, found.decl) if each[1].name.text == name]
    if not (home and written):
        return plain
    entry, node, _ = max(written, key=lambda each: switches.holds(each[2]))
    at, end = entry.start + node.at, entry.start + node.end
    laid_out = _layout(program.db, found.holder)
    facts = (
        [f"Offset {each.offset}, size {each.size}" for each in laid_out.members if each.name == name]
        if laid_out
        else []
    )
    if found.spelled and isinstance(found.holder, ty.Struct) and found.holder.args:
        facts.insert(0, f"Here `{found.spelled}`")
    return Hover(plain.span, home.written(at, end), (f"In `{entry.name}`", *facts), home.documentation(at, end))


def header_of(home: Text | None, entry: Entry) -> str:
    if home is None:
        return entry.header
    lines = home.written(entry.start, entry.start + entry.header.count(" ") + 1).split("\n")
    return "\n".join(lines[:_MOST_LINES] + ["..."] * (len(lines) > _MOST_LINES))


def documentation_of(program: Program, decl: DeclId) -> str:
    home = program.text(decl.module)
    ends = [(each.start, each.start + each.header.count(" ") + 1) for each in entries_of(program.db, decl)]
    return next(filter(None, [home.documentation(*each) for each in ends]), "") if home else ""


def _declaration(program: Program, switches: Switches, plain: Hover, found: Occurrence) -> Hover:
    db, decl, facts = program.db, found.decl, list[str]()
    entries = entries_of(db, decl)
    shown = [each for each in entries if switches.holds(each.condition)] or entries[:1]
    code = "\n".join([header_of(program.text(decl.module), each) for each in shown]) or f"const {plain.code}"
    if owner := modules.owner_of(decl):
        above = [header_of(program.text(decl.module), each) for each in entries_of(db, owner)[:1]]
        facts += [f"In `{' '.join(each.split())}`" for each in above]
    elif found.symbol.is_in_source and decl.module != plain.span.module:
        facts.append(f"In `{decl.module}`")
    with if_possible():
        facts += _facts(db, found)
    documentation = documentation_of(program, decl) or documentation_of(program, found.symbol.decl)
    return Hover(plain.span, code, tuple(facts), documentation)


def _facts(db: Database, found: Occurrence) -> list[str]:
    decl, subject = found.decl, found.type
    if found.role == "const":
        value = found.value or (None if modules.owner_of(decl) else declarations.const_value(db, decl))
        return [f"Value: `{spell_value(value)}`, of type `{spell(value.type)}`"] if isinstance(value, ex.Const) else []
    if found.role == "override":
        return [f"Type: `{spell(variables.override_type(db, decl))}`"]
    if found.role not in ("var", "struct", "alias") or (not subject and headers.generics_of(db, decl).params):
        return []
    if found.role == "var":
        subject = folding.stored(variables.reference_to(db, decl))
    elif not subject:
        named = ty.Struct(decl) if found.role == "struct" else declarations.alias_of(db, decl)
        subject = None if isinstance(named, Bound) else named
    facts = [f"Type: `{found.spelled or spell(subject)}`"] if subject and found.role != "struct" else []
    if laid_out := _layout(db, subject):
        rows = [f"| {each.offset} | {each.size} | `{each.name}` | `{spell(each.type)}` |" for each in laid_out.members]
        table = ["| Offset | Size | Member | Type |", "|--:|--:|---|---|", *rows[: 2 * _MOST_LINES]]
        facts += [f"Size {laid_out.size}, alignment {laid_out.align}", "\n".join(table)]
    return facts
