"""Write a benchmark project, the same for a given seed.

engine     Plain WESL, sized after a production PBR shader: about 50 modules, 8 feature
           flags, 256 variants, each linking about 70 functions.
materials  Generic code: one entry point over 32 materials and 8 lights, 256 variants.
           The same program is written in Slang under slang/.

A benchmark imitates an edit by changing the literal MARK in one of the files that `write` names.
"""

import argparse
import json
import random
import re
from pathlib import Path

SIGNATURE = "(p: vec3f, n: vec3f, k: f32) -> vec3f"
MARK = "0.7310"  # The literal that edits replace; no generated literal has four decimals.


class Writer:
    def __init__(self, seed: int) -> None:
        self.random = random.Random(seed)

    def number(self) -> str:
        return f"{self.random.uniform(0.1, 2.0):.3f}"

    def scalar(self, vectors: list[str], scalars: list[str]) -> str:
        a, b = self.random.choices(vectors, k=2)
        s, t = self.random.choices(scalars, k=2)
        return self.random.choice(
            [
                f"clamp(dot({a}, {b}) * {s}, 0.0, {self.number()})",
                f"pow(abs({s}) + {self.number()}, {self.number()}) * {a}.x",
                f"length({a} - {b}) / (abs({t}) + {self.number()})",
                f"smoothstep(0.0, {self.number()}, {s} * {t} + {b}.z)",
                f"max({s}, {a}.y) * exp2(-abs({t}))",
            ]
        )

    def vector(self, vectors: list[str], scalars: list[str]) -> str:
        a, b = self.random.choices(vectors, k=2)
        s = self.random.choice(scalars)
        return self.random.choice(
            [
                f"mix({a}, {b}, saturate({s})) * {self.number()}",
                f"cross({a}, {b}.zxy) + vec3f({s}, {self.number()}, {self.number()})",
                f"normalize({a} + vec3f({self.number()})) * {s}",
                f"reflect({a}, {b}) - {a} * {self.number()}",
                f"min(abs({a}), {b} * {s} + {self.number()})",
            ]
        )

    def function(self, name: str, calls: list[str], mark: bool = False, tail: str = "") -> str:
        vectors, scalars = ["p", "n"], ["k"]
        lines = [f"var total = p * {MARK if mark else self.number()};"]
        for i in range(self.random.randint(4, 7)):
            lines.append(f"// Step {i} of {name}: weigh the next term against the running total.")
            lines.append(f"let weight_{i} = {self.scalar(vectors, scalars)};")
            scalars.append(f"weight_{i}")
            lines.append(f"let term_{i} = {self.vector(vectors, scalars)};")
            vectors.append(f"term_{i}")
            lines.append(
                self.random.choice(
                    [
                        f"total += term_{i};",
                        f"if (weight_{i} > {self.number()}) {{ total -= term_{i}; }} else {{ total += term_{i}; }}",
                        f"for (var j = 0; j < 3; j++) {{ total += term_{i} * f32(j); }}",
                    ]
                )
            )
        lines += [f"total += {call}(total, {vectors[-1]}, {scalars[-1]});" for call in calls]
        lines += [*tail.splitlines(), "return total;"]
        return f"fn {name}{SIGNATURE} {{\n" + "".join(f"    {line}\n" for line in lines) + "}\n\n"

    def module(self, name: str, used: int, unused: int, calls: list[str], mark: bool = False, tail: str = "") -> str:
        """A module whose `<name>_0` reaches `used` of its functions."""
        text = self.function(f"{name}_0", [f"{name}_{i}" for i in range(1, used)] + calls, tail=tail)
        for i in range(1, used + unused):
            text += self.function(f"{name}_{i}", [], mark=mark and i == 1)
        return text


def engine(writer: Writer, flags: int) -> tuple[dict[str, str], dict[str, str]]:
    files = {}
    for i in range(16):
        files[f"shaders/core{i}.wesl"] = writer.module(f"core{i}", 3, 5, [], mark=i == 0)
    for i in range(flags):
        files[f"shaders/effect{i}.wesl"] = writer.module(f"effect{i}", 3, 2, [], mark=i == 0)
    for i in range(18):
        files[f"shaders/spare{i}.wesl"] = writer.module(f"spare{i}", 1, 3, [])
    for i in range(8):
        effects, cores = range(i, flags, 8), (2 * i, 2 * i + 1)
        imports = "".join(f"import package::core{c}::core{c}_0;\n" for c in cores)
        imports += "".join(f"@if(FLAG_{e})\nimport package::effect{e}::effect{e}_0;\n" for e in effects)
        tail = "".join(f"@if(FLAG_{e})\ntotal += effect{e}_0(total, n, k);\n" for e in effects)
        tail += f"@if(FLAG_{(i + 1) % flags})\ntotal *= 0.5;\n"
        files[f"shaders/stage{i}.wesl"] = f"{imports}\n" + writer.module(
            f"stage{i}", 2, 2, [f"core{c}_0" for c in cores], tail=tail
        )
    files["shaders/main.wesl"] = (
        "".join(f"import package::stage{i}::stage{i}_0;\n" for i in range(8))
        + "\nstruct Varyings {\n    @builtin(position) clip: vec4f,\n    @location(0) normal: vec3f,\n"
        "    @if(FLAG_1) @location(1) tint: vec3f,\n}\n\n"
        "@group(0) @binding(0) var<uniform> exposure: f32;\n\n"
        "@fragment\nfn main(in: Varyings) -> @location(0) vec4f {\n    var color = in.clip.xyz;\n"
        + "".join(f"    color += stage{i}_0(color, in.normal, exposure);\n" for i in range(8))
        + "    @if(FLAG_1)\n    color *= in.tint;\n    return vec4f(color, 1.0);\n}\n"
    )
    files["shaderbuild.toml"] = (
        '[project]\nroot = "shaders"\nout = "out"\n\n[pipelines.main]\nmodule = "package::main"\n\n'
        "[pipelines.main.features]\n" + "".join(f"FLAG_{i} = [false, true]\n" for i in range(flags))
    )
    return files, {"everywhere": "shaders/core0.wesl", "some": "shaders/effect0.wesl"}


def to_slang(text: str) -> str:
    text = re.sub(r"vec([34])f", r"float\1", text)
    for ours, theirs in (("f32", "float"), ("mix", "lerp"), ("fn", "func")):
        text = re.sub(rf"\b{ours}\b", theirs, text)
    return text


def materials(writer: Writer, count: int) -> tuple[dict[str, str], dict[str, str]]:
    files = {}

    def both(name: str, imports: list[str], shared: str, wesl: str = "", slang: str = "") -> None:
        files[f"shaders/{name}.wesl"] = "".join(f"import package::{m}::*;\n" for m in imports) + shared + wesl
        files[f"slang/{name}.slang"] = "".join(f"import {m};\n" for m in imports) + to_slang(shared + slang)

    method = SIGNATURE.replace("(", "(self, ", 1)
    both(
        "api",
        [],
        "",
        "".join(f"interface {kind} {{ fn eval{method}; }}\n" for kind in ("Material", "Light")),
        "".join(f"interface {kind} {{ fn eval{SIGNATURE}; }}\n" for kind in ("Material", "Light")),
    )
    cores = [f"core{i}" for i in range(12)]
    for i, core in enumerate(cores):
        both(core, [], writer.module(core, 4, 4, [], mark=i == 0))
    for kind, number in (("Material", count), ("Light", 8)):
        for i in range(number):
            name, struct = f"{kind.lower()}{i}", f"{kind}{i}"
            call = f"{{ return {name}_0(p, n, k); }}"
            both(
                name,
                ["api"],
                writer.module(name, 8, 0, [], mark=name == "material0"),
                f"struct {struct} {{}}\nimpl {kind} for {struct} {{ fn eval{method} {call} }}\n",
                f"struct {struct} : {kind} {{ fn eval{SIGNATURE} {call} }}\n",
            )
    shade = (
        "fn shade<M: Material, L: Light>(m: M, l: L, p: vec3f, n: vec3f) -> vec3f {\n"
        "    var color = m.eval(p, n, 0.5) * l.eval(p, n, 0.25);\n"
        + "".join(f"    color += {core}_0(color, n, p.x);\n" for core in cores)
        + "    return color;\n}\n"
    )
    both(
        "main",
        ["api", *cores],
        shade,
        "\n@fragment\nfn main<M: Material, L: Light>(@location(0) p: vec3f, @location(1) n: vec3f)"
        " -> @location(0) vec4f {\n    return vec4f(shade(M(), L(), p, n), 1.0);\n}\n",
    )
    for m in range(count):
        for light in range(8):  # One root a variant, so that its depfile names only what it uses.
            files[f"slang/variant_{m}_{light}.slang"] = (
                f"import main;\nimport material{m};\nimport light{light};\n"
                '[shader("fragment")]\nfloat4 fs(float3 p : P, float3 n : N) : SV_Target {\n'
                f"    return float4(shade(Material{m}(), Light{light}(), p, n), 1.0);\n}}\n"
            )
    files["shaderbuild.toml"] = (
        '[project]\nroot = "shaders"\nout = "out"\n\n[pipelines.main]\nmodule = "package::main"\n\n'
        "[pipelines.main.generics]\n"
        f"M = {json.dumps([f'package::material{i}::Material{i}' for i in range(count)])}\n"
        f"L = {json.dumps([f'package::light{i}::Light{i}' for i in range(8)])}\n"
    )
    return files, {"everywhere": "shaders/core0.wesl", "some": "shaders/material0.wesl"}


def long_module(functions: int, seed: int = 1) -> str:
    """One file whose entry point reaches all of its functions, each of which calls at most eight others."""
    writer = Writer(seed)
    text = "".join(
        writer.function(f"part{i}", [f"part{j}" for j in range(8 * i + 1, min(8 * i + 9, functions))])
        for i in range(functions)
    )
    return text + (
        "@fragment\nfn main(@location(0) p: vec3f) -> @location(0) vec4f {\n"
        "    return vec4f(part0(p, p.zxy, 0.5), 1.0);\n}\n"
    )


def write(kind: str, folder: Path, seed: int = 1, variants: int = 256) -> dict[str, str]:
    """Write the project and return the file that each kind of edit changes."""
    writer = Writer(seed)
    files, edits = engine(writer, variants.bit_length() - 1) if kind == "engine" else materials(writer, variants // 8)
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return edits


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("kind", choices=["engine", "materials"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--variants", type=int, default=256, help="a power of two, 8 or more")
    args = parser.parse_args()
    write(args.kind, args.folder, args.seed, args.variants)
