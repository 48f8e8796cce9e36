"""A function's body, checked once against its bounds and the signatures of what it names."""

from __future__ import annotations

from shaderbuild.compiler.check.bodies import closures, constants, operations, receivers, stages, statements
from shaderbuild.compiler.check.declared import attributes, headers
from shaderbuild.compiler.check.declared.context import Context, Function
from shaderbuild.compiler.check.declared.meanings import Entity
from shaderbuild.compiler.check.scope import directives
from shaderbuild.compiler.check.scope.modules import active, as_written, full_syntax, kind_of, owner_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedFunction, CheckedIo, CheckedParameter
from shaderbuild.compiler.ir.generics import Signature
from shaderbuild.compiler.ir.stage_io import IO_ATTRIBUTES
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


@query("the function {}", anchor=as_written, verb="checked")
def function_of(db: Database, decl: DeclId) -> CheckedFunction:
    """After an error in the body it still lists what the function uses, so that their errors show in the same run."""
    if kind_of(db, decl) == "const":
        return closures.in_constant(db, decl)
    signature = headers.signature_of(db, decl)
    node: tree.Function = full_syntax(db, decl)
    ctx = headers.context_for(db, decl)
    try:
        checked = _check(ctx, node, signature)
    except Failure as failed:
        ctx.report(failed)
    return checked if ctx.valid else CheckedFunction(uses=tuple(ctx.uses), valid=False)


def _io(ctx: Context, written: tree.Attributes, signature: Signature, where: str) -> CheckedIo | None:
    if not written:
        return None
    allowed = [each for each in IO_ATTRIBUTES if each != "blend_src"] if signature.stage else []
    where = f"the {where} of {'an entry point' if signature.stage else 'a function that is not an entry point'}"
    return attributes.stage_io(ctx, attributes.read(ctx, written, allowed, where))


def _check(ctx: Context, node: tree.Function, signature: Signature) -> CheckedFunction:
    parameters, entities = [], list[tuple[tree.Name, Entity]]()
    for each, type in zip(active(ctx.db, node.parameters), signature.parameters, strict=True):
        id, pointer = ctx.fresh_id(), ty.Pointer("function", type, "read_write")
        local = ex.Local(pointer if each.mutable else type, id)
        entity = operations.dereference(local, pointer) if each.mutable else local
        if each.by_reference:
            entity = receivers.referent(local := receivers.borrowed_self(ctx, id, type))
        entities.append((each.name, entity))
        io = _io(ctx, each.attributes, signature, "parameter")
        parameters.append(CheckedParameter(id, each.name.text, local.type, each.name.at, io))
    result_io = _io(ctx, node.result_attributes, signature, "result")
    size = stages.workgroup_size(ctx, node, signature.stage)
    options = stages.options(ctx, node, signature.stage)
    filters = attributes.filters(ctx, node.attributes)
    if node.body is None:
        if (owner := owner_of(ctx.decl)) and kind_of(ctx.db, owner) == "interface":
            return CheckedFunction(valid=False)
        raise ctx.error("syntax", f"`{node.name.text}` needs a body", node.name)
    body = statements.function_body(ctx, Function(signature.result, len(ctx.scopes)), entities, node.body, node.name)
    if signature.const:
        constants.check_body(ctx, body)
    return CheckedFunction(
        tuple(parameters),
        signature.result,
        body,
        (node.result or node.name).at,
        result_io,
        signature.stage,
        size,
        directives.for_output((*directives.filters_of(ctx.db, ctx.decl.module), *filters)),
        tuple(ctx.closures),
        tuple(ctx.uses),
        options=options,
    )
