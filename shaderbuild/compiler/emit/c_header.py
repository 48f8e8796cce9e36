"""A header for C11 and C++17, from a variant's reflection and SPIR-V."""

import re
import struct
from collections.abc import Iterator
from math import prod
from typing import Any, TypeAlias

from shaderbuild.compiler.emit.c_names import Scope, identifier, string_literal

Json: TypeAlias = dict[str, Any]

_SCALARS = {
    "f16": "uint16_t", "f32": "float", "f64": "double", "bool": "uint32_t",
    "i32": "int32_t", "u32": "uint32_t", "i64": "int64_t", "u64": "uint64_t",
}
_NUMERIC = re.compile(r"(?:(?:vec([234])|mat([234])x([234])|atomic)<)?(\w+)>?")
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
        self._prefix = identifier(name).strip("_")
        if not self._prefix[:1].isalpha():
            self._prefix = f"shader_{self._prefix}".rstrip("_")
        self._reflection = reflection
        self._types: dict[str, Json] = reflection["types"]
        self._scope = Scope()
        self._guard = self._scope.claim(f"{self._prefix.upper()}_SHADERBUILD_H")
        self._code = self._scope.claim(f"{self._prefix}_spirv")
        # C has no empty structs, and WGSL's take no room.
        self._structs = {
            type: self._scope.claim(f"{self._prefix}_{identifier(type)}")
            for type, described in self._types.items()
            if described.get("members")
        }

    def text(self, spirv: bytes | None) -> str:
        sections = [
            [_comment("Made by shaderbuild. Do not edit."), f"#ifndef {self._guard}", f"#define {self._guard}"],
            ["#include <assert.h>", "#include <stddef.h>", "#include <stdint.h>"],
            *map(self._entry_point, self._reflection["entry_points"]),
            *map(self._binding, self._reflection["bindings"]),
            [self._define(each["size"], each["name"], "size") for each in self._reflection["immediates"]],
            [self._define(each["id"], each["name"], "id") for each in self._reflection["overrides"]],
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
        name = entry["name"]
        lines = [self._define(string_literal(name), name, "entry_point")]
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
        described = self._types.get(binding["type"], {})
        numbers = {
            "group": binding["group"],
            "binding": binding["binding"],
            "count": binding.get("count"),
            "min_size": binding["layout"].get("buffer", {}).get("minBindingSize"),
            "stride": described.get("tail", described).get("stride"),
        }
        lines = [self._define(value, binding["name"], word) for word, value in numbers.items() if value is not None]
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
        members = [member for member in described["members"] if self._size(member["type"])]
        fields = scope.claim_all([member["name"] for member in members])
        yield f"typedef struct {name} {{"
        end = 0
        for field, member in zip(fields, members, strict=True):
            yield from _padding(scope, end, member["offset"])
            if "interface" in described and member["offset"]:
                yield from self._payload(field, member["size"], self._reflection["interfaces"][described["interface"]])
            else:
                yield f"    {self._declaration(member['type'], field)}; {_comment(member['type'])}"
            end = member["offset"] + self._size(member["type"])
        yield from _padding(scope, end, described["size"])
        yield f"}} {name};"
        yield f'static_assert(sizeof({name}) == {described["size"]}, "size of {name}");'
        for field, member in zip(fields, members, strict=True):
            yield f'static_assert(offsetof({name}, {field}) == {member["offset"]}, "offset of {name}.{field}");'

    def _payload(self, field: str, size: int, interface: Json) -> Iterator[str]:
        scope = Scope(self._scope)
        yield "    union {"
        yield f"        uint32_t {scope.claim('words')}[{size // 4}];"
        for type in interface["conformers"].values():
            if self._size(type):
                yield f"        {self._declaration(type, scope.claim(identifier(type)))};"
        yield f"    }} {field};"

    def _declaration(self, type: str, declarator: str, in_array: bool = False) -> str:
        if type in self._structs:
            return f"{self._structs[type]} {declarator}"
        if array := self._types.get(type):
            return self._declaration(array["element"], f"{declarator}[{array['count'] or 1}]", in_array=True)
        scalar, shape = _numeric(type, in_array)
        return f"{_SCALARS[scalar]} {declarator}" + "".join(f"[{length}]" for length in shape)

    def _size(self, type: str) -> int:
        """The bytes that a member's declaration takes, which `@size` has no part in."""
        if type in self._types:
            return int(self._types[type]["size"])
        scalar, shape = _numeric(type, in_array=False)
        return (4 if scalar == "bool" else int(scalar[1:]) // 8) * prod(shape)


def _numeric(type: str, in_array: bool) -> tuple[str, list[int]]:
    """The scalar and the C array lengths of a scalar, vector, matrix or atomic."""
    *lengths, scalar = _NUMERIC.findall(type)[0]
    shape = [int(length) for length in lengths if length]
    if shape[-1:] == [3] and (in_array or len(shape) == 2):
        shape[-1] = 4  # Such vectors lie four components apart.
    return scalar, shape


def _padding(scope: Scope, start: int, end: int) -> Iterator[str]:
    if end > start:
        yield f"    uint8_t {scope.claim(f'_pad{start}')}[{end - start}];"
