"""Types and declarations in the user's own terms."""

import re
from collections.abc import Sequence

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty

_DISAMBIGUATION = re.compile(r"\+[^.$]*|#\d+")
_SUM, _PRODUCT, _OPERAND = 1, 2, 3
_PRECEDENCES = {"+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "%": _PRODUCT}


def written_name(decl: ty.DeclId) -> str:
    """The name without its module: `density`, or `Square::area` for a member."""
    return _DISAMBIGUATION.sub("", decl.name).partition("$")[0].replace(".", "::")


def qualified_name(decl: ty.DeclId) -> str:
    return f"{decl.module}::{written_name(decl)}" if decl.module else written_name(decl)


class Speller:
    """Spells types, given the names of the generic parameters in scope."""

    def __init__(self, params: Sequence[str] = (), qualified: bool = False, packs: Sequence[int] = ()) -> None:
        self._params = params
        self._qualified = qualified
        self._packs = packs

    def decl(self, decl: ty.DeclId) -> str:
        name = qualified_name(decl) if self._qualified else written_name(decl)
        replaced = ", ".join(f"{self.decl(each.target)} = {self.type(each.by)}" for each in decl.replaced)
        return f"{name} with ({replaced})" if replaced else name

    def applied(self, decl: ty.DeclId, args: Sequence[ty.Type]) -> str:
        return f"{self.decl(decl)}<{self.types(args)}>" if args else self.decl(decl)

    def types(self, types: Sequence[ty.Type]) -> str:
        return ", ".join(filter(None, map(self.type, types)))

    def type(self, type: ty.Type) -> str:
        match type:
            case ty.Scalar():
                return type.value
            case ty.Void():
                return "void"
            case ty.Vector(size, element):
                return f"vec{size}<{self.type(element)}>"
            case ty.Matrix(columns, rows, element):
                return f"mat{columns}x{rows}<{self.type(element)}>"
            case ty.Array(element, count) | ty.BindingArray(element, count):
                length = "" if count is None else f", {count if isinstance(count, int) else self.type(count)}"
                return f"{'array' if isinstance(type, ty.Array) else 'binding_array'}<{self.type(element)}{length}>"
            case ty.Atomic(element):
                return f"atomic<{self.type(element)}>"
            case ty.Pointer(modes=(place, given)) | ty.Reference(modes=(place, given)):
                shown = [place, type.store, *[given] * (not isinstance(given, ty.Choice))]
                return f"{'ptr' if isinstance(type, ty.Pointer) else 'ref'}<{self.types(shown)}>"
            case ty.Texture(modes=(_, _)):
                return f"{type.kind}<{self.types(type.modes)}>"
            case ty.Enumerant(name):
                return name
            case ty.Pointer(space, store, access) | ty.Reference(space, store, access):
                mode = f", {access}" if space == "storage" else ""
                return f"{'ptr' if isinstance(type, ty.Pointer) else 'ref'}<{space}, {self.type(store)}{mode}>"
            case ty.Texture(kind, sampled, format, access):
                return f"{kind}<{self.type(sampled)}>" if sampled else f"{kind}<{format}, {access}>" if format else kind
            case ty.Sampler(comparison):
                return "sampler_comparison" if comparison else "sampler"
            case ty.RayQuery():
                return "ray_query"
            case ty.Struct():
                return self._struct(type)
            case ty.Interface(decl, args):
                return self.applied(decl, args)
            case ty.Value(expression):
                return self._argument(expression, _SUM)
            case ty.Param(index):
                name = self._params[index] if index < len(self._params) else f"T{index}"
                return f"each {name}" if index in self._packs else name
            case ty.Projection(ty.Pack((function, _, *values))):  # A call of a `@const` function.
                return f"{self.type(function)}({self.types(values)})"
            case ty.Projection(base, _, name):
                return f"{self.type(base)}{name}" if name.startswith(".") else f"{self.type(base)}::{name}"
            case ty.Choice():
                return self._choice(type)
            case ty.Pack(elements):
                return self.types(elements)
            case ty.Expansion(pattern, packs):
                return f"expand {Speller(self._params, self._qualified, (*self._packs, *packs)).type(pattern)}"

    def _choice(self, choice: ty.Choice) -> str:
        scalars = {ty.scalar_of(option) for _, option in choice.rows}
        for position, subject in enumerate(choice.subjects if len(scalars) == 1 else ()):
            (scalar,) = scalars
            if isinstance(scalar, ty.Scalar) and all(
                ty.with_scalar(chosen[position], scalar) == option for chosen, option in choice.rows
            ):
                return f"{self.type(subject)}::With<{scalar}>"
        return " | ".join(dict.fromkeys(self.type(option) for _, option in choice.rows))

    def _struct(self, struct: ty.Struct) -> str:
        if struct.decl == ty.EXISTENTIAL:
            return " & ".join(map(self.type, struct.args))
        if "$" in struct.decl.name:  # A function as a value: its last arguments are its parameters and result.
            result = "" if struct.args[-1] == ty.VOID else f" -> {self.type(struct.args[-1])}"
            origin = "" if struct.decl.name.endswith("$") else "closure in "
            return f"fn({self.type(struct.args[-2])}){result} {{{origin}{self.decl(struct.decl)}}}"
        return self.applied(struct.decl, struct.args)

    def _argument(self, expression: ex.Expr, within: int) -> str:
        """As its author would write it where the precedence is `within`, and so without conversions among integers."""
        match expression:
            case ex.Operation(_, "convert", (operand,)):
                return self._argument(operand, within)
            case ex.Construct(ty.I32 | ty.U32, (operand,)) if operand.type in (ty.I32, ty.U32, ty.ABSTRACT_INT):
                return self._argument(operand, within)
            case ex.Operation(_, name, (operand,)) if not name.isidentifier():
                return name + self._argument(operand, _OPERAND)
            case ex.Operation(_, name, (left, right)) if not name.isidentifier():
                own = _PRECEDENCES.get(name, 0)
                first, second = (own, own + 1) if own else (_OPERAND, _OPERAND)
                text = f"{self._argument(left, first)} {name} {self._argument(right, second)}"
                return f"({text})" if own < within else text
            case ex.Operation(args=args) | ex.Construct(args=args):
                name = expression.name if isinstance(expression, ex.Operation) else self.type(expression.type)
                return f"{name}({', '.join(self._argument(each, 0) for each in args)})"
            case ex.Index(_, base, position):
                return f"{self._argument(base, _OPERAND)}[{self._argument(position, 0)}]"
            case ex.Swizzle(_, base, components):
                return f"{self._argument(base, _OPERAND)}.{''.join('xyzw'[each] for each in components)}"
        return self.expression(expression)

    def expression(self, expression: ex.Expr) -> str:
        match expression:
            case ex.Const(_, (scalar,)):
                return str(scalar).lower()
            case ex.Const(type, scalars, parts):
                return f"{self.type(type)}({', '.join([*map(str, scalars), *map(self.expression, parts)])})"
            case ex.Symbolic(_, ty.Pack((ty.Expansion(pattern),))):
                return f"countof({Speller(self._params, self._qualified).type(pattern)})"
            case ex.Symbolic(_, term):
                return self.type(term)
            case ex.Global(_, instance):
                return self.decl(instance.decl)
            case ex.Operation(_, name, (left, right)) if not name.isidentifier():
                return f"({self.expression(left)} {name} {self.expression(right)})"
            case ex.Operation(_, name, args):
                return f"{name}({', '.join(map(self.expression, args))})"
            case ex.Construct(type, args):
                return f"{self.type(type)}({', '.join(map(self.expression, args))})"
        return "..."


spell = Speller().type
"""A concrete type with short names: `array<Light, 4>`."""
spell_qualified = Speller(qualified=True).type
"""A concrete type with full paths: `array<package::lights::Light, 4>`."""
