"""Attributes: where each may stand, and what its arguments are."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import TypeAlias

from shaderbuild.compiler.check.algebra import cases, folding
from shaderbuild.compiler.check.declared import extensions, paths
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.check.declared.evaluator import evaluator, need_phase
from shaderbuild.compiler.check.scope import directives
from shaderbuild.compiler.check.scope.modules import dialect
from shaderbuild.compiler.check.scope.suggestions import counted, nearest
from shaderbuild.compiler.ir.checked import Amount, CheckedIo
from shaderbuild.compiler.ir.definitions import Io
from shaderbuild.compiler.ir.stage_io import BUILTIN_VALUES, IO_ATTRIBUTES, MEMORY_ATTRIBUTES, SAMPLINGS, STAGES
from shaderbuild.compiler.ir.statements import Filter
from shaderbuild.compiler.ir.types import ABSTRACT_INT, I32, U32
from shaderbuild.compiler.syntax import tree

Given: TypeAlias = Mapping[str, tree.Attribute]

_ARGUMENT_COUNTS = {
    **dict.fromkeys(
        (*STAGES, *MEMORY_ATTRIBUTES, "per_primitive", "invariant", "must_use", "const", "overload"), (0, 0)
    ),
    **dict.fromkeys(("align", "size", "binding", "group", "id", "location", "blend_src"), (1, 1)),
    **dict.fromkeys(("mesh", "payload", "early_depth_test"), (1, 1)),
    "builtin": (1, 2),
    "interpolate": (1, 2),
    "diagnostic": (2, 2),
    "workgroup_size": (1, 3),
}
NAMES = tuple(_ARGUMENT_COUNTS)
_EXTENSIONS = {
    **dict.fromkeys(("task", "mesh", "payload", "per_primitive"), "wgpu_mesh_shader"),
    **{name: name for name in (*MEMORY_ATTRIBUTES, "early_depth_test")},
}
_UNSUPPORTED = ("subgroup_size", "color", "input_attachment_index", "ray_generation", "any_hit", "closest_hit", "miss",
                "incoming_payload")  # fmt: skip
_UNSUPPORTED_VALUES = ("barycentric", "barycentric_no_perspective", "per_vertex")


def read(ctx: Context, attributes: Sequence[tree.Attribute], allowed: Collection[str], where: str) -> Given:
    given: dict[str, tree.Attribute] = {}
    for attribute in attributes:
        name = attribute.name
        if name in _UNSUPPORTED:
            raise ctx.error("unsupported", f"the attribute `@{name}` is not supported", attribute)
        if name not in _ARGUMENT_COUNTS:
            raise ctx.error("attribute", f"unknown attribute `@{name}`", attribute, *nearest(name, _ARGUMENT_COUNTS))
        if name not in allowed:
            raise ctx.error("attribute", f"`@{name}` cannot be used on {where}", attribute)
        if name in given and name != "diagnostic":
            raise ctx.error("attribute", f"`@{name}` is given twice", attribute)
        least, most = _ARGUMENT_COUNTS[name]
        if not least <= len(attribute.args or ()) <= most or (not most and attribute.args is not None):
            wanted = counted(most, "argument") if least == most else f"{least} to {most} arguments"
            raise ctx.error("attribute", f"`@{name}` takes {wanted}", attribute)
        if name in _EXTENSIONS:
            extensions.need(ctx, _EXTENSIONS[name], f"`@{name}`", attribute)
        given[name] = attribute
    return given


def filters(ctx: Context, attributes: Sequence[tree.Attribute]) -> tuple[Filter, ...]:
    """Of attributes that `read` has accepted."""
    found: list[Filter] = []
    for attribute in attributes:
        if attribute.name == "diagnostic" and attribute.args:
            severity, rule = attribute.args
            name = f"{paths.word(rule.base)}.{rule.name.text}" if isinstance(rule, tree.Member) else paths.word(rule)
            if not (name and paths.word(rule.base if isinstance(rule, tree.Member) else rule)):
                raise ctx.error("attribute", "expected the name of a diagnostic rule", rule)
            directives.add_filter(ctx.db, found, Filter(paths.word(severity) or "", name), ctx.spot(attribute))
    return directives.for_output(found)


def only_filters(ctx: Context, attributes: Sequence[tree.Attribute], where: str) -> tuple[Filter, ...]:
    if not attributes:
        return ()
    read(ctx, attributes, ("diagnostic",), where)
    return filters(ctx, attributes)


def amounts(ctx: Context, attribute: tree.Attribute, latest: folding.Phase = folding.Phase.CONST) -> list[Amount]:
    found = []
    for node in attribute.args or ():
        value = evaluator(ctx).value(ctx, node)
        if any(type not in (I32, U32, ABSTRACT_INT) for _, (type,) in cases.enumerate_cases(ctx.env, [value.type])[1]):
            raise ctx.error("attribute", f"`@{attribute.name}` needs an integer, not `{ctx.spell(value.type)}`", node)
        need_phase(ctx, value, latest, f"the argument of `@{attribute.name}`", node)
        found.append(Amount(value, node.at))
    return found


def amount(ctx: Context, given: Given, name: str) -> Amount | None:
    return amounts(ctx, given[name])[0] if name in given else None


def choice(ctx: Context, node: tree.Expr, what: str, known: Collection[str]) -> str:
    name = paths.word(node)
    if name in _UNSUPPORTED_VALUES:
        raise ctx.error("unsupported", f"the {what} `{name}` is not supported", node)
    if name is None or name not in known:
        notes = nearest(name or "", known) or [f"expected one of: {', '.join(known)}"] * bool(known)
        raise ctx.error("attribute", f"invalid {what}" + f" `{name}`" * bool(name), node, *notes)
    return name


def stage_io(ctx: Context, given: Given) -> CheckedIo | None:
    present = [given[name] for name in IO_ATTRIBUTES if name in given]
    if not present:
        return None
    builtin = depth_mode = interpolation = sampling = ""
    if (attribute := given.get("builtin")) and attribute.args:
        builtin = choice(ctx, attribute.args[0], "built-in value", BUILTIN_VALUES)
        for node in attribute.args[1:]:
            depth_mode = choice(ctx, node, "depth mode", ("less", "greater") if builtin == "frag_depth" else ())
            if dialect(ctx.db, None).is_for_browsers:  # Tint does not take it yet, and it is only a hint.
                depth_mode = ""
        if extension := BUILTIN_VALUES[builtin].extension:
            extensions.need(ctx, extension, f"`@builtin({builtin})`", attribute)
    if (attribute := given.get("interpolate")) and attribute.args:
        interpolation = choice(ctx, attribute.args[0], "interpolation", SAMPLINGS)
        for node in attribute.args[1:]:
            sampling = choice(ctx, node, f"sampling for `{interpolation}`", SAMPLINGS[interpolation])
    for name in ("interpolate", "blend_src", "per_primitive"):
        if name in given and "location" not in given:
            raise ctx.error("attribute", f"`@{name}` needs `@location`", given[name])
    if "blend_src" in given:
        ctx.need_extension("dual_source_blending", "`@blend_src`", given["blend_src"])
    if "invariant" in given and builtin != "position":
        raise ctx.error("attribute", "`@invariant` needs `@builtin(position)`", given["invariant"])
    io = Io(builtin, None, None, interpolation, sampling, "invariant" in given, depth_mode, "per_primitive" in given)
    return CheckedIo(io, amount(ctx, given, "location"), amount(ctx, given, "blend_src"))
