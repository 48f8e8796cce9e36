"""Random programs whose collective calls stand in all kinds of control flow, about half of them wrongly."""

import random
from typing import NamedTuple

PRELUDE = """enable subgroups;
struct Pair { a: u32, b: array<u32, 2> }
@group(0) @binding(0) var<uniform> fixed: vec4u;
@group(0) @binding(1) var<storage> table: array<u32>;
@group(0) @binding(2) var<storage, read_write> results: array<u32>;
@group(0) @binding(3) var frozen: texture_storage_2d<r32uint, read>;
@group(0) @binding(4) var live: texture_storage_2d<r32uint, read_write>;
@group(0) @binding(5) var<storage, read_write> counter: atomic<u32>;
var<private> own: u32;
var<workgroup> tile: array<u32, 4>;
override knob: u32;
fn peek(p: ptr<private, u32>) -> u32 { return *p; }
fn put(p: ptr<function, u32>, n: u32) -> u32 { *p = n; return 2; }
fn look(p: ptr<storage, u32>) -> u32 { return *p; }
"""
GENERIC_PRELUDE = """
interface Job { fn run(self, n: u32) -> u32; fn bump(mut self, n: u32); }
struct Idle {}
struct Busy { turns: u32 }
impl Job for Idle { fn run(self, n: u32) -> u32 { return n; } fn bump(mut self, n: u32) {} }
impl Job for Busy {
    fn run(self, n: u32) -> u32 { if self.turns > 1 { COLLECTIVE } return 1; }
    fn bump(mut self, n: u32) { self.turns += n; }
}
fn when<J: Job>(job: J, n: u32) -> u32 { if n > 0 { return job.run(1); } return 0; }
fn apply<F: Func<u32, u32>>(f: F, n: u32) -> u32 { return f(n); }
fn all_of<each J: Job>(n: u32, jobs: expand each J) -> u32 {
    var sum = n; expand sum += (each jobs).run(sum); return sum;
}
"""
_RULES = ("derivative_uniformity", "subgroup_uniformity")
_UNIFORM = (
    "knob", "fixed.x", "table[{}]", "look(&table[{}])", "arrayLength(&results)", "textureLoad(frozen, vec2({})).x"
)  # fmt: skip
_VARYING = ("own", "peek(&own)", "results[0]", "atomicLoad(&counter)", "textureLoad(live, vec2u()).x")
_SUBGROUP = ("subgroupAdd({})", "subgroupShuffleXor(1u, {})", "subgroupExclusiveAdd({})")
_OF_STAGE = {"compute": "workgroupUniformLoad(&tile[{}])", "fragment": "u32(dpdx(f32({})))"}
_COLLECTIVE = {"compute": "workgroupBarrier();", "fragment": "_ = fwidth(1.0);"}
_ENTRIES = {
    "compute": """@compute @workgroup_size(4) fn main(@builtin(workgroup_id) group: vec3u,
        @builtin(local_invocation_index) lane: u32, @builtin(subgroup_id) band: u32)""",
    "fragment": "@fragment fn main(@builtin(sample_index) lane: u32, @builtin(subgroup_size) band: u32)",
}


class Scope(NamedTuple):
    values: tuple[str, ...]
    places: tuple[str, ...]
    jumps: tuple[str, ...]
    depth: int = 0


def random_flow(seed, *, generic=False):
    return _Writer(random.Random(seed), generic).program()


class _Writer:
    def __init__(self, rng, generic):
        self.rng, self.generic = rng, generic
        self.stage = rng.choice(["compute", "fragment"])
        self.functions, self.names = [], 0
        self.is_sparse = rng.random() < 0.6
        """With hardly a collective call but the last, so that no early failure hides what the variables hold."""

    def program(self):
        text = self.rng.choice(["", "", "", f"diagnostic(off, {self.rng.choice(_RULES)});\n"]) + PRELUDE
        text += GENERIC_PRELUDE.replace("COLLECTIVE", _COLLECTIVE[self.stage]) * self.generic
        for name in ("first", "second")[: self.rng.randint(0, 2)]:
            body = self.function(Scope(("m", "n"), ("(*p)", "(*q)"), ("return {};",)))
            signature = f"fn {name}(m: u32, n: u32, p: ptr<function, u32>, q: ptr<function, u32>) -> u32"
            text += f"{self.filter()}{signature} {{\n{body}\nreturn {self.rng.choice(['m', 'x', 'y', '*p'])}; }}\n"
            self.functions.append(name)
        inputs = ("lane", "band", *["group.x"] * 4 * (self.stage == "compute"))
        return f"{text}{_ENTRIES[self.stage]} {{\n{self.function(Scope(inputs, (), ('return;',)))}\n}}\n"

    def function(self, scope):
        start = f"var x = {self.rng.choice(['knob', 'own'])};"
        start += "var y = 2u; var pair: Pair; let far = &pair.b[1]; let near = &y;\n"
        start += "var job: Job = Idle(); var busy = Busy();\n" * self.generic
        scope = scope._replace(places=(*scope.places, "x", "y", "x", "y", "pair.a", "(*far)", "(*near)"))
        last = f"if {self.rng.choice(scope.places)} > 1 {{ {self.collective()} }}" * (self.rng.random() < 0.8)
        return f"{start}{self.statements(scope, self.rng.randint(1, 3))}\n{last}"

    def filter(self):
        if self.rng.random() > 0.06:
            return ""
        return f"@diagnostic({self.rng.choice(['off', 'off', 'warning', 'info', 'error'])}, {self.rng.choice(_RULES)}) "

    def collective(self):
        return self.rng.choice([_COLLECTIVE[self.stage]] * 3 + ["_ = subgroupElect();"])

    def name(self):
        self.names += 1
        return f"v{self.names}"

    def value(self, scope, depth=2):
        rng, roll = self.rng, self.rng.random()
        if depth == 0 or roll < 0.5:
            return rng.choice([*scope.values, *scope.places, "knob"])

        def inner():
            return self.value(scope, depth - 1)

        if roll < 0.6:
            return rng.choice(_VARYING)
        if roll < 0.67 and self.is_sparse and scope.places:
            return f"put(&{rng.choice(scope.places)}, {inner()})"
        if roll < 0.67:
            return rng.choice([*_SUBGROUP, _OF_STAGE[self.stage]]).format(inner())
        if roll < 0.87 and self.generic and rng.random() < 0.5 and scope.places:
            return self.generic_value(scope, inner)
        if roll < 0.87 and self.functions and scope.places:
            p, q = rng.sample(["x", "y", f"pair.b[{inner()}]", *[each for each in scope.places if each == "(*p)"]], 2)
            return f"{rng.choice(self.functions)}({inner()}, {inner()}, &{p}, &{q})"
        return rng.choice([*_UNIFORM, "({} + {})"]).format(inner(), inner())

    def generic_value(self, scope, inner):
        if self.rng.random() < 0.3:
            body = self.statements(Scope((*scope.values, "x", "k"), (), ("return {};",), 2), 1)
            return f"apply(fn(k: u32) -> u32 {{ {body} return k; }}, {inner()})"
        forms = ["job.run({})", "when(Idle(), {})", "when(busy, {})", "all_of({}, Idle(), Busy({}), busy)"]
        return self.rng.choice(forms).format(inner(), inner())

    def condition(self, scope):
        first = f"{self.value(scope)} > 1"
        return first if self.rng.random() < 0.7 else f"{first} {self.rng.choice(['&&', '||'])} {self.value(scope)} > 2"

    def statements(self, scope, count):
        lines = []
        for _ in range(count):
            if self.rng.random() < 0.1:
                lines.append(f"let {(name := self.name())} = {self.value(scope)};")
                scope = scope._replace(values=(*scope.values, name))
            else:
                lines.append(self.statement(scope))
        return "\n".join(lines)

    def block(self, scope, jumps=None, last=""):
        scope = scope._replace(jumps=scope.jumps if jumps is None else jumps, depth=scope.depth + 1)
        body = self.statements(scope, self.rng.randint(0, 3))
        if scope.jumps and not last and self.rng.random() < 0.35:
            body += self.rng.choice(scope.jumps).format(self.value(scope))
        return f"{self.filter()}{{ {body} {last} }}"

    def statement(self, scope):
        rng, roll = self.rng, self.rng.random()
        if roll < 0.5 and scope.depth < 3:
            return self.filter() + rng.choice([self.branch, self.branch, self.switch, self.loop, self.count])(scope)
        if roll > (0.99 if self.is_sparse else 0.93) or not scope.places:
            return self.collective()
        if self.generic and roll > 0.8:
            forms = ["job = Busy({});", "job.bump({});", "busy.bump({});", "open job as it: T {{ x = it.run({}); }}"]
            return rng.choice(forms).format(self.value(scope))
        if roll > 0.9:
            return rng.choice(["pair = Pair();", f"pair.b[{self.value(scope)}] = 1;"])
        return f"{rng.choice(scope.places)} {rng.choice(['=', '=', '+='])} {self.value(scope)};"

    def branch(self, scope):
        arms = [f"if {self.condition(scope)} {self.block(scope)}" for _ in range(self.rng.choice([1, 1, 2, 3]))]
        return " else ".join([*arms, *[self.block(scope)] * self.rng.randint(0, 1)])

    def switch(self, scope):
        first, second = [self.block(scope, (*scope.jumps, "break;")) for _ in range(2)]
        return f"switch {self.value(scope)} {self.filter()}{{ case 1 {first} default {second} }}"

    def loop(self, scope):
        jumps = (*scope.jumps, "break;", "continue;")
        leaving = f"break if {self.condition(scope)};" * self.rng.randint(0, 1)
        body = self.block(scope, jumps) + f"if {self.condition(scope)} {{ break; }}" * (not leaving)
        return f"loop {{ {body} continuing {self.block(scope, (), leaving)} }}"

    def count(self, scope):
        body = self.block(scope, (*scope.jumps, "break;", "continue;"))
        if not scope.places or self.rng.random() < 0.4:
            return f"while {self.condition(scope)} {body}"
        return f"for (x = 0; {self.condition(scope)}; {self.rng.choice(scope.places)} += {self.value(scope)}) {body}"
