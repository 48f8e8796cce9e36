"""Random compute shaders that always end, and that leave a trace of all that they did, in order, in their buffers."""

import itertools
import random
import struct
from typing import NamedTuple

from shaderbuild.compiler.ir.spelling import spell
from shaderbuild.compiler.ir.types import BOOL, I32, U32, Matrix, Scalar, Vector, scalar_of
from tests.property.random_expressions import GRIDS, Expressions, Function, Variable
from tests.property.random_types import Types
from tests.property.reference import either
from tests.support import judges

PRELUDE = """\
struct Log { count: u32, entries: array<u32> }
@group(0) @binding(0) var<storage, read_write> log: Log;
@group(0) @binding(1) var<storage> words: array<u32, 16>;
var<private> ticks: u32;
fn note(x: u32) { let p = &log.entries[log.count % arrayLength(&log.entries)]; *p = *p * 31 + x; log.count++; }
fn tick() -> u32 { ticks = ticks * 5 + 3; return ticks >> 2; }"""
WORDS = [0, 1, 2, 3, 5, 31, 32, 33, 100, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 0xFFFFFFF9, 0x12345678, 0xDEADBEEF, 7]
# Where the variable lives that `main` lends to functions by pointer. For wgpu, which cannot do that, it is a local.
LENDERS = {
    "private": "var<private>",
    "workgroup": "var<workgroup>",
    "storage": "@group(0) @binding(5) var<storage, read_write>",
}
WRITABLE = ("function", "private", "lent", "workgroup", "storage")


class Program(NamedTuple):
    template: str
    buffers: dict
    two_row_uniforms: bool

    def run_wgsl(self, text):
        buffers = self.buffers
        text = text.replace("var<workgroup>", "var<private>")  # wgpu does not zero it. There is only one invocation.
        if self.two_row_uniforms:  # wgpu aborts on some of these. A storage buffer has the same layout.
            text = text.replace("var<uniform>", "var<storage>")
            buffers = {**buffers, (0, 2): ("read-only-storage", buffers[0, 2][1])}
        return _observed(judges.run_wgsl(text, "main", buffers))

    def run_spirv(self, code):
        return _observed(judges.run_spirv(code, "main", self.buffers))


def _observed(results):
    """The log, and the buffers that the program writes to directly."""
    return [results[0, binding] for binding in (0, 3, 4)]


class Scope(NamedTuple):
    depth: int
    result: object = None
    exits: tuple[str, ...] = ()


def random_program(seed):
    return Generator(random.Random(seed)).program()


class Generator(Expressions):
    INTEGER_UPDATES = "+-*/%&|^"

    def __init__(self, rng):
        super().__init__(rng, Types(rng))
        self._numbers = itertools.count()

    def program(self):
        rng, types = self.rng, self.types
        uniform = types.struct(2, uniform=True)
        two_row_uniforms = any("x2<" in declaration for declaration in types.declarations)
        stored, private, shared, lent = types.struct(2), types.nested(1), types.nested(1), types.struct(1)
        space = rng.choice(list(LENDERS))
        lines = [
            f"@group(0) @binding(2) var<uniform> uniforms: {spell(uniform)};",
            f"@group(0) @binding(3) var<storage, read_write> stored: {spell(stored)};",
            f"@group(0) @binding(4) var<storage, read_write> copied: {spell(uniform)};",
            f"var<private> own: {spell(private)};",
            either(f"{LENDERS[space]} lent: {spell(lent)};", ""),
            f"var<workgroup> tile: {spell(shared)};",
        ]
        self.variables = [
            Variable("uniforms", uniform),
            Variable("stored", stored, "storage"),
            Variable("copied", uniform, "storage"),
            Variable("own", private, "private"),
            Variable("tile", shared, "workgroup"),
        ]
        for _ in range(rng.randint(1, 3)):
            lines += self.function(lent, space)
        self.variables.append(Variable("lent", lent, "lent"))
        self.calls_left = 3
        lines += ["@compute @workgroup_size(1) fn main() {", either("", f"var lent: {spell(lent)};")]
        lines += self.block(Scope(2), 6)
        lines += [*(line for each in self.variables[3:] for line in self.observe(each)), "note(ticks);", "}"]
        buffers = {
            (0, 0): ("storage", bytes(4 * 129)),
            (0, 1): ("read-only-storage", struct.pack("<16I", *rng.sample(WORDS, 16))),
            (0, 2): ("uniform", self.contents(uniform)),
            (0, 3): ("storage", self.contents(stored)),
            (0, 4): ("storage", self.contents(uniform)),
            (0, 5): ("storage", bytes(len(self.contents(lent)))),
        }
        lines = ["enable f16;", PRELUDE, *types.declarations, *self.helpers.values(), *lines]
        return Program("\n".join(lines), buffers, two_row_uniforms)

    def contents(self, type):
        """Words that are ordinary numbers, whether read as an f32 or as two f16."""
        words = (
            struct.pack("<e", self.rng.randint(-32, 32) / 8)
            + struct.pack("<f", self.rng.choice([-1, 1]) * self.rng.randint(1, 32) / 4)[2:]
            for _ in range(self.types.layout(type)[1] // 4 + 4)
        )
        return b"".join(words)

    def name(self, prefix):
        return f"{prefix}_{next(self._numbers)}"

    def part_of(self, type):
        while self.types.children(type) and self.rng.random() < 0.7:
            type = self.rng.choice(self.types.children(type))
        return type

    def value_type(self):
        options = [I32, U32, BOOL, self.types.numeric(), self.part_of(self.rng.choice(self.variables).type)]
        return self.rng.choice(options)

    def function(self, lent, space):
        rng, outer = self.rng, list(self.variables)
        parameters = [Variable(self.name("a"), self.value_type()) for _ in range(rng.randint(0, 2))]
        declared = [f"{each.text}: {spell(each.type)}" for each in parameters]
        pointer = rng.choice(
            [
                None,
                Variable("(*p)", rng.choice([I32, U32]), "function"),
                Variable("(*p)", self.part_of(lent), "lent"),
            ]
        )
        if pointer:
            local = f"p: ptr<function, {spell(pointer.type)}>"
            lending = f"p: ptr<{space}, {spell(pointer.type)}{', read_write' * (space == 'storage')}>"
            declared.append(either(lending, local) if pointer.space == "lent" else local)
        result = rng.choice([I32, U32, BOOL, self.value_type()])
        function = Function(self.name("f"), [each.type for each in parameters], pointer, result)
        self.variables += parameters + [pointer] * 3 * bool(pointer)
        self.calls_left = 1
        body = [*self.block(Scope(1, result), 3), f"return {self.expression(result, 1)};"]
        if rng.random() < 0.2:  # wgpu refuses a function that ends in a loop.
            body[-1] = either(f"loop {{ {body[-1]} }}", body[-1])
        self.variables = outer
        self.functions.append(function)
        return [f"fn {function.name}({', '.join(declared)}) -> {spell(result)} {{", "note(tick());", *body, "}"]

    def block(self, scope, length=2):
        outer, lines = len(self.variables), []
        simple = [self.declaration] * 3 + [self.assignment] * 3 + [self.update] * 3
        simple += [self.pointer, self.leave, self.invocation]
        compound = [self.branch, self.branch, self.switch, self.loop, self.loop, self.loop] * (scope.depth > 0)
        for _ in range(length):
            lines += self.rng.choice(simple + compound)(scope)
        lines += [line for variable in self.variables[outer:] for line in self.observe(variable)]
        del self.variables[outer:]
        return lines

    def inner(self, scope, **changes):
        return self.block(scope._replace(depth=scope.depth - 1, **changes))

    def observe(self, variable):
        everything, self.variables = self.variables, [variable]
        lines = []
        for _ in range(1 if isinstance(variable.type, Scalar) else 3):
            type = variable.type
            while children := self.types.children(type):
                type = self.rng.choice(children)
            value = self.tame(type, self.place(type, 0))
            lines.append(f"note(u32(i32({value}{' * 4' * (type in GRIDS)})));")
        self.variables = everything
        return lines

    def declaration(self, _):
        type, name, keyword = self.value_type(), self.name("v"), self.rng.choice(["let", "var", "var"])
        if keyword == "var" and self.rng.random() < 0.2:  # In a loop, wgpu would zero it only once.
            line = either(f"var {name}: {spell(type)};", f"var {name} = {spell(type)}();")
        else:
            line = f"{keyword} {name} = {self.expression(type, 3)};"
        self.variables.append(Variable(name, type, "function" * (keyword == "var")))
        return [line]

    def target(self):
        return self.part_of(self.rng.choice([each for each in self.variables if each.space]).type)

    def assignment(self, _):
        type = self.target()
        return [f"{self.place(type, 2, WRITABLE)} = {self.expression(type, 2)};"]

    def update(self, scope):
        type = self.target()
        scalar = scalar_of(type)
        if not isinstance(type, Scalar | Vector | Matrix):
            return self.assignment(scope)
        place = self.place(type, 2, WRITABLE)
        if type in (I32, U32) and self.rng.random() < 0.2:
            return [f"{place}{self.rng.choice(['++', '--'])};"]
        operator = self.rng.choice("+-" if scalar in GRIDS else "&|" if scalar is BOOL else self.INTEGER_UPDATES)
        return [f"{place} {operator}= {self.expression(type, 2)};"]

    def pointer(self, _):
        type, name = self.target(), self.name("q")
        space = self.rng.choice(WRITABLE)
        if not (place := self.place(type, 2, [space], addressable=True)):
            return []
        self.variables += [Variable(f"(*{name})", type, space, whole=False)] * 2
        return [f"let {name} = &{place};"]

    def invocation(self, _):
        called = self.call(2)
        return [f"{self.rng.choice(['', '_ = '])}{called};"] if called else []

    def leave(self, scope):
        exits = [*scope.exits, *([f"return {self.expression(scope.result, 1)}"] if scope.result else [])]
        return [f"if {self.expression(BOOL, 1)} {{ {self.rng.choice(exits)}; }}"] if exits else []

    def branch(self, scope):
        lines = [f"if {self.expression(BOOL, 2)} {{", *self.inner(scope)]
        if self.rng.random() < 0.4:
            lines += [f"}} else if {self.expression(BOOL, 2)} {{", *self.inner(scope)]
        if self.rng.random() < 0.5:
            lines += ["} else {", *self.inner(scope)]
        return [*lines, "}"]

    def switch(self, scope):
        selector = self.rng.choice([I32, U32])
        labels = self.rng.sample(["0", "1", "2", "-1" if selector is I32 else "3", "default"], 5)
        lines = [f"switch {self.expression(selector, 2)} % 4 {{"]
        for group in (labels[:2], labels[2:3], labels[3:]):
            lines += [f"case {', '.join(group)} {{", *self.inner(scope, exits=(*scope.exits, "break")), "}"]
        return [*lines, "}"]

    def loop(self, scope):
        rng, counter, turns = self.rng, self.name("i"), self.rng.randint(1, 3)
        self.variables.append(Variable(counter, I32))
        condition = f"{counter} < {turns}"
        if rng.random() < 0.4:
            condition += f" && ({self.expression(BOOL, 1)} || {counter} == 0)"
        body = self.inner(scope, exits=("break", "continue"))
        if rng.random() < 0.5:
            body.insert(0, f"if {self.expression(BOOL, 1)} {{ continue; }}")
        kind = rng.choice(["for", "while", "loop"])
        if kind == "for":
            lines = [f"for (var {counter} = 0; {condition}; {counter}++) {{", *body, "}"]
        elif kind == "while":
            lines = [f"var {counter} = 0; while {condition} {{ {counter} += 1;", *body, "}"]
        else:
            continuing = self.inner(scope, exits=(), result=None)
            lines = [f"var {counter} = 0; loop {{", *body, "continuing {", *continuing]
            lines += [f"{counter}++; break if !({condition}); }} }}"]
        self.variables.pop()
        return lines
