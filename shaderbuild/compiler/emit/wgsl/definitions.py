"""Turns one concrete definition into a fragment of WGSL."""

from __future__ import annotations

from collections.abc import Callable

from shaderbuild.compiler.emit.wgsl.constants import INDENT
from shaderbuild.compiler.emit.wgsl.context import Context
from shaderbuild.compiler.emit.wgsl.filters import diagnostics
from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.emit.wgsl.statements import BodyPrinter
from shaderbuild.compiler.emit.wgsl.types import member_names, size_literal
from shaderbuild.compiler.ir import definitions as df
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir.expressions import Expr, Instance
from shaderbuild.compiler.ir.types import VOID, Array, Struct, Type

_LONGEST_SIGNATURE = 100


def emit_wgsl(
    definition: df.Definition, structs: df.Structs, printer: Callable[[Context], DefinitionPrinter] | None = None
) -> WgslFragment:
    context = Context(structs)
    while True:
        text = (printer or DefinitionPrinter)(context).definition(definition)
        again = context.retry()
        if again is None:
            return context.fragment(_defined(definition), text)
        context = again


def _defined(definition: df.Definition) -> Instance | Struct:
    if isinstance(definition, df.StructDef):
        return definition.struct
    return definition.header.instance if isinstance(definition, df.Function) else definition.instance


class DefinitionPrinter(BodyPrinter):
    def definition(self, definition: df.Definition) -> str:
        name = self.context.symbol(_defined(definition))
        match definition:
            case df.Function():
                return self._function(name, definition)
            case df.StructDef():
                return f"struct {name} {{\n{self._members(definition)}}}\n"
            case df.Variable(_, space, access, type, group, binding, initializer, memory):
                slot = _attribute("group", group) + _attribute("binding", binding)
                slot += "".join(f"@{each} " for each in memory)
                template = (
                    f"<{self.context.predeclared(space)}{self.access(space, access)}>" if space != "handle" else ""
                )
                return f"{slot}var{template} {name}: {self.type(type)}{self._initializer(initializer)};\n"
            case df.Override(_, type, id, initializer):
                return f"{_attribute('id', id)}override {name}: {self.type(type)}{self._initializer(initializer)};\n"
            case df.Constant(_, value):
                return f"const {name} = {self.constant(value)};\n"
            case df.Alias(_, type):
                return f"alias {name} = {self.type(type)};\n"

    def _initializer(self, value: Expr | None) -> str:
        return "" if value is None else f" = {self.expression(value)}"

    def _members(self, struct: df.StructDef) -> str:
        return "".join(
            f"{INDENT}{self._io(member.io)}{_attribute('align', self._stated_align(member))}"
            f"{_attribute('size', member.written_size)}{name}: {self.type(member.type)},\n"
            for name, member in zip(member_names(struct), struct.members, strict=True)
        )

    def _stated_align(self, member: df.StructMember) -> int | None:
        """naga forgets that an `@align` inside a struct aligns the struct too, so a member that holds one says so."""
        if member.written_align or not isinstance(member.type, Struct | Array):
            return member.written_align
        align = layout.align_of(member.type, self.context.structs)
        return align if align > _align_of_leaves(member.type, self.context.structs) else None

    def _function(self, name: str, function: df.Function) -> str:
        header = function.header
        # Parameters are in scope in the body alone, so the rest of the header is printed first.
        stage = self._stage(header)
        types = [self.type(parameter.type) for parameter in header.parameters]
        result = "" if header.result == VOID else f" -> {self._io(header.result_io)}{self.type(header.result)}"
        parameters = [
            f"{self._io(parameter.io)}{self.context.declare(parameter.id, parameter.name)}: {type}"
            for parameter, type in zip(header.parameters, types, strict=True)
        ]
        body = self.function_body(function.body, header.result)
        # A block's filter moves to the function only to relax a rule, as it then covers more code.
        relaxed = [each for each in self.filters if each.severity != "error"]
        filters = "".join(f"@{each}\n" for each in diagnostics([*header.filters, *relaxed]))
        listed = ", ".join(parameters)
        if len(listed) + len(result) > _LONGEST_SIGNATURE:
            listed = "\n" + "".join(f"{INDENT}{parameter},\n" for parameter in parameters)
        return f"{filters}{stage}fn {name}({listed}){result} {{\n{body}}}\n"

    def _stage(self, header: df.Header) -> str:
        if header.stage is None:
            return ""
        sizes = ", ".join(map(self.number, header.workgroup_size))
        options = header.options or df.StageOptions()
        payload, output = [self.expression(each) if each else None for each in (options.payload, options.mesh_output)]
        attributes = (
            (_attribute(header.stage, output) or f"@{header.stage} ")
            + _attribute("payload", payload)
            + _attribute("early_depth_test", options.early_depth_test)
            + _attribute("workgroup_size", sizes)
        )
        return f"{attributes.rstrip()}\n"

    def _io(self, io: df.Io | None) -> str:
        if io is None:
            return ""
        return (
            _attribute("builtin", io.builtin, io.depth_mode)
            + _attribute("location", io.location)
            + _attribute("blend_src", io.blend_src)
            + _attribute("interpolate", io.interpolation, io.sampling)
            + "@invariant " * io.invariant
            + "@per_primitive " * io.per_primitive
        )


def _align_of_leaves(root: Type, structs: df.Structs) -> int:
    """The alignment that a type would have if no `@align` were written."""
    align, pending, seen = 1, [root], set()
    while pending:
        type = pending.pop()
        if isinstance(type, Array):
            pending.append(type.element)
        elif not isinstance(type, Struct):
            align = max(align, layout.align_of(type, structs))
        elif type not in seen:
            seen.add(type)
            pending += [member.type for member in structs(type).members]
    return align


def _attribute(name: str, *args: str | int | None) -> str:
    """With a space after it, or nothing if it has no arguments."""
    given = [size_literal(arg) if isinstance(arg, int) else arg for arg in args if arg is not None and arg != ""]
    return f"@{name}({', '.join(given)}) " if given else ""
