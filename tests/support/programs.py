"""Compiles programs in memory, without files or a cache."""

import json
from typing import NamedTuple

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.interface import Request
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from shaderbuild.compiler.syntax.outliner import outline


class Built(NamedTuple):
    wgsl: str
    spirv: bytes | None
    reflection: dict
    findings: tuple


class TextSources:
    """Files by their path under the root, such as `main.wesl` or `lights/point.wesl`."""

    def __init__(self, files):
        self._outlines = {}
        self.update(files)

    def update(self, files):
        for name, text in ({"main.wesl": files} if isinstance(files, str) else files).items():
            path = name.rpartition(".")[0].replace("/", "::")
            self._outlines["package" if path == "package" else f"package::{path}"] = outline(text)

    def outline(self, module):
        return self._outlines.get(module)

    def why_missing(self, module):
        return ()

    def dependencies(self, package):
        return {}


def request_of(**request):
    """Takes lists and dictionaries where a `Request` has tuples."""
    convert = {"features": frozenset, "entries": tuple, "flip_y": bool, "dialect": str}
    pairs = {name: convert.get(name, lambda each: tuple(dict(each).items()))(value) for name, value in request.items()}
    pairs["conformances"] = tuple((key, tuple(types)) for key, types in pairs.get("conformances", ()))
    return Request("package::main", **pairs)


def _compile(files, request):
    def run():
        compiler = Compiler(TextSources(files), MemoryStore(), b"test")
        compiled = compiler.compile(request_of(**request))
        return compiled.findings, {target: output.link() for target, output in compiled.outputs.items()}

    return with_deep_stack(run)


def findings_of(files, **request):
    return _compile(files, request)[0]


def compile_text(files, **request):
    """The root is main.wesl. Fails on any error."""
    findings, outputs = _compile(files, request)
    assert outputs, "\n".join(map(repr, findings))
    return Built(outputs["wgsl"].decode(), outputs.get("spirv"), json.loads(outputs["reflection"]), findings)
