"""A header for C11 and C++17, from a variant's reflection and SPIR-V."""

import struct
from collections.abc import Iterator

from shaderbuild.compiler.emit.c_names import Scope, identifier, prefix_of, string_literal
from shaderbuild.compiler.emit.hosts.layout import HostLayout, Json, label, numeric

_SCALARS = {
    "f16": "uint16_t",
    "f32": "float",
    "f64": "double",
    "bool": "uint32_t",
    "i32": "int32_t",
    "u32": "uint32_t",
    "i64": "int64_t",
    "u64": "uint64_t",
}
_WORDS_PER_LINE = 8
_WINDOWS_MACROS = ("near", "far")
"""<windows.h> defines these as nothing, and every other camera has them as members."""


def c_header(name: str, reflection: Json, spirv: bytes | None) -> str:
    """Every identifier in the header starts with `name`: macros in upper case, the rest as given."""
    return _Header(name, reflection).text(spirv)


def _comment(text: str) -> str:
    return "/* " + text.encode("ascii", "backslashreplace").decode().replace("*/", "* /").replace("/*", "/ *") + " */"


class _Header:
    def __init__(self, name: str, reflection: Json) -> None:
        self._prefix = prefix_of(name)
        self._reflection = reflection
        self._types: dict[str, Json] = reflection["types"]
        self._scope = Scope()
        self._guard = self._scope.claim(f"{self._prefix.upper()}_SHADERBUILD_H")
        self._code = self._scope.claim(f"{self._prefix}_spirv")
        self._layout = HostLayout(reflection)
        self._structs = {
            type: self._scope.claim(f"{self._prefix}_{identifier(type)}") for type in self._layout.structs()
        }

    def text(self, spirv: bytes | None) -> str:
        sections = [
            [_comment("Made by shaderbuild. Do not edit."), f"#ifndef {self._guard}", f"#define {self._guard}"],
            ["#include <assert.h>", "#include <stddef.h>", "#include <stdint.h>"],
            *map(self._entry_point, self._reflection["entry_points"]),
            *map(self._binding, self._reflection["bindings"]),
            [self._define(each["size"], label(each), "size") for each in self._reflection["immediates"]],
            [self._define(each["id"], label(each), "id") for each in self._reflection["overrides"] if "id" in each],
            *map(self._tags, self._reflection["interfaces"].values()),
        ]
        code = list(self._spirv(spirv)) if spirv else []
        # Members are named last, so that they can avoid every macro.
        sections += [*self._shielded([list(self._struct(type)) for type in self._structs]), code, ["#endif"]]
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _define(self, value: object, *words: str) -> str:
        name = "_".join([self._prefix, *(identifier(word).strip("_") for word in words)])
        return f"#define {self._scope.claim(name.upper())} {value}"

    def _entry_point(self, entry: Json) -> list[str]:
        name = label(entry)
        lines = [self._define(string_literal(entry["name"]), name, "entry_point")]
        for axis, size in zip("xyz", entry.get("workgroup_size", ()), strict=False):
            if size is not None:
                lines.append(self._define(size, name, "workgroup_size", axis))
        limits = [field for field in ("max_vertices", "max_primitives", "payload_size") if field in entry]
        lines += [self._define(entry[field], name, field) for field in limits]
        if entry["stage"] == "vertex":
            attributes = [each for each in entry["inputs"] if "location" in each]
            lines += [self._define(each["location"], name, each["name"], "location") for each in attributes]
        return lines

    def _binding(self, binding: Json) -> list[str]:
        lines = [
            self._define(value, label(binding), word) for word, value in self._layout.binding_numbers(binding).items()
        ]
        return [_comment(f"{binding['name']}: {binding['type']}"), *lines]

    def _tags(self, interface: Json) -> list[str]:
        tags = [(interface["conformers"][path], tag) for path, tag in interface["tags"].items()]
        return [self._define(tag, interface["type"], "tag", type) for type, tag in tags]

    def _spirv(self, spirv: bytes) -> Iterator[str]:
        words = [f"0x{word:08x}," for (word,) in struct.iter_unpack("<I", spirv)]
        yield self._define(len(spirv), "spirv_size") + " " + _comment("bytes")
        yield from ("#ifdef __GNUC__", "__attribute__((unused))", "#endif")
        yield f"static const uint32_t {self._code}[{len(words)}] = {{"
        for start in range(0, len(words), _WORDS_PER_LINE):
            yield "    " + " ".join(words[start : start + _WORDS_PER_LINE])
        yield "};"

    def _shielded(self, structs: list[list[str]]) -> list[list[str]]:
        members = {member["name"] for type in self._structs for member in self._types[type]["members"]}
        if not (macros := [name for name in _WINDOWS_MACROS if name in members]):
            return structs
        hide = [line for name in macros for line in (f'#pragma push_macro("{name}")', f"#undef {name}")]
        restore = [f'#pragma pop_macro("{name}")' for name in macros]
        return [["#ifdef _WIN32", *hide, "#endif"], *structs, ["#ifdef _WIN32", *restore, "#endif"]]

    def _struct(self, type: str) -> Iterator[str]:
        name, described = self._structs[type], self._types[type]
        scope = Scope(self._scope)
        members = [each for each in self._layout.fields(type) if each.name]
        fields = dict(zip(members, scope.claim_all([each.name or "" for each in members]), strict=True))
        yield f"typedef struct {name} {{"
        for each in self._layout.fields(type):
            if each.name is None:
                yield f"    uint8_t {scope.claim(f'_pad{each.offset}')}[{each.size}];"
            elif "interface" in described and each.offset:
                yield from self._payload(
                    fields[each], each.size, self._reflection["interfaces"][described["interface"]]
                )
            else:
                yield f"    {self._declaration(each.type, fields[each])}; {_comment(each.type)}"
        yield f"}} {name};"
        yield f'static_assert(sizeof({name}) == {described["size"]}, "size of {name}");'
        for each, field in fields.items():
            yield f'static_assert(offsetof({name}, {field}) == {each.offset}, "offset of {name}.{field}");'

    def _payload(self, field: str, size: int, interface: Json) -> Iterator[str]:
        scope = Scope(self._scope)
        yield "    union {"
        yield f"        uint32_t {scope.claim('words')}[{size // 4}];"
        for type in interface["conformers"].values():
            if self._layout.size(type):
                yield f"        {self._declaration(type, scope.claim(identifier(type)))};"
        yield f"    }} {field};"

    def _declaration(self, type: str, declarator: str, in_array: bool = False) -> str:
        if type in self._structs:
            return f"{self._structs[type]} {declarator}"
        if array := self._types.get(type):
            return self._declaration(array["element"], f"{declarator}[{array['count'] or 1}]", in_array=True)
        found = numeric(type)
        return f"{_SCALARS[found.scalar]} {declarator}" + "".join(f"[{length}]" for length in found.padded(in_array))
