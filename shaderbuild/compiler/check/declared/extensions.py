"""What the dialect allows of wgpu's extensions and leniencies."""

from __future__ import annotations

from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.meanings import Meaning, Predeclared
from shaderbuild.compiler.check.scope.modules import dialect
from shaderbuild.compiler.check.scope.predeclared import CONSTANTS, FROM_WGPU
from shaderbuild.compiler.dialects import BROWSER_NOTE, LENIENCY_NOTE
from shaderbuild.compiler.ir.extensions import EXTENSIONS, FOR_BROWSERS, SCALAR_EXTENSIONS
from shaderbuild.compiler.ir.types import LITERAL_SUFFIXES
from shaderbuild.compiler.syntax import tree

_SUFFIXED = {suffix: scalar for scalar, suffix in LITERAL_SUFFIXES.items() if scalar in SCALAR_EXTENSIONS}


def need(ctx: Context, extension: str, what: str, node: tree.Node) -> None:
    """That the dialect has an extension, and that it is enabled if it must be."""
    _need_in_dialect(ctx, extension, what, node)
    if EXTENSIONS[extension].is_directive:
        ctx.need_extension(extension, what, node)


def _need_in_dialect(ctx: Context, extension: str, what: str, node: tree.Node) -> None:
    if extension not in FOR_BROWSERS and dialect(ctx.db, None).is_for_browsers:
        raise ctx.error(
            "extension", f"{what} needs {EXTENSIONS[extension].what}, which no browser has", node, BROWSER_NOTE
        )


def predeclared(ctx: Context, segment: tree.Segment) -> Meaning:
    """What one of `PREDECLARED_NAMES` means."""
    name = segment.name
    if name in CONSTANTS:  # They are folded, so the output needs no directive for them.
        _need_in_dialect(ctx, FROM_WGPU[name], f"`{name}`", segment)
        return CONSTANTS[name]
    if name in FROM_WGPU:
        need(ctx, FROM_WGPU[name], f"`{name}`", segment)
    return Predeclared(name)


def need_for_literal(ctx: Context, node: tree.Constant) -> None:
    if scalar := _SUFFIXED.get(node.suffix):
        need(ctx, SCALAR_EXTENSIONS[scalar], f"{'a' if node.suffix == 'lu' else 'an'} `{scalar}` literal", node)


def need_leniency(ctx: Context, code: str, message: str, node: tree.Node, *notes: str) -> None:
    """Raises the error that WGSL has for something, unless the dialect is lenient."""
    if not dialect(ctx.db, None).is_lenient:
        raise ctx.error(code, message, node, *notes, LENIENCY_NOTE)
