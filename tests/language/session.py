"""One compiler and cache that live through edits."""

from typing import NamedTuple

from shaderbuild.compiler.compiler import Compiler
from shaderbuild.compiler.interface import Work
from shaderbuild.compiler.query.store import MemoryStore
from shaderbuild.compiler.stack import with_deep_stack
from tests.support.programs import TextSources, request_of


class Result(NamedTuple):
    outputs: dict[str, bytes]
    work: Work


class Session:
    def __init__(self, files):
        self.files = dict(files)
        self._sources, self._store = TextSources(files), MemoryStore()
        self.restart()

    def restart(self):
        """Keep only the cache, as a new run of the command would."""
        self._compiler = Compiler(self._sources, self._store, b"test")

    def build(self, edited=(), **request):
        self.files.update(edited)
        self._sources.update(dict(edited))

        def run():
            self._compiler.begin()
            compiled = self._compiler.compile(request_of(**request))
            assert compiled.outputs, (compiled.findings, edited)
            return Result({target: each.link() for target, each in compiled.outputs.items()}, self._compiler.finish())

        return with_deep_stack(run)

    def replace(self, name, old, new, **request):
        assert old in self.files[name]
        return self.build({name: self.files[name].replace(old, new)}, **request)

    def clean_outputs(self, **request):
        return Session(self.files).build(**request).outputs

    def signature(self, path):
        text, findings = with_deep_stack(lambda: self._compiler.signature(path, request_of()))
        assert text, findings
        return text
