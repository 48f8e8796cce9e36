"""Values with more parts than a function can have parameters."""

import pytest

from tests.support.cases import add_harness, check_case, parse_case

DOUBLING = "".join(f"struct S{n} {{ a: S{n - 1}, b: S{n - 1} }}\n" for n in range(1, 25))
LETS = [f"let v{n} = S{n}(v{n - 1}, v{n - 1});" for n in range(1, 15)]
PROGRAMS = {
    "a pack of closures": f"""expect 300
fn all<each F: Func<i32>>(fs: F) -> i32 {{ var sum = 0; expand sum += (each fs)(); return sum; }}
fn main() {{
    let a = inp[0] + 1; let b = a; let c = a;
    let f = fn() -> i32 {{ return a + b + c; }};
    out[0] = all({", ".join(["f"] * 100)});
}}""",
    "a known existential in structs that double": f"""expect 3
interface Value {{ fn value(self) -> i32; }}
struct S0 {{ x: i32, y: i32 }}
{DOUBLING}
impl Value for S0 {{ fn value(self) -> i32 {{ let v0 = self; {" ".join(LETS[:8])} return v8{".a.b" * 4}.y; }} }}
fn main() {{ let known: Value = S0(inp[0], 3); out[0] = known.value(); }}""",
    "a block": f"""struct S0 {{ filtering: sampler }}
{DOUBLING}
@group(1) @binding(0) var<block> all: S24; // ERROR limit""",
    "a value": f"""struct S0 {{ filtering: sampler }}
{DOUBLING}
fn take(all: S8) {{}} // ERROR limit
fn pass_on(s: sampler) {{ let v0 = S0(s); {" ".join(LETS[:8])} take(v8); }}
fn make(s: sampler) {{ let v0 = S0(s); {" ".join(LETS[:14])} }} // ERROR limit""",
}


@pytest.mark.parametrize("name", PROGRAMS)
def test_it_stays_whole_or_is_refused(name):
    check_case(add_harness(parse_case(f"{name}\n{PROGRAMS[name]}")))
