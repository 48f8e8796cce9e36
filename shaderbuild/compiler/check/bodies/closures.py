"""Functions as values. Each has a type of its own, so that calling it is a direct call.

That type is a struct whose name has a `$`, and whose arguments are: the function that it is or stands in, with that
function's arguments; the types that `expand` and `open` bind around it; what it captures; its parameters; its result.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence

from shaderbuild.compiler.check.algebra import folding, holds, inference, terms
from shaderbuild.compiler.check.bodies import calls, expressions, receivers, statements
from shaderbuild.compiler.check.declared import arguments, attributes, declarations, headers, paths, requirements
from shaderbuild.compiler.check.declared.context import Context, Function
from shaderbuild.compiler.check.declared.meanings import Declared
from shaderbuild.compiler.check.scope.modules import active, header_syntax, kind_of, owner_of
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import statements as st
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.checked import CheckedClosure, CheckedFunction, CheckedParameter
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.generics import as_argument
from shaderbuild.compiler.ir.types import DeclId, Pack, Type
from shaderbuild.compiler.query.database import Database
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax import tree


def _callable_type(
    origin: ty.Interface,
    suffix: str,
    bound: Sequence[Type],
    held: Sequence[Type],
    parameters: Sequence[Type],
    result: Type,
) -> ty.Struct:
    decl = DeclId(origin.decl.module, f"{origin.decl.name}${suffix}", origin.decl.replaced)
    return ty.Struct(decl, (origin, Pack(tuple(bound)), Pack(tuple(held)), Pack(terms.flatten(parameters)), result))


def function_value(ctx: Context, decl: DeclId, outer: tuple[Type, ...], segment: tree.Segment) -> Expr:
    signature = calls.callable_signature(ctx, decl, segment)
    if signature.receiver in ("mut self", "ref self"):
        message = f"a `{signature.receiver}` method cannot be a value: call it from a closure"
        raise ctx.error("unsupported", message, segment)
    return _instance_value(ctx, decl, arguments.complete(ctx, decl, signature.generics, segment, outer), segment)


def generic_function_named(ctx: Context, node: tree.Expr) -> DeclId | None:
    """If this is the name of a generic function, without its arguments."""
    if not isinstance(node, tree.Path) or node.segments[-1].args is not None:
        return None
    meaning, _, rest = paths.resolve(ctx, node)
    if rest or not isinstance(meaning, Declared) or meaning.kind != "fn":
        return None
    return meaning.decl if headers.params_of(ctx.db, meaning.decl).params else None


def fitted_value(ctx: Context, decl: DeclId, parameters: Type | None, result: Type | None, node: tree.Path) -> Expr:
    """A generic function as a value, with the arguments that make it take and give what is wanted of it."""
    signature = calls.callable_signature(ctx, decl, node.segments[-1])
    solver = inference.Inference(ctx.env, signature.generics)
    if parameters:
        solver.match(Pack(terms.flatten(signature.parameters)), parameters)
    if result:
        solver.try_match(signature.result, result)
    solver.propagate()
    known = {index: arg for index, arg in enumerate(solver.finish()) if arg}
    return _instance_value(ctx, decl, arguments.filled(ctx, decl, signature.generics, known, node), node.segments[-1])


def _instance_value(ctx: Context, decl: DeclId, args: tuple[Type, ...], segment: tree.Segment) -> Expr:
    signature = headers.signature_of(ctx.db, decl)
    requirements.check_arguments(ctx, decl, signature.generics, args, segment)
    parameters = [ctx.env.apply(each, args) for each in signature.parameters]
    result = ctx.env.apply(signature.result, args)
    return ex.Construct(_callable_type(ty.Interface(decl, args), "", (), (), parameters, result), (), segment.at)


def capture(ctx: Context, function: Function, outer: Expr, name: str, node: tree.Node) -> Expr:
    """A closure's own copy of a local. Of `ref self` it copies only the pointer."""
    if folding.all_const([outer]):
        return outer
    if isinstance(outer, ex.Deref) and receivers.is_borrowed(outer):
        return receivers.referent(capture(ctx, function, outer.base, name, node))
    if isinstance(outer.type, Pack):
        outer = ex.Construct(terms.tuple_of(outer.type.elements), (outer,))
    value = expressions.load(ctx, outer, node)
    if value not in function.captures:
        requirements.need_contents(ctx, value.type, holds.NOT_VALUE, "captured by a closure", node)
        function.captures[value] = name, ex.Local(value.type, ctx.fresh_id())
    return function.captures[value][1]


def from_outside(ctx: Context, functions: int, node: tree.Node, check: Callable[[], Expr]) -> Expr:
    """Check something as if it stood outside the innermost closures, which then capture it."""
    all_functions, all_scopes = ctx.functions, ctx.scopes
    ctx.functions, ctx.scopes = all_functions[:functions], all_scopes[: all_functions[functions].first_scope]
    try:
        found = check()
    finally:
        ctx.functions, ctx.scopes = all_functions, all_scopes
    for function in all_functions[functions:]:
        found = capture(ctx, function, found, "element", node)
    return found


def closure(ctx: Context, node: tree.Closure, _: Type | None) -> Expr:
    if not (ctx.functions or (kind_of(ctx.db, ctx.decl) == "const" and owner_of(ctx.decl) is None)):
        raise ctx.error("not_constant", "a closure can stand only inside a function or a module's `const`", node)
    written = active(ctx.db, node.parameters)
    parameters = []
    for each in written:
        attributes.read(ctx, each.attributes, (), "a closure's parameter")
        if each.type is None or each.mutable or each.name.text == "self":
            raise ctx.error("invalid_type", "a closure's parameter is a name and a type", each)
        parameters.append(
            CheckedParameter(ctx.fresh_id(), each.name.text, headers.parameter_type(ctx, each.type), each.at)
        )
    function = Function(headers.result_type(ctx, node.result), len(ctx.scopes))
    entities = [(each.name, ex.Local(made.type, made.id)) for each, made in zip(written, parameters, strict=True)]
    body = statements.function_body(ctx, function, entities, node.body, node)
    if not (ctx.functions or ctx.valid):
        raise Failure

    origin = ty.Interface(ctx.decl, tuple([as_argument(*pair) for pair in enumerate(ctx.params)]))
    bound = (
        *[ty.Param(pack, pattern.level) for pattern in ctx.patterns for pack in sorted(pattern.packs)],
        *ctx.opened,
    )
    held = [value.type for value in function.captures]
    type = _callable_type(
        origin, str(len(ctx.closures)), bound, held, [each.type for each in parameters], function.result
    )
    captured = ex.Local(type, ctx.fresh_id())
    copies = [
        st.Declare(local.id, name, local.type, False, ex.Member(local.type, captured, position))
        for position, (name, local) in enumerate(function.captures.values())
    ]
    first = CheckedParameter(captured.id, "captured", type, node.at)
    ctx.closures.append(
        CheckedClosure(bound, CheckedFunction((first, *parameters), function.result, (*copies, *body), node.at))
    )
    return ex.Construct(ctx.env.normalize(type), tuple(function.captures), node.at)


def in_constant(db: Database, decl: DeclId) -> CheckedFunction:
    """The closures in a `const`. Its value may need their code, so this checks it as in a function, where it waits."""
    node: tree.Global = header_syntax(db, decl)
    ctx = headers.context_for(db, decl)
    ctx.functions.append(Function(ty.VOID, len(ctx.scopes)))
    assert node.value
    expressions.value(ctx, node.value, declarations.constant_type(ctx, node.type))
    return CheckedFunction(closures=tuple(ctx.closures), uses=tuple(ctx.uses), valid=ctx.valid)
