"""Bindings for Rust 1.77 and later. They need no crate, no `std` and no `unsafe`."""

import json
import re
from collections.abc import Iterable, Iterator

from shaderbuild.compiler.emit.hosts.layout import Axes, HostLayout, Json, Value, label, numeric
from shaderbuild.compiler.emit.hosts.names import Names, camel, plain, snake

_KEYWORDS = """
    Self abstract as async await become box break const continue crate do dyn else enum extern false final fn for gen if
    impl in let loop macro match mod move mut override priv pub ref return self static struct super trait true try type
    typeof unsafe unsized use virtual where while yield
""".split()  # noqa: SIM905
_USED = """
    bool char str u8 u16 u32 u64 usize i32 i64 f32 f64 core Default Option Some None HostData VertexAttribute Variant
    bindings entry_points immediates overrides
""".split()  # noqa: SIM905
_SCALARS = {"f16": "u16", "bool": "u32"}
"""The others have WGSL's names."""
_ALLOW = "#[allow(dead_code, non_camel_case_types, non_snake_case, clippy::upper_case_acronyms)]"
"""On each item, since a file that is read by `include!` can have no attribute of its own."""
_ALLOW_IN_ENUM = "#[allow(dead_code, non_camel_case_types, clippy::upper_case_acronyms, clippy::enum_variant_names)]"

_HOST_DATA = """\
/// A value that a shader reads. Its fields lie where the shader has them, with no hidden padding.
#[allow(dead_code)]
pub trait HostData: Copy {
    const ZERO: Self;

    /// Puts it at the start of `out`, which must be long enough.
    fn write(&self, out: &mut [u8]);

    /// Likewise the elements of an array that is sized at run time.
    fn write_all(items: &[Self], out: &mut [u8]) {
        for (index, item) in items.iter().enumerate() {
            item.write(&mut out[index * ::core::mem::size_of::<Self>()..]);
        }
    }
}

impl<T: HostData, const N: usize> HostData for [T; N] {
    const ZERO: Self = [T::ZERO; N];

    fn write(&self, out: &mut [u8]) {
        T::write_all(self, out);
    }
}"""
_FOR_SCALAR = """\
impl HostData for {0} {{
    const ZERO: Self = 0{0};

    fn write(&self, out: &mut [u8]) {{
        out[..::core::mem::size_of::<Self>()].copy_from_slice(&self.to_le_bytes());
    }}
}}"""
_VERTEX_ATTRIBUTE = """\
#[allow(dead_code)]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct VertexAttribute {
    pub name: &'static str,
    pub location: u32,
    /// As WebGPU spells it.
    pub format: &'static str,
    pub offset: u64,
}"""


def bindings(name: str, reflection: Json, spirv: bytes | None, axes: Axes | None = None) -> str:
    return _Rust(reflection).text(axes)


def _string(text: str) -> str:
    return '"' + re.sub(r'[^ -~]|["\\]', lambda match: f"\\u{{{ord(match[0]):x}}}", text) + '"'


def _indented(lines: Iterable[str]) -> list[str]:
    return [f"    {line}" if line else "" for line in lines]


def _block(opening: str, lines: Iterable[str], closing: str = "}") -> list[str]:
    return [opening, *_indented(lines), closing]


class _Rust:
    def __init__(self, reflection: Json) -> None:
        self._layout = HostLayout(reflection)
        self._vertices = [self._layout.add_vertex(entry) for entry in reflection["entry_points"]]
        self._names = Names([*_KEYWORDS, *_USED])
        structs = self._layout.structs()
        self._structs = dict(zip(structs, self._names.claim_all(structs), strict=True))

    def text(self, axes: Axes | None) -> str:
        found = self._layout.reflection
        entries = zip(found["entry_points"], self._vertices, strict=True)
        sections = [
            ["// Made by shaderbuild. Do not edit."],
            *(self._axes(axes) if axes else ()),
            self._module("entry_points", [(each, self._entry_point(each, vertex)) for each, vertex in entries]),
            self._module("bindings", [(each, self._binding(each)) for each in found["bindings"]]),
            self._module("immediates", [(each, self._immediate(each)) for each in found["immediates"]]),
            self._module("overrides", [(each, _override(each)) for each in found["overrides"]]),
            *(section for type in self._structs for section in self._struct(type)),
            [_VERTEX_ATTRIBUTE] if any(self._vertices) else [],
            [_HOST_DATA],
            *([_FOR_SCALAR.format(scalar)] for scalar in ("u8", "u16", "u32", "u64", "i32", "i64", "f32", "f64")),
        ]
        return "\n\n".join("\n".join(lines) for lines in sections if lines) + "\n"

    def _module(self, name: str, items: list[tuple[Json, Iterable[str]]]) -> list[str]:
        names = Names([*_KEYWORDS, name]).claim_all([snake(label(item)) for item, _ in items])
        lines = [
            line for own, (_, body) in zip(names, items, strict=True) for line in _block(f"pub mod {own} {{", body)
        ]
        return [_ALLOW, *_block(f"pub mod {name} {{", lines)] if items else []

    def _entry_point(self, entry: Json, vertex: str | None) -> Iterator[str]:
        yield f"pub const NAME: &str = {_string(entry['name'])};"
        if (size := entry.get("workgroup_size")) and None not in size:
            yield f"pub const WORKGROUP_SIZE: [u32; 3] = {size};"
        if vertex:
            described = self._layout.types[vertex]
            attributes = [
                f"super::super::VertexAttribute {{ name: {_string(each['name'])}, location: {each['location']}, "
                f"format: {_string(each['format'])}, offset: {each['offset']} }},"
                for each in described["members"]
            ]
            yield f"pub type Vertex = super::super::{self._structs[vertex]};"
            yield f"pub const VERTEX_STRIDE: u64 = {described['size']};"
            yield from _block("pub const VERTEX_ATTRIBUTES: &[super::super::VertexAttribute] = &[", attributes, "];")

    def _binding(self, binding: Json) -> Iterator[str]:
        yield f"// {plain(binding['name'])}: {plain(binding['type'])}"
        for word, value in self._layout.binding_numbers(binding).items():
            yield f"pub const {word.upper()}: {'u64' if word in ('min_size', 'stride') else 'u32'} = {value};"
        if "buffer" in binding["layout"]:
            yield from self._alias(binding["type"])

    def _immediate(self, immediate: Json) -> list[str]:
        return [f"pub const SIZE: u32 = {immediate['size']};", *self._alias(immediate["type"])]

    def _alias(self, type: str) -> Iterator[str]:
        described = self._layout.types.get(type, {})
        if "element" in described and described["count"] is None:
            yield f"pub type Element = {self._type(described['element'], 'super::super::', in_array=True)};"
        elif self._layout.size(type):
            yield f"pub type Data = {self._type(type, 'super::super::')};"

    def _type(self, type: str, prefix: str = "", in_array: bool = False) -> str:
        if type in self._structs:
            return prefix + self._structs[type]
        if array := self._layout.types.get(type):
            return f"[{self._type(array['element'], prefix, in_array=True)}; {array['count'] or 1}]"
        found = numeric(type)
        spelled = _SCALARS.get(found.scalar, found.scalar)
        for length in reversed(found.padded(in_array)):
            spelled = f"[{spelled}; {length}]"
        return spelled

    def _struct(self, type: str) -> Iterator[list[str]]:
        name, described = self._structs[type], self._layout.types[type]
        fields, conformers = list(self._layout.fields(type)), self._layout.conformers(type)
        size, scope = described["size"], Names(_KEYWORDS)
        own = iter(scope.claim_all([each.name for each in fields if each.name]))
        named = [(next(own) if each.name else scope.claim(f"_pad{each.offset}"), each) for each in fields]
        # Vertices lie four bytes apart, which is too close for Rust's 64-bit numbers.
        is_packed = type in self._vertices and any("64" in each.type for each in fields)
        declared = [
            f"pub {field}: [u8; {each.size}],"
            if each.name is None or (conformers is not None and each.offset)
            else f"pub {field}: {self._type(each.type)}, // {plain(each.type)}"
            for field, each in named
        ]
        yield [
            _ALLOW,
            "#[repr(C, packed(4))]" if is_packed else "#[repr(C)]",
            "#[derive(Clone, Copy, Debug, PartialEq)]",
            *_block(f"pub struct {name} {{", declared),
        ]
        offsets = [f"assert!(::core::mem::offset_of!({name}, {field}) == {each.offset});" for field, each in named]
        yield _block("const _: () = {", [f"assert!(::core::mem::size_of::<{name}>() == {size});", *offsets], "};")
        value = "{{ self.{} }}" if is_packed else "self.{}"
        writes = [
            f"HostData::write(&{value.format(field)}, {f'&mut out[{each.offset}..]' if each.offset else 'out'});"
            for field, each in named
        ]
        zero = _block("const ZERO: Self = Self {", [f"{field}: HostData::ZERO," for field, _ in named], "};")
        yield _block(f"impl HostData for {name} {{", [*zero, "", *_block("fn write(&self, out: &mut [u8]) {", writes)])
        yield _block(f"impl Default for {name} {{", _block("fn default() -> Self {", ["<Self as HostData>::ZERO"]))
        own_items = [f"pub const TAIL_{key.upper()}: usize = {at};" for key, at in described.get("tail", {}).items()]
        own_items += self._constructors(conformers or [], size > 4)
        body = [f"let mut out = [0; {size}];", "HostData::write(self, &mut out);", "out"]
        own_items += _block(f"pub fn to_bytes(&self) -> [u8; {size}] {{", body)
        yield ["#[allow(dead_code, clippy::all)]", *_block(f"impl {name} {{", own_items)]

    def _constructors(self, conformers: list[tuple[str, int]], has_payload: bool) -> Iterator[str]:
        scope = Names([*_KEYWORDS, "to_bytes", "default", "write", "write_all", "clone", "eq", "ne", "fmt"])
        for type, tag in conformers:
            method = scope.claim(snake(type))
            yield f"pub const TAG_{method.upper()}: u32 = {tag};"
            made = f"Self {{ tag: {tag}, ..HostData::ZERO }}"
            if has_payload and self._layout.size(type):
                body = [f"let mut made = {made};", "HostData::write(&value, &mut made.value);", "made"]
                yield from _block(f"pub fn {method}(value: {self._type(type)}) -> Self {{", body)
            else:
                yield from _block(f"pub fn {method}() -> Self {{", [made])

    def _axes(self, axes: Axes) -> Iterator[list[str]]:
        fields = dict(zip(axes.values, Names(_KEYWORDS).claim_all([snake(axis) for axis in axes.values]), strict=True))
        types, spellings = dict[str, str](), dict[tuple[str, str], str]()
        for axis, values in axes.values.items():
            if all(isinstance(value, bool) for value in values):
                types[axis] = "bool"
                spellings |= {(axis, json.dumps(value)): json.dumps(value) for value in values}
                continue
            name, scope = self._names.claim(camel(axis)), Names(_KEYWORDS)
            cases = [(scope.claim(_case(value)), value) for value in values]
            types[axis] = name
            spellings |= {(axis, json.dumps(value)): f"{name}::{case}" for case, value in cases}
            derive = "#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]"
            yield [_ALLOW_IN_ENUM, derive, *_block(f"pub enum {name} {{", [f"{case}," for case, _ in cases])]
            arms = [f"Self::{case} => {_string(_text(value))}," for case, value in cases]
            method = _block("pub const fn as_str(self) -> &'static str {", _block("match self {", arms))
            yield ["#[allow(dead_code)]", *_block(f"impl {name} {{", ["/// As the manifest spells it.", *method])]

        def literal(select: dict[str, Value]) -> str:
            parts = ", ".join(f"{fields[axis]}: {spellings[axis, json.dumps(select[axis])]}" for axis in fields)
            return f"Self {{ {parts} }}"

        declared = [f"pub {field}: {types[axis]}," for axis, field in fields.items()]
        yield [_ALLOW, "#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]", *_block("pub struct Variant {", declared)]
        first = literal({axis: values[0] for axis, values in axes.values.items()})
        default = _block("impl Default for Variant {", _block("fn default() -> Self {", [first]))
        yield ["#[allow(clippy::derivable_impls)]", *default]
        listed = [f"({literal(dict(select))}, {_string(name)})," for name, select in axes.variants]
        pairs = [
            f'({_string(axis)}, if self.{field} {{ "true" }} else {{ "false" }}),'
            if types[axis] == "bool"
            else f"({_string(axis)}, self.{field}.as_str()),"
            for axis, field in fields.items()
        ]
        methods = [
            "/// Those that are built, each with the name of its files.",
            *_block("pub const ALL: &'static [(Self, &'static str)] = &[", listed, "];"),
            *_block(
                "pub fn name(&self) -> Option<&'static str> {",
                ["Self::ALL.iter().find(|each| each.0 == *self).map(|each| each.1)"],
            ),
            "/// Each axis with its value, as the reader of a pack takes them.",
            *_block(
                f"pub const fn select(&self) -> [(&'static str, &'static str); {len(pairs)}] {{",
                _block("[", pairs, "]"),
            ),
        ]
        yield ["#[allow(dead_code)]", *_block("impl Variant {", methods)]


def _text(value: Value) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def _case(value: Value) -> str:
    if isinstance(value, bool | str) and (name := camel(_text(value)))[:1].isalpha():
        return name
    return "V" + re.sub(r"\W", "_", _text(value).replace("-", "Minus")) if value != "" else "Empty"


def _override(override: Json) -> list[str]:
    key = f"pub const KEY: &str = {_string(str(override['key']))};"
    return [key, f"pub const ID: u32 = {override['id']};"] if "id" in override else [key]
