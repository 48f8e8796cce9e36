"""The attributes of an entry point that go with its stage."""

from __future__ import annotations

from shaderbuild.compiler.check.algebra import folding
from shaderbuild.compiler.check.bodies import conversions, expressions
from shaderbuild.compiler.check.declared import attributes, extensions
from shaderbuild.compiler.check.declared.context import Context
from shaderbuild.compiler.intrinsics.conversions import is_abstract
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import Amount
from shaderbuild.compiler.ir.definitions import Stage, StageOptions
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.stage_io import EARLY_DEPTH_TESTS, WORKGROUP_STAGES
from shaderbuild.compiler.syntax import tree

_ONLY_FOR = {"early_depth_test": ("fragment",), "payload": ("task", "mesh")}


def workgroup_size(ctx: Context, node: tree.Function, stage: Stage | None) -> tuple[Amount, ...]:
    attribute = next((each for each in node.attributes if each.name == "workgroup_size"), None)
    if (attribute is None) == (stage in WORKGROUP_STAGES):
        partner = stage if stage in WORKGROUP_STAGES else "compute"
        raise ctx.error("attribute", f"`@{partner}` and `@workgroup_size` go together", attribute or node.name)
    if attribute is None:
        return ()
    sides = attributes.amounts(ctx, attribute, folding.Phase.OVERRIDE)
    type = next((side.value.type for side in sides if not is_abstract(side.value.type)), ty.I32)
    pairs = zip(sides, attribute.args or (), strict=True)
    return tuple([Amount(_side(ctx, side.value, type, where), side.at) for side, where in pairs])


def _side(ctx: Context, value: Expr, type: ty.Type, node: tree.Node) -> Expr:
    if {value.type, type} != {ty.I32, ty.U32}:
        return conversions.coerce(ctx, value, type, node)
    message = f"expected `{ctx.spell(type)}`, but found `{ctx.spell(value.type)}`"
    extensions.need_leniency(ctx, "type_mismatch", message, node, f"convert it with `{ctx.spell(type)}(...)`")
    if isinstance(value, ex.Const):  # It keeps its value, or is refused.
        return conversions.coerce(ctx, ex.Const(ty.ABSTRACT_INT, value.scalars), type, node)
    return folding.construct(type, [value], node.at)


def options(ctx: Context, node: tree.Function, stage: Stage | None) -> StageOptions | None:
    given = {each.name: each for each in node.attributes if each.name in ("mesh", *_ONLY_FOR)}
    for name, stages in _ONLY_FOR.items():
        if name in given and stage not in stages:
            raise ctx.error("attribute", f"`@{name}` is only for a {' or '.join(stages)} shader", given[name])
    if stage == "task" and "payload" not in given:
        raise ctx.error("attribute", "a task shader needs `@payload`, with a `var<task_payload>`", node.name)
    if not given:
        return None
    args = {name: attribute.args[0] for name, attribute in given.items() if attribute.args}
    test, payload, output = map(args.get, ("early_depth_test", "payload", "mesh"))
    return StageOptions(
        attributes.choice(ctx, test, "early depth test", EARLY_DEPTH_TESTS) if test else "",
        _variable(ctx, payload, "payload", "task_payload") if payload else None,
        _variable(ctx, output, "mesh", "workgroup") if output else None,
    )


def _variable(ctx: Context, node: tree.Expr, attribute: str, space: ty.Space) -> Expr:
    found = expressions.check(ctx, node)
    if not (isinstance(found, ex.Global) and isinstance(found.type, ty.Reference) and found.type.space == space):
        raise ctx.error("attribute", f"`@{attribute}` needs the name of a `var<{space}>`", node)
    return found
