"""Whatever a manifest holds, it is built or refused with a place in it."""

import random
import re
from contextlib import closing

from shaderbuild import BuildError
from shaderbuild.cli import render
from shaderbuild.engine.engine import BuildOptions, Engine
from shaderbuild.project.names import could_be_output, folder_name
from tests.support.edited_project import State
from tests.support.projects import Workbench
from tests.support.seeds import SCALE, SEED

PROJECT = State(State().knobs | {"set": '"package::blur::RADIUS" = 5', "exclude": "[{ FOG = true }]"})
WESL_TOML = 'root = "shaders"\ninclude = ["**/*.wesl"]\nexclude = ["a"]\n[dependencies]\nn = { path = "noise" }\n'
SPLINTERS = [
    *"[]{}=,.\"'#\\<>();-*@",
    *("[[", "]]", '"""', "'''", "::", "/*", "//", "\\u0000", "\\ud800", "\\n", "\0", "\r", "\u00a0", "\u00e9"),
    *("\n", " ", "inf", "1979-05-27", "9" * 30, "package", "super", "constants", "each", "fn", "auto", "main"),
]
VALUES = [
    *("1", "-1", "1e400", "0.1", "true", '""', '" "', "[]", "{}", "[[]]", "[{}]", "{a={}}", "[1,'a']", "12:00:00"),
    *("0x" + "f" * 5000, "9" * 5000, f'"{"x" * 5000}"', f'"{"(" * 500}"', "[" * 200 + "]" * 200, '"a\\nb"', "['']"),
    *('"package"', '"package::"', '"noise"', '"vec3<"', '"f32, f32"', '"1; fn f() {}"', '"constants::LIGHTS"'),
    *('"package::api::Shape"', '["package::api::Shape"]', '["fs_main<f32>"]', '["f32", "f32"]', '"super::super::a"'),
]
_VALUE = re.compile(r'(?== (\[.*?\]|\{.*?\}|".*?"|[\w.]+))')


def mangled(text, random):
    tokens, lines = re.findall(r"\s+|\w+|\S", text), text.splitlines(keepends=True)
    match random.randrange(6):
        case 0:
            at = random.randrange(len(tokens))
            tokens[at : at + random.randrange(3)] = [random.choice(SPLINTERS)]
        case 1:
            words = [at for at, token in enumerate(tokens) if token.isidentifier()] or [0]
            tokens[random.choice(words)] = tokens[random.choice(words)]
        case 2:
            lines.insert(random.randrange(len(lines)), lines.pop(random.randrange(len(lines))))
            return "".join(lines)
        case 3:
            tokens[random.randrange(len(tokens))] = ""
        case _:
            start, end = random.choice([match.span(1) for match in _VALUE.finditer(text)] or [(0, 0)])
            return text[:start] + random.choice(VALUES) + text[end:]
    return "".join(tokens)


def saved(text, random):
    data = bytearray(text.encode(random.choice(["utf-8"] * 8 + ["utf-16", "utf-16-be"])))
    if random.random() < 0.05:
        data[random.randrange(len(data))] = random.randrange(256)
    return bytes(data[: random.randrange(len(data))] if random.random() < 0.05 else data)


def test_a_mangled_manifest_is_built_or_refused_with_a_line(tmp_path):
    files = PROJECT.files() | {"wesl.toml": WESL_TOML}
    bench, dice, outcomes = Workbench(tmp_path / "project", files), random.Random(SEED), set()
    engine = Engine(str(bench.folder / "shaderbuild.toml"), str(tmp_path / "cache.db"))

    def consume(variant):
        assert could_be_output(f"{folder_name(variant.pipeline)}/{variant.name}.wgsl")

    with closing(engine.workspace):
        for _ in range(150 * SCALE):
            name = "wesl.toml" if dice.random() < 0.15 else "shaderbuild.toml"
            text = files[name]
            for _ in range(dice.choice([1, 1, 2, 3])):
                text = mangled(text, dice)
            bench.write({name: saved(text, dice)})
            engine.workspace.view.begin()
            try:  # Linking writes nothing, wherever the mangled paths lead.
                report = engine.link_all(consume, BuildOptions(targets=["wgsl"]))
            except BuildError as error:
                report = error.as_report()
            for found in report.diagnostics:
                assert found.code != "internal_error" and found.line >= 1, (found.message, text)
            render.diagnostics(report).encode()
            outcomes.add(report.status)
            bench.write({name: files[name]})
    assert outcomes == {0, 1, 2}
