"""The set-ups that the manual gives, with the editors' own code."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.support.node import ROOT, output_of
from tests.support.projects import PATIENCE, Workbench

HERE = Path(__file__).parent


def test_neovim(tmp_path):
    bench = Workbench(tmp_path.resolve())
    (set_up,) = re.findall(r"```lua\n(.*?)```", (ROOT / "docs/editor.md").read_text(encoding="utf-8"), re.DOTALL)
    bench.write({"session.lua": set_up + (HERE / "session.lua").read_text(encoding="utf-8")})
    private = {f"XDG_{kind}_HOME": str(tmp_path / kind) for kind in ("STATE", "DATA", "CONFIG")}
    environment = bench.environment(PATH=os.path.dirname(sys.executable) + os.pathsep + os.environ["PATH"], **private)
    done = subprocess.run(
        ["nvim", "--headless", "--clean", "-l", "session.lua"],
        cwd=bench.folder,
        env=environment,
        capture_output=True,
        encoding="utf-8",
        timeout=4 * PATIENCE,
    )
    assert done.returncode == 0, done.stderr
    seen = json.loads(done.stdout)
    assert seen.pop("message").startswith("unknown name `dept`\nwhen FOG (1 of forward's 2 variants)")
    assert seen == {
        "encoding": "utf-8",
        "underlined": "dept",
        "fixed": "    /* é😀 */ @if(FOG) shade *= density(depth);",
        "colour": "function",
        "renamed": ["@if(FOG) import package::fx::fog::thickness;", "fn thickness(depth: f32) -> f32 {"],
    }


def test_the_extension_for_vs_code_builds_and_its_grammar_colours(tmp_path):
    folder = tmp_path / "vscode"
    shutil.copytree(
        ROOT / "integrations/vscode", folder, ignore=shutil.ignore_patterns("node_modules", "dist", "*.vsix")
    )
    output_of(shutil.which("npm"), "run", "--prefix", folder, "package", cwd=tmp_path)
    with zipfile.ZipFile(folder / "shaderbuild.vsix") as archive:
        held = {name.removeprefix("extension/") for name in archive.namelist()}
    assert {"dist/extension.js", "wesl.tmLanguage.json", "node_modules/vscode-languageclient/package.json"} <= held
    assert not any(name.startswith("node_modules/typescript") for name in held)

    text = """/* a /* b */ c */ @if((FOG) && !fast) import package::fx::mist;
        impl<each T: Shape> Shape for Many<T> {
        @must_use fn area(ref self) -> vec2f { expand s(each t._0, 0x1p2f, .5); } }
        var<storage, read_write> open: u32; // fn"""
    shutil.copy(HERE / "scopes.cjs", folder)
    scopes = dict(json.loads(output_of("node", "scopes.cjs", text, cwd=folder)))
    wanted = {
        "comment.block": ["c"],
        "comment.line.double-slash": ["// fn"],
        "keyword.control.directive": ["@if"],
        "entity.name.function.preprocessor": ["FOG", "fast"],
        "keyword.other": ["import", "package"],
        "entity.name.namespace": ["fx"],
        "storage.type": ["impl", "fn", "var"],
        "keyword.control": ["each", "expand", "for"],
        "entity.name.type": ["T", "Shape", "Many"],
        "entity.other.attribute-name": ["@must_use"],
        "entity.name.function": ["area", "s"],
        "storage.modifier": ["ref", "storage", "read_write"],
        "variable.language": ["self"],
        "support.type": ["vec2f", "u32"],
        "constant.numeric": ["0x1p2f", ".5"],
        "variable.other": ["open", "_0", "mist"],
    }
    by_word = {word: f"{scope}.wesl" for scope, words in wanted.items() for word in words}
    assert {word: scopes.get(word) for word in by_word} == by_word


@pytest.mark.parametrize("end", [lambda server: server.stdin.close(), lambda server: server.terminate()])
def test_it_ends_with_an_editor_that_says_no_goodbye(tmp_path, end):
    request = json.dumps({"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}})
    with Workbench(tmp_path, {}).start("lsp", stdin=subprocess.PIPE) as server:
        server.stdin.buffer.write(f"Content-Length: {len(request)}\r\n\r\n{request}".encode())
        server.stdin.flush()
        assert server.stdout.readline().startswith("Content-Length")
        end(server)
        server.wait(PATIENCE)
        assert server.stderr.read() == ""
