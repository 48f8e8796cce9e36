"""Programs that are large in one direction, by their size in that direction."""

BUFFERS = """
@group(0) @binding(0) var<storage, read_write> out: array<i32>;
@group(0) @binding(1) var<storage> inp: array<i32>;
"""


def main(body, declarations=""):
    return f"{declarations}{BUFFERS}@compute @workgroup_size(1) fn main() {{ let x = inp[0]; {body} }}"


def each(count, form, separator="\n"):
    """`form` for each `{n}`, with `{m}` the number after it."""
    return separator.join(form.replace("{n}", str(n)).replace("{m}", str(n + 1)) for n in range(count))


def long_sum(terms):
    return main(f"out[0] = {' + '.join(['x'] * terms)};")


def else_ifs(count):
    return main(each(count, "if x == {n} { out[0] = {n} * 2; }", " else ") + " else { out[0] = -1; }")


def parentheses(depth):
    return main(f"let y = {'(' * depth}x{')' * depth}; out[0] = y;")


def negations(count):
    return main(f"out[0] = {'- ' * count}x;")


def swizzles(count):
    return main(f"out[0] = vec2(x){'.yx' * count}.x;")


def blocks(depth):
    """The function's own block is one of them."""
    return main(f"{'{' * (depth - 1)} out[0] = x; {'}' * (depth - 1)}")


def imports(count):
    files = {
        f"m{n}.wesl": f"import package::m{n + 1}::f{n + 1}; fn f{n}(x: i32) -> i32 {{ return f{n + 1}(x) + 1; }}"
        for n in range(count)
    }
    files[f"m{count}.wesl"] = f"fn f{count}(x: i32) -> i32 {{ return x; }}"
    return files | {"main.wesl": main("out[0] = f0(x);", "import package::m0::f0;")}


def re_exports(count):
    files = {f"m{n}.wesl": f"public import package::m{n + 1}::K;" for n in range(count)}
    return files | {f"m{count}.wesl": "public const K = 7;", "main.wesl": main("out[0] = K;", "import package::m0::K;")}


def constants(count):
    return main("out[0] = c0;", each(count, "const c{n} = c{m} + 1;") + f"const c{count} = 0;")


def aliases(count):
    return main("out[0] = A0(x);", each(count, "alias A{n} = A{m};") + f"alias A{count} = i32;")


def overrides(count):
    return main("out[0] = o0;", each(count, "override o{n}: i32 = o{m} + 1;") + f"override o{count} = 0;")


def conditional_branches(count):
    return main("out[0] = K;", "@if(A) const K = 0;" + "@elif(A) const K = 1;" * (count - 2) + "@else const K = 7;")


def nested_structs(depth):
    structs = each(depth - 1, "struct S{n} { a: S{m} }") + f"struct S{depth - 1} {{ a: i32 }}"
    return main(f"var s: S0; s{'.a' * depth} = x; out[0] = s{'.a' * depth};", structs)


def nested_arrays(depth):
    return main("var a: A0;", each(depth, "alias A{n} = array<A{m}, 1>;") + f"alias A{depth} = i32;")


def members(count):
    return main("var s: S; s.m0 = x; out[0] = s.m0;", f"struct S {{ {each(count, 'm{n}: i32,')} }}")


def parameters(count):
    function = f"fn f({each(count, 'p{n}: i32,')}) -> i32 {{ return p{count - 1}; }}"
    return main(f"out[0] = f({'x, ' * count});", function)


def cases(count):
    return main(f"switch x {{ {each(count, 'case {n} { out[0] = {m}; }')} default {{}} }}")


def listed_array(count):
    return main("out[0] = table[x];", f"const table = array({each(count, '{m},')});")


def zero_array(count):
    return main("out[0] = table[x];", f"const table = array<i32, {count}>();")


def private_array(count):
    return main("out[0] = table[x];", f"var<private> table: array<i32, {count}>;")


def storage_array(count):
    return main("out[0] = table[x];", f"@group(1) @binding(0) var<storage> table: array<i32, {count}>;")


def doubling_structs(steps, use="var s: S0;"):
    return main(use, each(steps, "struct S{n} { a: S{m}, b: S{m} }") + f"struct S{steps} {{ a: i32 }}")


def doubling_constants(steps):
    return main("var a = c0;", each(steps, "const c{n} = array(c{m}, c{m});") + f"const c{steps} = 1;")


def doubling_aliases(steps):
    aliases = each(steps, "alias A{n} = Pair<A{m}, A{m}>;") + f"alias A{steps} = i32;"
    return main("var a: A0;", "struct Pair<A, B> { a: A, b: B }" + aliases)


def doubling_tuples(steps):
    return main("let t0 = x;" + each(steps, "let t{m} = Tuple(t{n}, t{n});"))


def doubling_arguments(steps):
    functions = each(steps, "fn f{n}<T>(x: T) { f{m}(Pair(x, x)); }") + f"fn f{steps}<T>(x: T) {{}}"
    return main("f0(x);", "struct Pair<A, B> { a: A, b: B }" + functions)


def doubling_packs(steps):
    call = "fn f{n}<each T>(xs: expand each T) { f{m}(expand each xs, expand each xs); }"
    return main("f0(x);", each(steps, call) + f"fn f{steps}<each T>(xs: expand each T) {{}}")


def doubling_instances(steps):
    call = "fn f{n}<N: u32>() { f{m}<(N * 2)>(); f{m}<(N * 2 + 1)>(); }"
    return main("f0<0>();", each(steps, call) + f"fn f{steps}<N: u32>() {{}}")


def nested_instances(depth):
    functions = each(depth - 1, "fn f{n}<T>(x: T) -> T { return f{m}(x); }")
    return main("out[0] = f0(x);", functions + f"fn f{depth - 1}<T>(x: T) -> T {{ return x; }}")


def doubling_calls(steps):
    return main("f0();", each(steps, "fn f{n}() { f{m}(); f{m}(); }") + f"fn f{steps}() {{}}")


def doubling_generic_constants(steps):
    function = f"fn f<N: i32>() -> i32 {{ const c0 = N; {each(steps, 'const c{m} = c{n} | c{n};')} return c{steps}; }}"
    return main("out[0] = f<7>();", function)


def doubling_overrides(steps):
    return main("out[0] = o0;", each(steps, "override o{n}: i32 = o{m} | o{m};") + f"override o{steps} = 7;")
