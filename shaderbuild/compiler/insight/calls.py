"""The signatures that the call around the cursor may have."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from shaderbuild.compiler.check.declared import declarations
from shaderbuild.compiler.check.scope.predeclared import TYPES
from shaderbuild.compiler.insight import phrases
from shaderbuild.compiler.insight.hover import built_in_forms
from shaderbuild.compiler.insight.program import Program
from shaderbuild.compiler.insight.recovery import recover
from shaderbuild.compiler.insight.resolver import entries_of
from shaderbuild.compiler.insight.switches import in_any_variant
from shaderbuild.compiler.insight.symbols import Occurrence, if_possible
from shaderbuild.compiler.insight.texts import Text
from shaderbuild.compiler.insight.walk import Walker
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.generics import Bound
from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.syntax import tree


class Form(NamedTuple):
    before: str
    parameters: tuple[str, ...]
    after: str
    documentation: str = ""


class Help(NamedTuple):
    forms: Sequence[Form]
    likeliest: int
    position: int


def signature_help(program: Program, module: str, offset: int) -> Help | None:
    if (text := program.text(module)) is None:
        return None
    end = text.count_before(offset)
    while around := phrases.arguments_around(text, end):
        end = around.opening
        if text.token(end - 2) in ("@", "fn") or not (callee := phrases.operand_before(text, end)):
            continue
        if forms := program.at_cursor(text, end, lambda walker: _forms(program, walker, callee)):
            fitting = [index for index, form in enumerate(forms) if len(form.parameters) > around.position]
            return Help(forms, fitting[0] if fitting else 0, around.position)
    return None


def _forms(program: Program, walker: Walker, callee: tree.Expr) -> list[Form]:
    if not isinstance(callee, tree.Path | tree.Member):
        return []
    walker.found.clear()
    walker.expand(tree.Expand(callee.at, callee.end, callee))
    at = callee.name.at if isinstance(callee, tree.Member) else callee.segments[-1].at
    if (found := next((each for each in walker.found.values() if each.at == at), None)) is None or found.symbol.part:
        return []
    decl = _unaliased(walker, found)
    if not (decl.module or entries_of(program.db, decl)):
        return list(map(_built_in, built_in_forms(decl.name)))
    return list(_written(program, walker, decl, skips_receiver=isinstance(callee, tree.Member)))


def _unaliased(walker: Walker, found: Occurrence) -> DeclId:
    named = None if found.decl.module else TYPES.get(found.decl.name)
    with if_possible():
        named = declarations.alias_of(walker.ctx.db, found.decl) if found.role == "alias" else named
    if named is None or isinstance(named, Bound):
        return found.decl
    return named.decl if isinstance(named, ty.Struct) else DeclId("", spell(named).partition("<")[0])


def _built_in(form: str) -> Form:
    before, _, rest = form.partition("(")
    listed, _, after = rest.partition(")")
    return Form(f"{before}(", tuple(re.split(r", (?![^<]*>)", listed)) if listed else (), f"){after}")


def _written(program: Program, walker: Walker, decl: DeclId, *, skips_receiver: bool) -> Iterator[Form]:
    home = program.text(decl.module)
    for entry in entries_of(program.db, decl):
        node = recover(entry.header).node
        if not (isinstance(node, tree.Function | tree.Struct) and walker.switches.holds(entry.condition)):
            continue
        text, start = (home, entry.start) if home else (Text("", entry.header), 0)
        listed: Sequence[tree.Parameter | tree.StructMember] = [
            each
            for each, when in in_any_variant(node.parameters if isinstance(node, tree.Function) else node.members)
            if walker.switches.holds(when) and not (skips_receiver and each.name.text == "self")
        ]
        parameters = [text.on_one_line(start + each.name.at, start + each.end) for each in listed]
        generics = [text.on_one_line(start + each.at, start + each.end) for each in node.generics.parameters]
        result = node.result if isinstance(node, tree.Function) else None
        yield Form(
            entry.name + f"<{', '.join(generics)}>" * bool(generics) + "(",
            tuple(parameters),
            f") -> {text.on_one_line(start + result.at, start + result.end)}" if result else ")",
            text.documentation(start, start + node.end),
        )
