"""The language server, through pytest-lsp."""

import random
import sys
from pathlib import Path

import pytest
import pytest_asyncio
from lsprotocol import types as lsp
from pygls.exceptions import JsonRpcException

from shaderbuild import Project
from tests.support.editors import CURSOR, Editor, running

pytestmark = pytest.mark.asyncio(loop_scope="module")

MAIN, SHAPES, FOG, MANIFEST = "shaders/main.wesl", "shaders/shapes.wesl", "shaders/fx/fog.wesl", "shaderbuild.toml"
FILES = {
    MANIFEST: """\
[pipelines.forward]
module = "package::main"
entries = ["main"]
features = { FOG = [false, true], FAST = [false, true] }
constants = { LIGHTS = 4 }
generics = { S = ["package::shapes::Circle", "package::shapes::Square"] }
""",
    SHAPES: """\
// Flat things.

/// Has a surface.
interface Shape {
    const SIDES: u32;
    // In square metres.
    fn area(self) -> f32;
    fn scaled(self, by: f32, around: vec2f) -> f32 { return self.area() * by; }
}

struct Circle { radius: f32 }
struct Square { side: f32 }

impl Shape for Circle {
    const SIDES: u32 = 0;
    fn area(self) -> f32 { return PI * self.radius * self.radius; }
}
impl Shape for Square {
    const SIDES: u32 = 4;
    fn area(self) -> f32 { return self.side * self.side; }
}
impl Square {
    fn unit() -> Square { return Square(1); }
    private fn secret(self) {}
}

const PI: f32 = 3.0 + 0.1;
@overload fn half(x: f32) -> f32 { return x / 2; }
@overload fn half(x: u32) -> u32 { return x / 2; }
""",
    FOG: """\
struct Fog {
    density: f32, // Per metre.
    color: vec3f,
    @if(!FAST) steps: u32,
}
fn thickness(fog: Fog, depth: f32) -> f32 { return fog.density * depth; }
""",
    MAIN: """\
import package::shapes::{Shape, Square, half};
@if(FOG) import package::fx::fog::{Fog, thickness as thick};

@if(FOG) @group(0) @binding(0) var<uniform> fog: Fog;

fn total<T: Shape>(shape: T) -> f32 {
    return shape.area() + f32(half(T::SIDES));
}

@fragment fn main<S: Shape>() -> @location(0) vec4f {
    var shade = total(S()) + Square::unit().area() * f32(constants::LIGHTS);
    @if(FOG) shade *= thick(fog, fog.density);
    @if(FOG && !FAST) shade += f32(fog.steps);
    return vec4f(shade);
}
""",
}


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def client():
    async with running() as started:
        yield started


@pytest_asyncio.fixture(loop_scope="module")
async def editor(client, tmp_path):
    made = Editor(client, tmp_path.resolve())
    made.write(FILES)
    yield made
    for name in list(made.texts):
        made.close(name)
    assert [each.message for each in client.log_messages] == []


@pytest.fixture
def lone(editor):
    (editor.folder / MANIFEST).unlink()
    return editor


def has_conditions(found):
    return found and all(each.data for each in found)


def check_saved(editor):
    editor.write(editor.texts)
    with Project.load(editor.folder, cache=editor.folder / "cache.db") as project:
        return project.check().diagnostics


# Diagnostics.


async def test_error_in_a_branch_that_is_off_shows_with_its_condition(editor):
    editor.type(MAIN, FILES[MAIN].replace("fog.steps", "fog.stepz"))
    (found,) = await editor.diagnostics(MAIN)
    assert editor.covered(MAIN, found.range) == "stepz"
    assert found.message.split("\n") == [
        "`Fog` has no member `stepz`",
        "when FOG && !FAST (2 of forward's 8 variants)",
        "did you mean `steps`?",
    ]
    assert (found.code, found.data["when"]) == ("unknown_name", "FOG && !FAST")
    editor.type(MAIN, FILES[MAIN])
    await editor.cleared(MAIN)


async def test_errors_of_other_variants_stay_and_move_while_typing(editor):
    editor.type(MAIN, broken := FILES[MAIN].replace("fog.steps", "fog.stepz"))
    (before,) = await editor.diagnostics(MAIN)
    editor.type(MAIN, f"\n\n{broken}")
    await editor.client.wait_for_notification(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
    (after,) = editor.client.diagnostics[editor.uri(MAIN)]
    assert (after.range.start.line, after.message) == (before.range.start.line + 2, before.message)


async def test_unsaved_text_reaches_files_that_are_not_open_until_it_is_closed(editor):
    editor.type(FOG, FILES[FOG].replace("@if(!FAST)", "@if(FAST)"))
    (found,) = await editor.diagnostics(MAIN)
    assert found.data["when"] == "FOG && !FAST"
    editor.type(SHAPES)
    editor.close(FOG)
    await editor.cleared(MAIN)


async def test_it_reports_what_check_does(editor):
    editor.write({"shaders/spare.wesl": "fn f() -> u32 { return 0.5; }", "shaders/2 odd.wgsl": "const a = b;"})
    editor.type(MAIN, FILES[MAIN].replace("thick(fog,", "thick(1,").replace("T::SIDES", "T::SIDE"))
    await editor.diagnostics(MAIN, lambda found: len(found) == 2 and has_conditions(found))
    shown = {
        (name, each.range.start.line + 1, each.range.start.character + 1, each.code)
        for name in (MAIN, "shaders/spare.wesl", "shaders/2 odd.wgsl")
        for each in await editor.diagnostics(name)
    }
    assert shown == {(each.file, each.line, each.column, each.code) for each in check_saved(editor)}


async def test_it_follows_the_disk(editor):
    editor.type(MAIN)
    await editor.cleared(MAIN)
    (editor.folder / FOG).unlink()
    assert {each.code for each in await editor.diagnostics(MAIN)} == {"unknown_module"}
    editor.write({FOG: FILES[FOG]})
    await editor.cleared(MAIN)
    editor.write({"shaders/fx/new.wesl": "fn f( {"})
    await editor.diagnostics("shaders/fx/new.wesl")
    editor.write({MANIFEST: FILES[MANIFEST].replace("constants", "constant")})
    (found,) = await editor.diagnostics(MANIFEST)
    assert editor.covered(MANIFEST, found.range) == "constant"
    assert "Value: `4`" in await editor.hover(MAIN, "LIGH‸TS")


async def test_a_manifest_that_was_never_right_is_all_that_is_reported(editor):
    editor.type(MANIFEST, "[pipelines")
    editor.type(MAIN)
    await editor.diagnostics(MANIFEST)
    await editor.cleared(MAIN)
    editor.type(MANIFEST, FILES[MANIFEST].replace("Circle", "Circl"))
    await editor.diagnostics(MANIFEST, lambda found: [each.code for each in found] == ["unknown_name"])


async def test_a_lone_file_has_the_variants_of_its_features_until_a_manifest_appears(lone):
    lone.type("shaders/new.wesl", "fn f() -> u32 {\n@if(A && !B) return 0.5;\nreturn constants::N; }")
    (found,) = await lone.diagnostics("shaders/new.wesl", has_conditions)
    assert (found.code, found.data["when"]) == ("type_mismatch", "A && !B")
    lone.write({MANIFEST: "[constants]\nN = 1"})
    await lone.cleared("shaders/new.wesl")


async def test_a_lone_file_imports_its_neighbours_and_an_untitled_one_works(lone):
    lone.type(MAIN)
    assert await lone.definitions(MAIN, "ha‸lf(T") == [f"{SHAPES}:29:half"]
    lone.type("untitled:Untitled-1", "const a = 1;\nconst b = a + c;")
    (found,) = await lone.diagnostics("untitled:Untitled-1")
    assert lone.covered("untitled:Untitled-1", found.range) == "c"
    assert await lone.definitions("untitled:Untitled-1", "= ‸a") == ["untitled:Untitled-1:1:a"]


async def test_it_runs_no_tool_and_writes_no_file(editor):
    command = [sys.executable, "-c", f"open({str(editor.folder / 'ran')!r}, 'w')", "{input}", "{output}"]
    quoted = ", ".join(f"'''{each}'''" for each in command)
    tool = f'[project]\ntargets = ["own"]\n[tools.own]\nfrom = "spirv"\nending = "own"\ncommand = [{quoted}]\n'
    editor.write({MANIFEST: tool + FILES[MANIFEST]})
    before = set(editor.folder.rglob("*"))
    editor.type(MAIN, FILES[MAIN].replace("fog.steps", "fog.stepz"))
    await editor.diagnostics(MAIN, has_conditions)
    assert set(editor.folder.rglob("*")) == before


async def test_a_module_in_an_npm_bundle(editor):
    bundle = "node_modules/noise/dist/weslBundle.js"
    modules = '{ "lib.wesl": "// Random.\\nfn hash(x: u32) -> u32 { return x; }" }'
    editor.write({
        "package.json": '{"dependencies": {"noise": "1"}}',
        "node_modules/noise/package.json": '{"name": "noise"}',
        bundle: f'export const weslBundle = {{ name: "noise", edition: "unstable_2025", modules: {modules} }};',
    })  # fmt: skip
    editor.type("shaders/user.wesl", "import noise::hash;\nfn f() -> u32 { return hash(1); }")
    assert "Random." in await editor.hover("shaders/user.wesl", "ha‸sh(1)")
    assert await editor.definitions("shaders/user.wesl", "ha‸sh(1)") == [f"{bundle}:1:"]
    with pytest.raises(JsonRpcException, match="installed package"):
        await editor.rename("shaders/user.wesl", "ha‸sh(1)", "mix_up")


# Hover and navigation.


async def test_hover(editor):
    for name, place, parts in [
        (MAIN, "var sh‸ade", ["var shade: f32"]),
        (MAIN, "sh‸ape.area", ["shape: T"]),
        (MAIN, "shape.ar‸ea", ["fn area(self) -> f32;", "In square metres.", "In `interface Shape`"]),
        (MAIN, "unit().ar‸ea", ["In square metres.", "In `impl Shape for Square`"]),
        (MAIN, "T: Sh‸ape", ["interface Shape", "\nHas a surface.", "In `package::shapes`"]),
        (MAIN, "shape: ‸T", ["T: Shape"]),
        (MAIN, "fog: F‸og", ["Size 32, alignment 16", "| 16 | 12 | `color` | `vec3<f32>` |", "| 28 | 4 | `steps`"]),
        (MAIN, "fog.den‸sity", ["density: f32", "Per metre.", "Offset 0, size 4"]),
        (MAIN, "fog.st‸eps", ["Offset 28, size 4"]),
        (MAIN, "sha‸pes::", ["package::shapes", "Flat things."]),
        (MAIN, "vec‸4f(", ["alias vec4f = vec4<f32>"]),
        (MAIN, "FA‸ST", ["off in the first variant"]),
        (SHAPES, "return P‸I", ["const PI: f32 = 3.0 + 0.1;", "Value: `3.1`"]),
    ]:
        text = await editor.hover(name, place)
        assert [each for each in parts if each not in text] == [], text
    assert await editor.hover(MAIN, "ret‸urn") is None


async def test_hover_is_never_stale(editor):
    assert "shade: f32" in await editor.hover(MAIN, "var sh‸ade")
    editor.type(SHAPES, FILES[SHAPES].replace("fn area(self) -> f32", "fn area(self) -> vec2f"))
    assert "shade: vec2<f32>" in await editor.hover(MAIN, "var sh‸ade")


async def test_definitions(editor):
    for place, wanted in {
        "shape.ar‸ea": f"{SHAPES}:7:area",
        "unit().ar‸ea": f"{SHAPES}:20:area",
        "Square::un‸it": f"{SHAPES}:23:unit",
        "T::SI‸DES": f"{SHAPES}:5:SIDES",
        "ha‸lf(T": f"{SHAPES}:29:half",
        "thi‸ck(fog": f"{FOG}:6:thickness",
        "fog.st‸eps": f"{FOG}:4:steps",
        "fx::f‸og": f"{FOG}:1:",
        "vec4f(shade‸)": f"{MAIN}:11:shade",
        "total(‸S()": f"{MAIN}:10:S",
    }.items():
        assert await editor.definitions(MAIN, place) == [wanted], place
    assert await editor.definitions(SHAPES, "fn ar‸ea(self) -> f32 {") == [f"{SHAPES}:7:area"]


async def test_implementations_and_references(editor):
    async def implementations(place):
        params = lsp.ImplementationParams(*editor.point(MAIN, place))
        return editor.places(await editor.client.text_document_implementation_async(params))

    async def references(place, with_declaration):
        params = lsp.ReferenceParams(lsp.ReferenceContext(with_declaration), *editor.point(MAIN, place))
        return editor.places(await editor.client.text_document_references_async(params))

    assert await implementations("shape.ar‸ea") == [f"{SHAPES}:16:area", f"{SHAPES}:20:area"]
    impls = [f"{SHAPES}:14:impl Shape for Circle", f"{SHAPES}:18:impl Shape for Square", f"{SHAPES}:22:impl Square"]
    assert await implementations("T: Sh‸ape") == impls[:2]
    assert await implementations("Squ‸are::") == impls[1:]
    assert await references("fog.den‸sity", False) == [f"{FOG}:6:density", f"{MAIN}:12:density"]
    wanted = [f"{FOG}:6:thickness", f"{MAIN}:12:thick", f"{MAIN}:2:thick", f"{MAIN}:2:thickness"]
    assert await references("thick‸ness", True) == wanted
    assert await references("FA‸ST", True) == [f"{FOG}:4:FAST", f"{MAIN}:13:FAST"]


async def test_symbols(editor):
    found = await editor.client.text_document_document_symbol_async(lsp.DocumentSymbolParams(editor.type(SHAPES)[0]))
    tree = {each.name: [child.name for child in each.children] for each in found}
    assert (tree["Circle"], tree["impl Shape for Circle"], tree["PI"]) == (["radius"], ["SIDES", "area"], [])
    assert editor.covered(SHAPES, found[5].range).endswith("secret(self) {}\n}")
    everywhere = await editor.client.workspace_symbol_async(lsp.WorkspaceSymbolParams("thkn"))
    assert editor.places([each.location for each in everywhere]) == [f"{FOG}:6:thickness"]


@pytest.mark.parametrize(("client_name", "encoding"), [("visual-studio-code", "utf-16"), ("neovim", "utf-8")])
async def test_positions_and_colours_in_each_encoding(client_name, encoding, tmp_path):
    text = "/* 😀é\u2028\f */ const größe = 1;\r\n/* 😀 */ @must_use fn f<T>(a: T) -> f32 { return größe * 𐐀; }\r\n"
    async with running(client_name) as client:
        assert client.encoding == encoding
        editor = Editor(client, tmp_path.resolve())
        document, _ = editor.type("a.wgsl", text)
        (found,) = await editor.diagnostics("a.wgsl")
        assert editor.covered("a.wgsl", found.range) == "𐐀"
        assert await editor.definitions("a.wgsl", "return grö‸ße") == ["a.wgsl:1:größe"]
        data = (await client.text_document_semantic_tokens_full_async(lsp.SemanticTokensParams(document))).data
        line, column, colours = 0, 0, {}
        for down, right, length, kind, _ in zip(*[iter(data)] * 5, strict=True):
            line, column = line + down, right + column * (not down)
            covered = editor.covered(
                "a.wgsl", lsp.Range(lsp.Position(line, column), lsp.Position(line, column + length))
            )
            colours[covered] = client.legend.token_types[kind]
        assert colours == {
            **dict.fromkeys(["/* 😀é\u2028\f */", "/* 😀 */"], "comment"),
            **dict.fromkeys(["const", "fn", "return"], "keyword"),
            "größe": "variable",
            "1": "number",
            "@must_use": "decorator",
            "f": "function",
            "T": "typeParameter",
            "a": "parameter",
            "f32": "type",
        }


# Renaming.


@pytest.mark.parametrize(
    ("name", "place", "count"),
    [
        (MAIN, "shape.ar‸ea", 6),
        (MAIN, "fog.st‸eps", 2),
        (MAIN, "ha‸lf(T", 4),
        (MAIN, "thi‸ck(fog", 2),
        (FOG, "thick‸ness", 2),
        (MAIN, "var sh‸ade", 4),
        (MAIN, "var<uniform> f‸og", 4),
        (MAIN, "total<‸T", 3),
        (MAIN, "fn ma‸in", 2),
        (SHAPES, "struct Cir‸cle", 3),
    ],
)
async def test_a_renamed_project_still_checks(editor, name, place, count):
    await editor.rename(name, place, "fresh")
    assert sum(editor.text(each).count("fresh") for each in FILES) == count
    assert check_saved(editor) == []


async def test_rename_joins_what_one_use_means_in_different_variants(lone):
    lone.write({f"{each}.wesl": "struct In { uv: vec2f }" for each in "abc"})
    imports = "@if(A) import package::a::In;\n@else import package::b::In;\n"
    lone.type("m.wesl", imports + "fn f(in: In) -> vec2f { @if(B) let x = in.uv; @else let x = vec2f(); return x; }")
    await lone.rename("m.wesl", "in.u‸v", "st")
    await lone.rename("m.wesl", "in: I‸n", "Input")
    await lone.rename("m.wesl", "return ‸x", "y")
    assert [lone.text(f"{each}.wesl") for each in "abc"] == [
        *["struct Input { st: vec2f }"] * 2,
        "struct In { uv: vec2f }",
    ]
    assert lone.text("m.wesl").endswith("@if(B) let y = in.st; @else let y = vec2f(); return y; }")


async def test_renames_that_are_refused(editor):
    for place, new, why in [
        ("var sh‸ade", "fog", "clash"),
        ("fn to‸tal", "half", "clash"),
        ("fn to‸tal", "f32", "clash"),
        ("fog.den‸sity", "color", "clash"),
        ("var sh‸ade", "loop", "cannot be a name"),
        ("vec‸4f", "v", "built in"),
        ("FA‸ST", "QUICK", "manifest"),
        ("fx::f‸og", "mist", "file"),
        ("main<‸S", "Kind", "setting of the pipeline"),
    ]:
        with pytest.raises(JsonRpcException, match=why):
            await editor.rename(MAIN, place, new)
    editor.write({"shaders/broken.wesl": "fn f() { let a = missing.density; }"})
    with pytest.raises(JsonRpcException, match=r"broken\.wesl:1"):
        await editor.rename(MAIN, "fog.den‸sity", "fresh")
    await editor.cleared(MAIN)


# Completion and signature help.

SQUARE = {"side", "area", "scaled"}
HEAD = FILES[MAIN].partition("fn total")[0] + "fn f<T: Shape, each P: Shape>(t: T, s: Square, ps: expand each P) {\n"


async def test_completion_in_functions_that_do_not_parse(editor):
    for body, wanted in {
        "t.‸": {"area", "scaled"},
        "let a = (1 + s.‸ \n return; }": SQUARE,
        "let a = ; if (true { let b = Square::unit(); max(1, b.‸": SQUARE,
        "let a = 1\n let b = s; b.‸ }": SQUARE,
        "@if(FOG) { let c = s; } @else { let c = t; } @if(FOG) c.‸": SQUARE,
        "for (var i = s; i.‸": SQUARE,
        "switch 1 { case 1 { } default { let c = s; c.‸": SQUARE,
        "switch 1 { default { let s = 1; } } if true { } else if s.‸": SQUARE,
        "let g = fn(q: Square) -> f32 { return q.‸": SQUARE,
        "let all = array(s, s); all[0].sca‸": {"scaled"},
        "expand (each ps).‸": {"area", "scaled"},
        "open Shape(s) as one: U { one.‸": {"area", "scaled"},
        "@if(FOG) let d = fog.‸": {"density", "color", "steps"},
        "let v = vec2f(); v.x‸": {"x", "xy"},
        "T::‸": {"SIDES", "area", "scaled"},
        "Square::‸": {"SIDES", "area", "scaled", "unit"},
        "vec3f::‸": {"Element", "WIDTH", "With"},
        "package::fx::‸": {"fog"},
        "constants::‸": {"LIGHTS"},
        "@if(FOG && !‸": {"FOG", "FAST"},
        "@work‸": {"workgroup_size"},
        "let ‸": set(),
        "// t.‸": set(),
        "let a = 1.‸": set(),
    }.items():
        assert set(await editor.completions(MAIN, HEAD + body)) == wanted, body


async def test_completion_of_names_and_imports(editor):
    found = await editor.completions(MAIN, HEAD + "let near = 1u; { let hidden = 2; } let a = ‸; let later = 1; }")
    assert {"near", "t", "T", "thick", "Square", "half", "textureSample", "vec3f", "return"} <= set(found)
    assert not {"hidden", "later", "a", "Circle"} & set(found)
    assert (found["near"].detail, min(found.values(), key=lambda each: each.sort_text).label) == ("u32", "near")
    assert (await editor.client.completion_item_resolve_async(found["Shape"])).documentation.value == "Has a surface."
    for text, wanted in {
        "import ‸": {"package", "super", "constants"},
        "import package::‸": {"shapes", "fx"},
        "import package::{shapes::Shape, fx::fog::{Fog, ‸}};": {"Fog", "thickness"},
        "import package::shapes::Sq‸\nfn f() {}": {"Square"},
        "struct S { @builtin(front‸": {"front_facing"},
        "enable f1‸": {"f16"},
    }.items():
        assert set(await editor.completions(MAIN, text)) == wanted, text


async def test_signature_help(editor):
    for body, (label, parameter) in {
        "t.scaled(max(1, 2), ‸": ("scaled(by: f32, around: vec2f) -> f32", "around: vec2f"),
        "let a = thick(fog, (1 + ‸": ("thickness(fog: Fog, depth: f32) -> f32", "depth: f32"),
        "Square(‸": ("Square(side: f32)", "side: f32"),
        "half(‸": ("half(x: f32) -> f32", "x: f32"),
        "thick(array<f32, 2>(1, 2)[0] ‸": ("thickness(fog: Fog, depth: f32) -> f32", "fog: Fog"),
        "cross(vec3f(), ‸": ("cross(vec3<T>, vec3<T>) -> vec3<T>", "vec3<T>"),
    }.items():
        found = await editor.client.text_document_signature_help_async(
            lsp.SignatureHelpParams(*editor.type(MAIN, HEAD + body))
        )
        form = found.signatures[found.active_signature]
        assert (form.label, form.label[slice(*form.parameters[found.active_parameter].label)]) == (label, parameter)


# Quick fixes.


@pytest.mark.parametrize(
    ("text", "title", "result"),
    [
        ("fn f(depth: f32) -> f32 { return dept; }", "Change `dept` to `depth`", "return depth;"),
        ("const a = package::shapes::PIE;", "Change `PIE` to `PI`", "shapes::PI;"),
        (
            "// About.\n\n// A.\nconst a = PI;",
            "Import `package::shapes::PI`",
            "\n\nimport package::shapes::PI;\n\n// A.",
        ),
        ("import package::shapes::PI; // B.\nalias F = fog::Fog;", "Import `package::fx::fog`", "B.\nimport"),
    ],
)
async def test_fixes_of_names(editor, text, title, result):
    editor.type(name := "shaders/new.wesl", text)
    (found,) = await editor.diagnostics(name)
    editor.apply((await editor.fixes(name, found))[title])
    assert result in editor.text(name)
    await editor.cleared(name)


async def test_fix_of_an_impl(editor):
    members = "type Out; const N: u32; fn lit(self, fog: Fog, by: K) -> Self::Out; fn done(self); fn usual(self) {}"
    editor.write({"shaders/api.wesl": f"import package::fx::fog::Fog;\ninterface Lit<K> {{ {members} }}"})
    head = "struct S { a: f32 }\nimpl package::api::Lit<vec2f> for S {\n    fn done(self) {}\n"
    editor.type(name := "shaders/new.wesl", head + "}\n")
    (found,) = await editor.diagnostics(name)
    editor.apply((await editor.fixes(name, found))["Add `Out`, `N`, `lit`"])
    assert editor.text(name) == head + (
        "\n    type Out = f32;\n\n    const N: u32 = u32();\n\n"
        "    fn lit(self, fog: package::fx::fog::Fog, by: vec2<f32>) -> Self::Out {\n    }\n}\n"
    )
    await editor.diagnostics(name, lambda found: [each.code for each in found] == ["control_flow"])


# Bad text.


def damaged(text, draw):
    at = draw.randrange(len(text))
    junk = draw.choice(
        ["", "{", "}", "(", ")", ".", "::", "<", "@if(", "/*", "\0", "\ud800", "each ", "fn ", ";", "#if"]
    )
    rest = draw.choice([text[at:], text[at + draw.randrange(30) :], ""])
    return text[:at] + junk + CURSOR + rest


async def test_no_text_is_too_bad(editor):
    """The fixture fails if the server logs a fault."""
    examples = sorted((Path(__file__).parents[2] / "example_project/shaders/lib").glob("*.wesl"))
    texts, draw, client = (
        [*[each.read_text() for each in examples], FILES[MAIN], FILES[SHAPES]],
        random.Random(1),
        editor.client,
    )
    deep = ["fn f() { let a = " + each * 3000 + CURSOR for each in ("(", "a.", "{", "a<", "-")]
    for text in ["", CURSOR, *deep, *[damaged(draw.choice(texts), draw) for _ in range(60)]]:
        document, position = editor.type(MAIN, text)
        await client.text_document_completion_async(lsp.CompletionParams(document, position))
        await client.text_document_signature_help_async(lsp.SignatureHelpParams(document, position))
        await client.text_document_hover_async(lsp.HoverParams(document, position))
        await client.text_document_definition_async(lsp.DefinitionParams(document, lsp.Position(position.line, 9999)))
        await client.text_document_semantic_tokens_full_async(lsp.SemanticTokensParams(document))
        await client.text_document_document_symbol_async(lsp.DocumentSymbolParams(document))
    editor.type(MAIN, FILES[MAIN].replace("fog.steps", "fog.stepz"))
    await editor.diagnostics(MAIN, lambda found: len(found) == 1 and "stepz" in found[0].message)
