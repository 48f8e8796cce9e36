"""Random expressions whose value WGSL fixes to the last bit.

Floats pass through a `tame` function, which leaves a small multiple of a power of two, so that one operation on such
values is exact however the driver rounds or fuses it. No expression is constant, so none can fail to compile.
"""

import re
from typing import NamedTuple

from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import (
    BOOL,
    F16,
    F32,
    I32,
    U32,
    Matrix,
    Scalar,
    Struct,
    Type,
    Vector,
    scalar_of,
    with_scalar,
)
from tests.property.reference import either

GRIDS = {F32: (8, 4), F16: (4, 2)}
"""The largest magnitude of a tame float, and its steps from one whole number to the next."""

HOLE = re.compile(r"(?<!bitcast)<(\w+(?: \w+)?)>")
# In these, `a` is an operand, `k` an operand or a literal, `n` is unsigned, `b` boolean and `s` a scalar.
INTEGER_FORMS = [
    *(f"(<a> {operator} <k>)" for operator in "+-*/%&|^"),
    *["(<k> - <a>)", "(<k> / <a>)", "(<k> % <a>)", "(<a> * <s>)", "(<s> - <a>)", "(<a> % <s>)", "(<s> / <a>)"],
    *["(<a> - <a> - <k>)", "(<a> + <a> * <k>)", "(<a> - (<a> - <k>))", "(<a> / (<a> * <k>))", "(<a> & <a> & <k>)"],
    *["(~<a>)", "(<a> << <n>)", "(<a> >> <n>)", "min(<a>, <k>)", "max(<k>, <a>)", "clamp(<a>, <a>, <k>)", "abs(<a>)"],
    *["countOneBits(<a>)", "countLeadingZeros(<a>)", "reverseBits(<a>)"],
    "countTrailingZeros(<a> | ~abs(<a> % 9))",  # Never of zero: Mesa miscompiles what wgpu makes of that.
    *["firstLeadingBit(<a>)", "firstTrailingBit(<a>)", "select(<a>, <k>, <b>)"],
    *["extractBits(<a>, <u32> % 40, <u32> % 40)", "insertBits(<a>, <a>, <u32> % 40, <u32> % 40)"],
]
FLOAT_FORMS = [
    *["(<a> + <k>)", "(<k> - <a>)", "(<a> * <k>)", "(<a> * <s>)", "(<s> - <a>)", "(-<a>)", "(<a> / 2)", "(<a> % 2)"],
    *["(<a> - (<a> - <k>))", "(<a> + <a> * <k>)", "min(<a>, <k>)", "max(<a>, <k>)", "step(<a>, <k>)"],
    *(f"{name}(<a>)" for name in ("abs", "sign", "floor", "ceil", "round", "trunc", "fract", "saturate")),
    *["fma(<a>, <a>, <k>)", "mix(<a>, <a>, <s>)", "select(<a>, <k>, <b>)", "modf(<a>).whole"],
]
FORMS = {
    I32: [*INTEGER_FORMS, "(-<a>)", "(-(-<a>))", "sign(<a>)"],
    U32: INTEGER_FORMS,
    F32: FLOAT_FORMS,
    F16: FLOAT_FORMS,
    BOOL: ["(!<a>)", "(<a> & <a>)", "(<a> | <a>)", "(<a> != <a>)", "select(<a>, <a>, <b>)"],
}
SPECIAL_FORMS = {
    BOOL: [*["(<a> && <a>)", "(<a> || <a>)", "(<a> || (<a> && <a>))"] * 2, "all(<vec3 bool>)", "any(<vec2 bool>)"],
    I32: ["dot(<vec3 i32>, <vec3 i32>)", "dot4I8Packed(<u32>, <u32>)", "bitcast<i32>(<u32>)", "i32(<f32> * 1e9)"],
    U32: ["dot4U8Packed(<u32>, <u32>)", "pack4xI8(<vec4 i32>)", "pack4xU8Clamp(<vec4 u32>)", "bitcast<u32>(<f32>)"],
    F32: ["dot(<vec4 f32>, <vec4 f32>)", "ldexp(<f32>, <i32> % 3)", "determinant(<mat2 f32>)"],
    F16: ["dot(<vec2 f16>, <vec2 f16>)"],
    Vector(3, F32): ["cross(<a>, <a>)", "faceForward(<a>, <a>, <a>)"],
    Vector(4, I32): ["unpack4xI8(<u32>)"],
    Vector(4, U32): ["unpack4xU8(<u32>)"],
}
NAMED = {scalar.value: scalar for scalar in FORMS}
NAMED |= {f"vec{size} {scalar}": Vector(size, scalar) for scalar in FORMS for size in (2, 3, 4)}
NAMED["mat2 f32"] = Matrix(2, 2, F32)
INTEGER_LITERALS = {
    I32: ["1", "3", "7i", "-1", "-5", "2147483647", "i32(-2147483648)"],
    U32: ["1", "2u", "9", "31", "0x80000000", "4294967295u"],
}


class Variable(NamedTuple):
    text: str
    type: Type
    space: str = ""
    """The address space, if it can be written; or `lent` for a variable that callees reach only by pointer."""
    whole: bool = True
    """False behind a `let` that may point into a variable."""


class Path(NamedTuple):
    root: Variable
    steps: str
    """With `{}` for each of `indices`."""
    indices: list[str]


class Function(NamedTuple):
    name: str
    parameters: list[Type]
    pointer: Variable | None
    """The last parameter, if there is a pointer."""
    result: Type


class Expressions:
    def __init__(self, rng, types):
        self.rng, self.types = rng, types
        self.variables: list[Variable] = []
        self.functions: list[Function] = []
        self.helpers = {}
        self.calls_left = 0  # The driver inlines every call, so they are rationed.

    def expression(self, type, depth):
        rng = self.rng
        if rng.random() < 0.3 and (called := self.call(depth, type)):
            return self.tame(type, called)
        if (depth <= 0 or rng.random() < 0.2) and (place := self.place(type, depth)):
            return self.tame(type, place)
        if not isinstance(type, Scalar | Vector | Matrix):
            return self.place(type, depth) or self.construct(type, depth)
        if depth <= 0:
            return self.leaf(type)
        if isinstance(type, Matrix):
            return self.tame(type, self.matrix(type, depth - 1))
        maker = rng.choice([self.operation] * 5 + [self.conversion, self.rearrangement])
        if scalar_of(type) is BOOL and rng.random() < 0.5:
            maker = self.comparison
        return self.tame(type, maker(type, depth - 1))

    def leaf(self, type):
        source = self.rng.choice(["tick()", f"words[{self.rng.randrange(16)}]", f"words[{self.rng.randrange(16)}]"])
        if isinstance(type, Matrix):
            return self.construct(type, 0)
        if isinstance(type, Vector):
            return self.construct(type, 0) if self.rng.random() < 0.5 else f"{spell(type)}({self.leaf(type.element)})"
        return f"({source} % 2 == 0)" if type is BOOL else f"{type}({source}{' % 5' * (type in GRIDS)})"

    def construct(self, type, depth):
        return f"{spell(type)}({', '.join(self.expression(each, depth - 1) for each in self.types.children(type))})"

    def forms(self, type):
        return FORMS[scalar_of(type)] + SPECIAL_FORMS.get(type, [])

    def operation(self, type, depth):
        scalar = scalar_of(type)
        form = self.rng.choice(self.forms(type))
        holes = {"a": type, "k": type, "s": scalar, "n": with_scalar(type, U32), "b": with_scalar(type, BOOL), **NAMED}

        def fill(hole):
            if hole[1] == "k" and self.rng.random() < 0.4:
                return self.literal(type)
            return self.expression(holes[hole[1]], depth)

        return HOLE.sub(fill, form)

    def literal(self, type):
        if isinstance(type, Vector):
            return f"vec{type.size}({', '.join(self.literal(type.element) for _ in range(type.size))})"
        return self.rng.choice(INTEGER_LITERALS.get(type, ["0.5", "-1.5", "2", "3.0"]))

    def comparison(self, type, depth):
        operand = with_scalar(type, self.rng.choice([I32, U32, F32]))
        operator = self.rng.choice(["<", "<=", ">", ">=", "==", "!="])
        return f"({self.expression(operand, depth)} {operator} {self.expression(operand, depth)})"

    def conversion(self, type, depth):
        source = self.rng.choice(list(FORMS))
        operand = self.expression(with_scalar(type, source), depth)
        return f"{spell(type)}({operand}{' % 5' * (source in (I32, U32) and scalar_of(type) in GRIDS)})"

    def rearrangement(self, type, depth):
        rng, scalar, size = self.rng, scalar_of(type), self.rng.randint(2, 4)
        if isinstance(type, Vector) and scalar in GRIDS and rng.random() < 0.5:
            operands = rng.choice(
                [
                    (Matrix(size, type.size, scalar), Vector(size, scalar)),
                    (Vector(size, scalar), Matrix(type.size, size, scalar)),
                ]
            )
            return f"({' * '.join(self.expression(operand, depth) for operand in operands)})"
        if isinstance(type, Vector) and rng.random() < 0.5:
            return self.construct(type, depth)
        source = self.expression(Vector(size, scalar), depth)
        if isinstance(type, Scalar) and rng.random() < 0.5:
            return f"{source}[{self.index(size, depth)}]"
        return f"{source}.{''.join(rng.choices('xyzw'[:size], k=getattr(type, 'size', 1)))}"

    def matrix(self, type, depth):
        inner, scalar = self.rng.randint(2, 4), type.element
        form, *operands = self.rng.choice(
            [
                ("({} + {})", type, type),
                ("({} - {})", type, type),
                ("({} * {})", type, scalar),
                ("({} * {})", scalar, type),
                ("({} * {})", Matrix(inner, type.rows, scalar), Matrix(type.columns, inner, scalar)),
                ("transpose({})", Matrix(type.rows, type.columns, scalar)),
                (f"{spell(type)}({{}})", with_scalar(type, F32)),
            ]
        )
        return form.format(*(self.expression(operand, depth) for operand in operands))

    def index(self, count, depth):
        if depth <= 0 or self.rng.random() < 0.5:
            return str(self.rng.randrange(count))
        index = f"{self.expression(U32, depth - 1)} % {count}"
        return self.rng.choice([index, f"i32({index})"])

    def place(self, wanted, depth, spaces=None, addressable=False):
        """Some part of a variable that has the wanted type, or None."""
        roots = [each for each in self.variables if spaces is None or each.space in spaces]
        path = self.path(roots, wanted, depth, addressable)
        return path and path.root.text + path.steps.format(*path.indices)

    def path(self, roots, wanted, depth, addressable):
        def holds(type):
            if addressable and isinstance(type, Vector):  # A vector's components have no address.
                return type == wanted
            return type == wanted or any(map(holds, dict.fromkeys(self.types.children(type))))

        if not (roots := [each for each in roots if holds(each.type)]):
            return None
        root = self.rng.choice(roots)
        type, steps, indices = root.type, "", []
        while type != wanted:
            children = self.types.children(type)
            position = self.rng.choice([index for index, child in enumerate(children) if holds(child)])
            if isinstance(type, Struct):
                steps += f".m{position}"
            elif isinstance(type, Vector) and self.rng.random() < 0.5:
                steps += f".{'xyzw'[position]}"
            else:
                steps += "[{}]"
                indices.append(self.index(len(children), depth))
            type = children[position]
        return Path(root, steps, indices)

    def call(self, depth, result=None):
        options = [function for function in self.functions if result in (None, function.result)]
        if not options or self.calls_left == 0:
            return None
        self.calls_left -= 1
        function = self.rng.choice(options)
        arguments = [self.expression(parameter, depth - 1) for parameter in function.parameters]
        if not function.pointer:
            return f"{function.name}({', '.join(arguments)})"
        roots = [each for each in self.variables if each.space == function.pointer.space and each.whole]
        if not (path := self.path(roots, function.pointer.type, depth - 1, addressable=True)):
            return None
        direct = ", ".join([*arguments, f"&{path.root.text}{path.steps.format(*path.indices)}"])
        indirect = ", ".join([*arguments, f"&{path.root.text}", *(f"u32({index})" for index in path.indices)])
        return either(f"{function.name}({direct})", f"{self._go_between(function, path)}({indirect})")

    def _go_between(self, function, path):
        """wgpu aborts on an argument that points to part of a variable, so this function lends a copy of the part."""
        name = f"lend_{len(self.helpers)}"
        values = [f"a{index}" for index in range(len(function.parameters))]
        indices = [f"i{index}" for index in range(len(path.indices))]
        parameters = [f"{value}: {spell(type)}" for value, type in zip(values, function.parameters, strict=True)]
        parameters += [f"p: ptr<function, {spell(path.root.type)}>", *(f"{index}: u32" for index in indices)]
        part, called = f"(*p){path.steps.format(*indices)}", f"{function.name}({', '.join([*values, '&part'])})"
        body = f"var part = {part}; let result = {called}; {part} = part; return result;"
        self.helpers[name] = either("", f"fn {name}({', '.join(parameters)}) -> {spell(function.result)} {{ {body} }}")
        return name

    def tame(self, type, text):
        return f"{self._tamer(type)}({text})" if scalar_of(type) in GRIDS else text

    def _tamer(self, type):
        spelled = spell(type)
        name = "tame_" + spelled.replace("<", "_").removesuffix(">")
        if isinstance(type, Matrix):
            column = self._tamer(Vector(type.rows, type.element))
            value = f"{spelled}({', '.join(f'{column}(x[{index}])' for index in range(type.columns))})"
        else:
            limit, steps = GRIDS[scalar_of(type)]
            whole = f"{spell(with_scalar(type, I32))}(clamp(x, {spelled}(-{limit}), {spelled}({limit})) * {steps})"
            # By way of a positive number, since a driver may give a zero either sign.
            value = f"{spelled}({whole} + {limit * steps * 2}) / {steps} - {limit * 2}"
        self.helpers[name] = f"fn {name}(x: {spelled}) -> {spelled} {{ return {value}; }}"
        return name
