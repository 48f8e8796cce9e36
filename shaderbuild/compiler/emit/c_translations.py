"""Adds MSL, HLSL and GLSL to a C header, with all that a host needs to bind them."""

import re
from collections.abc import Iterator, Mapping

from shaderbuild.compiler.emit.c_names import Scope, identifier, prefix_of, string_literal
from shaderbuild.compiler.emit.hosts.layout import Json
from shaderbuild.compiler.targets import output_key

_BYTES_PER_LINE = 20
_END = "#endif\n"


def with_translations(header: str, name: str, reflection: Json, outputs: Mapping[str, bytes]) -> str:
    if "targets" not in reflection:
        return header
    names = _Names(prefix_of(name), header)
    sections = [
        "\n".join(_entry_point(names, (entry, target.replace("-", "_")), facts, outputs[output_key(target, entry)]))
        for target, entries in reflection["targets"].items()
        for entry, facts in entries.items()
    ]
    return "\n\n".join([header.removesuffix(_END).rstrip(), *sections, _END])


class _Names:
    def __init__(self, prefix: str, header: str) -> None:
        self._prefix = prefix
        self._scope = Scope()
        for taken in dict.fromkeys(re.findall(rf"\b{prefix}_\w+", header, re.IGNORECASE)):
            self._scope.claim(taken)

    def _joined(self, words: tuple[str, ...]) -> str:
        return "_".join([self._prefix, *[identifier(word).strip("_") for word in words]])

    def variable(self, *words: str) -> str:
        return self._scope.claim(self._joined(words))

    def define(self, value: str | int, *words: str) -> str:
        spelled = string_literal(value) if isinstance(value, str) else int(value)
        return f"#define {self._scope.claim(self._joined(words).upper())} {spelled}"


def _entry_point(names: _Names, words: tuple[str, str], facts: Json, code: bytes) -> Iterator[str]:
    yield names.define(facts["name"], *words, "entry_point")
    for each in facts["resources"]:
        own = [each[key] for key in ("binding", "sampler", "supplies") if each.get(key)]
        yield from (names.define(each[key], *words, *own, key) for key in ("slot", "space", "symbol") if key in each)
    for each in facts["overrides"]:
        yield from (names.define(value, *words, each["name"], key) for key, value in each.items() if key != "name")
    yield names.define(len(code), *words, "size")
    yield from ("#ifdef __GNUC__", "__attribute__((unused))", "#endif")
    # Numbers, since Visual C++ has a limit on the length of a string.
    yield f"static const char {names.variable(*words)}[{len(code) + 1}] = {{"
    for start in range(0, len(code) + 1, _BYTES_PER_LINE):
        yield "    " + " ".join(
            f"{byte}," for byte in (code[start : start + _BYTES_PER_LINE] + b"\0")[:_BYTES_PER_LINE]
        )
    yield "};"
