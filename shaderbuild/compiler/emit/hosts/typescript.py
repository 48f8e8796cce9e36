"""Bindings for TypeScript. They import nothing, and name WebGPU's types as `@webgpu/types` declares them."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping

from shaderbuild.compiler.emit.hosts.layout import Axes, HostLayout, Json, label, numeric, scalar_bytes
from shaderbuild.compiler.emit.hosts.names import Names, plain

_KEYWORDS = """
    abstract any arguments as asserts async await bigint boolean break case catch class const constructor continue
    debugger declare default delete do else enum eval export exports extends false finally for from function get
    global globalThis if implements import in infer instanceof interface intrinsic is keyof let module namespace never
    new null number object of out package private protected public readonly require return satisfies set static string
    super switch symbol this throw true try type typeof undefined unique unknown using var void while with yield
""".split()  # noqa: SIM905
_USED = """
    Array ArrayBuffer ArrayLike Axes Codec DataView Infinity Math NaN Number Object Overrides Partial Promise RangeError
    Record Variant GPUBindGroupLayoutEntry GPUVertexBufferLayout axes bindings constants entryPoints immediates
    overrides variants at value view
""".split()  # noqa: SIM905
_STAGE_BITS = {"vertex": 1, "fragment": 2, "compute": 4}
_SETTERS = {
    "f32": ("number", "setFloat32(at, value, true)"),
    "f64": ("number", "setFloat64(at, value, true)"),
    "f16": ("number", "setUint16(at, $half(value), true)"),
    "i32": ("number", "setInt32(at, value, true)"),
    "u32": ("number", "setUint32(at, value, true)"),
    "i64": ("bigint", "setBigInt64(at, value, true)"),
    "u64": ("bigint", "setBigUint64(at, value, true)"),
    "bool": ("boolean", "setUint32(at, value ? 1 : 0, true)"),
}
_CODEC = """\
/** Lays a value out as the shader reads it. */
export interface Codec<T> {
  /** In bytes. An array that is sized at run time counts one element. */
  readonly size: number;
  sizeOf(value: T): number;
  write(view: DataView, at: number, value: T): void;
  pack(value: T): ArrayBuffer;
}"""
_HELPERS = {
    "$codec": """\
function $codec<T>(size: number, put: Codec<T>["write"], sizeOf: Codec<T>["sizeOf"] = () => size): Codec<T> {
  const write = (view: DataView, at: number, value: T) => {
    if (value !== undefined) put(view, at, value);
  };
  const pack = (value: T) => {
    const bytes = new ArrayBuffer(sizeOf(value));
    write(new DataView(bytes), 0, value);
    return bytes;
  };
  return { size, sizeOf, write, pack };
}""",
    "$half": """\
function $half(value: number): number {
  const sign = value < 0 || 1 / value < 0 ? 0x8000 : 0;
  const size = Math.abs(value);
  if (!(size < 65520)) return sign | (size >= 65520 ? 0x7c00 : 0x7e00);
  let exponent = -14;
  while (size >= 2 ** (exponent + 1)) exponent++;
  const steps = size / 2 ** (exponent - 10);
  const nearestEven = steps % 1 === 0.5 ? 2 * Math.round(steps / 2) : Math.round(steps);
  return sign | ((exponent + 14) * 1024 + nearestEven);
}""",
    "$array": """\
function $array<T>(item: Codec<T>, stride: number, count?: number): Codec<ArrayLike<T>> {
  const write = (view: DataView, at: number, value: ArrayLike<T>) => {
    if (value.length > (count ?? Infinity)) throw new RangeError(`${value.length} elements do not fit in ${count}`);
    for (let i = 0; i < value.length; i++) item.write(view, at + i * stride, value[i] as T);
  };
  return $codec(stride * (count ?? 1), write, (value) => stride * (count ?? Math.max(value?.length ?? 1, 1)));
}""",
    "$matrix": """\
function $matrix(item: Codec<number>, columns: number, rows: number): Codec<ArrayLike<number>> {
  const stride = rows === 3 ? 4 : rows;
  return $codec(item.size * columns * stride, (view, at, value: ArrayLike<number>) => {
    const given = value.length / columns;
    if (given !== rows && given !== stride) throw new RangeError(`this is no mat${columns}x${rows}`);
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        item.write(view, at + (column * stride + row) * item.size, value[column * given + row] as number);
      }
    }
  });
}""",
    **{
        f"${scalar}": f"const ${scalar} = /* @__PURE__ */ $codec<{type}>({scalar_bytes(scalar)}, "
        f"(view, at, value) => view.{setter});"
        for scalar, (type, setter) in _SETTERS.items()
    },
}
"""Each follows those that it uses. No name from a shader has a `$`."""


def bindings(name: str, reflection: Json, spirv: bytes | None, axes: Axes | None = None) -> str:
    return _TypeScript(reflection).text(axes)


def _key(name: str) -> str:
    if name == "__proto__":  # As a plain key, it would set the object's prototype.
        return '["__proto__"]'
    return name if re.fullmatch(r"[A-Za-z_]\w*", name, re.ASCII) else json.dumps(name)


def _object(values: Mapping[str, object]) -> str:
    return "{ " + ", ".join(f"{_key(name)}: {json.dumps(value)}" for name, value in values.items()) + " }"


def _member(name: str) -> str:
    return f"value.{name}" if _key(name) == name else f"value[{json.dumps(name)}]"


def _block(opening: str, lines: Iterable[str], closing: str) -> list[str]:
    return [opening, *(f"  {line}" for line in lines), closing]


def _table(name: str, rows: Iterable[tuple[Json, Iterable[str]]]) -> list[str]:
    lines = [line for item, body in rows for line in _block(f"{_key(label(item))}: {{", body, "},")]
    return _block(f"export const {name} = {{", lines, "} as const;")


class _TypeScript:
    def __init__(self, reflection: Json) -> None:
        self._layout = HostLayout(reflection)
        self._vertices = [self._layout.add_vertex(entry) for entry in reflection["entry_points"]]
        structs = self._layout.structs()
        self._structs = dict(zip(structs, Names([*_KEYWORDS, *_USED]).claim_all(structs), strict=True))
        self._codecs: dict[str, str] = {}
        self._definitions: list[list[str]] = []

    def text(self, axes: Axes | None) -> str:
        found = self._layout.reflection
        for type in self._structs:
            self._codec(type)
        entries = zip(found["entry_points"], self._vertices, strict=True)
        tables = [
            _table("entryPoints", [(each, self._entry_point(each, vertex)) for each, vertex in entries]),
            _table("bindings", [(each, self._binding(each)) for each in found["bindings"]]),
            _table("immediates", [(each, self._data(each["type"])) for each in found["immediates"]]),
            *_overrides(found["overrides"]),
            *(_axes(axes, found["bindings_labels"]) if axes else ()),
        ]
        used = " ".join([*self._codecs.values(), *(line for lines in self._definitions for line in lines)])
        helpers: list[list[str]] = []
        for name, text in reversed(_HELPERS.items()):
            if name in used:
                helpers.insert(0, [text])
                used += text
        sections = [["// Made by shaderbuild. Do not edit."], [_CODEC], *helpers, *self._definitions, *tables]
        return "\n\n".join("\n".join(lines) for lines in sections) + "\n"

    def _entry_point(self, entry: Json, vertex: str | None) -> Iterator[str]:
        yield f"name: {json.dumps(entry['name'])},"
        yield f"stage: {json.dumps(entry['stage'])},"
        if (size := entry.get("workgroup_size")) and None not in size:
            yield f"workgroupSize: {size},"
        # WebGPU has no 64-bit vertex formats.
        if vertex and not any("64" in each["format"] for each in self._layout.types[vertex]["members"]):
            described = self._layout.types[vertex]
            attributes = [
                json.dumps({"shaderLocation": each["location"], "format": each["format"], "offset": each["offset"]})
                + ","
                for each in described["members"]
            ]
            yield f"vertex: {self._structs[vertex]},"
            opening = f"vertexBuffer: {{ arrayStride: {described['size']}, attributes: ["
            yield from _block(opening, attributes, "] } as GPUVertexBufferLayout,")

    def _binding(self, binding: Json) -> Iterator[str]:
        yield f"// {plain(binding['type'])}"
        for word, value in self._layout.binding_numbers(binding).items():
            yield f"{word.replace('_s', 'S')}: {value},"
        if "buffer" in binding["layout"]:
            yield from self._data(binding["type"])
        if "visibility" in binding and "count" not in binding and _is_in_webgpu(binding["layout"]):
            visibility = sum(_STAGE_BITS.get(stage, 0) for stage in binding["visibility"])
            entry = {"binding": binding["binding"], "visibility": visibility, **binding["layout"]}
            yield f"layout: {json.dumps(entry)} as GPUBindGroupLayoutEntry,"

    def _data(self, type: str) -> list[str]:
        return [f"data: {self._codec(type)},"] if self._layout.size(type) else []

    def _type(self, type: str) -> str:
        if type in self._structs:
            return self._structs[type]
        if array := self._layout.types.get(type):
            return f"ArrayLike<{self._type(array['element'])}>"
        scalar, shape = numeric(type)
        return f"ArrayLike<{_SETTERS[scalar][0]}>" if shape else _SETTERS[scalar][0]

    def _codec(self, type: str) -> str:
        """Its name. It is defined first, after those that it uses."""
        if type in self._codecs:
            return self._codecs[type]
        if type in self._structs:
            self._definitions.append(self._existential(type) or self._struct(type))
            name = self._structs[type]
        elif made := self._made(type):
            name = f"$t{len(self._definitions)}"
            self._definitions.append([f"const {name} = /* @__PURE__ */ {made}; // {plain(type)}"])
        else:
            name = f"${numeric(type).scalar}"
        return self._codecs.setdefault(type, name)

    def _made(self, type: str) -> str | None:
        if array := self._layout.types.get(type):
            count = "" if array["count"] is None else f", {array['count']}"
            return f"$array({self._codec(array['element'])}, {array['stride']}{count})"
        scalar, shape = numeric(type)
        if len(shape) == 2:
            return f"$matrix(${scalar}, {shape[0]}, {shape[1]})"
        return f"$array(${scalar}, {scalar_bytes(scalar)}, {shape[0]})" if shape else None

    def _struct(self, type: str) -> list[str]:
        name, described = self._structs[type], self._layout.types[type]
        fields = [(each.name, each) for each in self._layout.fields(type) if each.name]
        members = [f"{_key(own)}: {self._type(each.type)}; // {plain(each.type)}" for own, each in fields]
        writes = [f"{self._codec(each.type)}.write(view, at + {each.offset}, {_member(own)});" for own, each in fields]
        size_of = ""
        if "tail" in described:
            own, last = fields[-1]
            needed = f"{last.offset} + {self._codec(last.type)}.sizeOf({_member(own)})"
            size_of = f", (value) => Math.max({described['size']}, {needed})"
        offsets = _object({own: each.offset for own, each in fields})
        return [
            *_block(f"export interface {name} {{", members, "}"),
            *self._constant(type, writes, size_of, f"offsets: {offsets}"),
        ]

    def _existential(self, type: str) -> list[str] | None:
        conformers = self._layout.conformers(type)
        if conformers is None:
            return None
        payload = self._layout.reflection["interfaces"][self._layout.types[type]["interface"]]["payload_offset"]
        cases, writes = ["| null"], ["if (value === null) view.setUint32(at, 0, true);"]
        for held, tag in conformers:
            has_data = self._layout.size(held) > 0
            cases.append(f"| {{ type: {json.dumps(held)}{f'; value: {self._type(held)}' if has_data else ''} }}")
            body = [f"view.setUint32(at, {tag}, true);"]
            body += [f"{self._codec(held)}.write(view, at + {payload}, value.value);"] if has_data else []
            writes += _block(f"else if (value.type === {json.dumps(held)}) {{", body, "}")
        writes.append(f"else throw new RangeError({json.dumps(f'{type} cannot hold this type')});")
        declared = [f"export type {self._structs[type]} =", *(f"  {case}" for case in cases)]
        return [
            *declared[:-1],
            declared[-1] + ";",
            *self._constant(type, writes, "", f"tags: {_object(dict(conformers))}"),
        ]

    def _constant(self, type: str, writes: list[str], size_of: str, more: str) -> list[str]:
        name, size = self._structs[type], self._layout.types[type]["size"]
        codec = _block(f"...$codec<{name}>({size}, (view, at, value) => {{", writes, f"}}{size_of}),")
        return _block(f"export const {name} = {{", [*codec, f"{more} as const,"], "};")


def _is_in_webgpu(layout: Json) -> bool:
    kinds = {"buffer", "sampler", "texture", "storageTexture", "externalTexture"}
    stored = layout.get("storageTexture", {})
    return bool(layout.keys() & kinds) and stored.get("access") != "atomic" and "64" not in stored.get("format", "")


def _overrides(overrides: list[Json]) -> Iterator[list[str]]:
    yield _table("overrides", [(each, [f"key: {json.dumps(str(each['key']))},"]) for each in overrides])
    if not overrides:
        return
    types = ["boolean" if each["type"] == "bool" else "number" for each in overrides]
    members = [
        f"{_key(label(each))}{'' if each.get('required') else '?'}: {type};"
        for each, type in zip(overrides, types, strict=True)
    ]
    yield _block("export interface Overrides {", members, "}")
    body = [
        "const made: Record<string, number> = {};",
        "for (const name of Object.keys(value) as (keyof Overrides)[]) {",
        "  if (value[name] !== undefined) made[overrides[name].key] = Number(value[name]);",
        "}",
        "return made;",
    ]
    opening = "export function constants(value: Overrides): Record<string, number> {"
    yield ["/** For the `constants` of a pipeline's stage. */", *_block(opening, body, "}")]


def _axes(axes: Axes, labels: list[dict[str, str]]) -> Iterator[list[str]]:
    members = [f"{_key(axis)}: {' | '.join(map(json.dumps, values))};" for axis, values in axes.values.items()]
    yield _block("export interface Axes {", members, "}")
    rows = [f"{_key(axis)}: {json.dumps(values)}," for axis, values in axes.values.items()]
    yield _block("export const axes = {", rows, "} as const;")
    forms = [{name: label for name, label in own.items() if name != label} for own in labels]
    listed = [
        f"{{ name: {json.dumps(name)}, select: {_object(select)}, forms: {_object(own)} }},"
        for (name, select), own in zip(axes.variants, forms, strict=True)
    ]
    fields = ["name: string;", "select: Axes;", "/** Its key in `bindings`, for each binding that has several. */"]
    yield _block("export interface Variant {", [*fields, "forms: Partial<Record<string, keyof typeof bindings>>;"], "}")
    yield _block("export const variants: readonly Variant[] = [", listed, "];")
