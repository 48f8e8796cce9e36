"""Every operator, built-in function and numeric constructor, as data.

Signatures are in the notation of the WGSL specification, with these shorthands, which `signatures.py` expands:

- `vecN?<T>` is `T` throughout the signature, or `vecN<T>` throughout.
- `const` before a parameter demands a const-expression.
- `<X>` before the parameters is the template argument that the call must have.
- In an entry with `textures`, there is one signature for each kind of texture. `$texture` is its name, and `$coords`
  its floating-point coordinates and `$texel` its integer ones, each with the array index if it has layers. `$size`
  and `$gradient` are vectors that fit it, and `$offset` is the optional offset of those kinds that take one.
- A storage texture is written with its channel type in the place of its format.

A call with a type from one of wgpu's extensions meets the *extended* table. That has the `vendor` entries too, and
unless an entry is `narrow`, its `T` and `U` take the 64-bit form of each 32-bit type.
"""

from collections.abc import Mapping
from typing import NamedTuple

from shaderbuild.compiler.ir.definitions import Stage
from shaderbuild.compiler.ir.types import ABSTRACT_FLOAT, ABSTRACT_INT, BOOL, F16, F32, F64, I32, I64, U32, U64, Scalar

# Each list is in the order of preference for an abstract argument.
INTEGER = (I32, U32)
ANY_INTEGER = (ABSTRACT_INT, *INTEGER)
FLOAT = (ABSTRACT_FLOAT, F32, F16)
SIGNED = (ABSTRACT_INT, I32, *FLOAT)
NUMBER = (*ANY_INTEGER, *FLOAT)
SCALAR = (*NUMBER, BOOL)
WORD = (*INTEGER, F32)
CONCRETE_NUMBER = (*WORD, F16)
_DOUBLE_WORD = (I64, U64, F64)

VARIABLES: Mapping[str, tuple[Scalar | str, ...]] = {
    "A": INTEGER,
    "I": INTEGER,
    "L": INTEGER,
    "AS": ("storage", "workgroup"),
    "AM": ("read", "write", "read_write"),
    "RM": ("read", "read_write"),
    "WM": ("write", "read_write"),
}
"""What these stand for in any signature. `N`, `C`, `R` and `K` are sizes, and `E` is any type."""
EXTENDED_VARIABLES = {
    **VARIABLES,
    "AS": ("storage", "workgroup", "task_payload"),
    **{name: (*VARIABLES[name], "atomic") for name in ("AM", "RM", "WM")},
}
WIDE_FORMS = {I32: I64, U32: U64, F32: F64}

AT_RUN_TIME = "__at_run_time"
"""Gives its argument, but is no const-expression. No program can name it."""


class Entry(NamedTuple):
    names: str
    signatures: tuple[str, ...]
    T: tuple[Scalar, ...] = ()
    U: tuple[Scalar, ...] = ()
    const: bool = True
    must_use: bool = True
    textures: str = ""
    stages: frozenset[Stage] | None = None
    extension: str = ""
    narrow: bool = False
    vendor: bool = False


_FRAGMENT = frozenset[Stage]({"fragment"})
_COMPUTE = frozenset[Stage]({"compute", "task", "mesh"})
_NOT_VERTEX = _FRAGMENT | _COMPUTE

_UNARY = ("(vecN?<T>) -> vecN?<T>",)
_BINARY = ("(vecN?<T>, vecN?<T>) -> vecN?<T>",)
_TERNARY = ("(vecN?<T>, vecN?<T>, vecN?<T>) -> vecN?<T>",)
_COMPARISON = ("(vecN?<T>, vecN?<T>) -> vecN?<bool>",)

OPERATORS = (
    Entry("!", ("(vecN?<bool>) -> vecN?<bool>",)),
    Entry("~", _UNARY, ANY_INTEGER),
    Entry("-", _UNARY, SIGNED),
    Entry("+ - * / %", (*_BINARY, "(vecN<T>, T) -> vecN<T>", "(T, vecN<T>) -> vecN<T>"), NUMBER),
    Entry("+ -", ("(matCxR<T>, matCxR<T>) -> matCxR<T>",), FLOAT),
    Entry(
        "*",
        (
            "(matCxR<T>, vecC<T>) -> vecR<T>",
            "(vecR<T>, matCxR<T>) -> vecC<T>",
            "(matKxR<T>, matCxK<T>) -> matCxR<T>",
            "(matCxR<T>, T) -> matCxR<T>",
            "(T, matCxR<T>) -> matCxR<T>",
        ),
        FLOAT,
    ),
    Entry("& |", _BINARY, (*ANY_INTEGER, BOOL)),
    Entry("^", _BINARY, ANY_INTEGER),
    Entry("<< >>", ("(vecN?<T>, vecN?<u32>) -> vecN?<T>",), ANY_INTEGER),
    Entry("&& ||", ("(bool, bool) -> bool",)),
    Entry("== !=", _COMPARISON, SCALAR),
    Entry("< <= > >=", _COMPARISON, NUMBER),
)

_VECTOR_PARTS = {
    2: ("T", "T, T"),
    3: ("T", "T, T, T", "vec2<T>, T", "T, vec2<T>"),
    4: (
        "T",
        "T, T, T, T",
        "vec3<T>, T",
        "T, vec3<T>",
        "vec2<T>, vec2<T>",
        "vec2<T>, T, T",
        "T, vec2<T>, T",
        "T, T, vec2<T>",
    ),
}


def _composite(name: str, parts: tuple[str, ...], elements: tuple[Scalar, ...]) -> Entry:
    inferred = (f"({each}) -> {name}<T>" for each in (*parts, f"{name}<T>"))
    explicit = (f"<T>({each}) -> {name}<T>" for each in (*parts, f"{name}<U>", ""))
    return Entry(name, (*inferred, *explicit), elements, elements)


CONSTRUCTORS = (
    *(Entry(name, (f"(T) -> {name}", f"() -> {name}"), SCALAR) for name in ("bool", "i32", "u32", "f32", "f16")),
    *(Entry(name, (f"(T) -> {name}", f"() -> {name}"), SCALAR, vendor=True) for name in ("i64", "u64", "f64")),
    *(_composite(f"vec{size}", parts, SCALAR) for size, parts in _VECTOR_PARTS.items()),
    *(Entry(f"vec{size}", (f"() -> vec{size}<abstract-int>",)) for size in _VECTOR_PARTS),
    *(
        _composite(
            f"mat{columns}x{rows}", (", ".join([f"vec{rows}<T>"] * columns), ", ".join("T" * columns * rows)), FLOAT
        )
        for columns in (2, 3, 4)
        for rows in (2, 3, 4)
    ),
)

_NUMERIC = (
    Entry("bitcast", ("<vecN?<T>>(vecN?<U>) -> vecN?<T>",), WORD, WORD, narrow=True),
    Entry("bitcast", ("<vecN?<T>>(vecN?<U>) -> vecN?<T>",), _DOUBLE_WORD, _DOUBLE_WORD, vendor=True),
    Entry("bitcast", ("<vecN?<u32>>(vecN?<T>) -> vecN?<u32>",), (ABSTRACT_INT,)),
    Entry(
        "bitcast",
        (
            "<vecN?<f16>>(vecN?<f16>) -> vecN?<f16>",
            "<T>(vec2<f16>) -> T",
            "<vec2<T>>(vec4<f16>) -> vec2<T>",
            "<vec2<f16>>(T) -> vec2<f16>",
            "<vec4<f16>>(vec2<T>) -> vec4<f16>",
        ),
        WORD,
        narrow=True,
    ),
    Entry("all any", ("(vecN?<bool>) -> bool",)),
    Entry(
        "select",
        ("(f: vecN?<T>, t: vecN?<T>, cond: bool) -> vecN?<T>", "(f: vecN<T>, t: vecN<T>, cond: vecN<bool>) -> vecN<T>"),
        SCALAR,
    ),
    Entry("abs", _UNARY, NUMBER),
    Entry("sign", _UNARY, SIGNED),
    Entry("max min", _BINARY, NUMBER),
    Entry("clamp", ("(e: vecN?<T>, low: vecN?<T>, high: vecN?<T>) -> vecN?<T>",), NUMBER),
    Entry("acos acosh asin asinh atan atanh cos cosh sin sinh tan tanh degrees radians", _UNARY, FLOAT, narrow=True),
    Entry("exp exp2 log log2", _UNARY, FLOAT, narrow=True),
    Entry("atan2 pow", _BINARY, FLOAT, narrow=True),
    Entry("ceil floor fract round saturate trunc sqrt inverseSqrt", _UNARY, FLOAT),
    Entry("step", _BINARY, FLOAT),
    Entry("fma mix smoothstep", _TERNARY, FLOAT),
    Entry("mix", ("(vecN<T>, vecN<T>, T) -> vecN<T>",), FLOAT),
    Entry("frexp", ("(vecN?<T>) -> __frexp_result<vecN?<T>>",), FLOAT, narrow=True),
    Entry("modf", ("(vecN?<T>) -> __modf_result<vecN?<T>>",), FLOAT),
    Entry("ldexp", ("(vecN?<T>, vecN?<U>) -> vecN?<T>",), FLOAT, (ABSTRACT_INT, I32), narrow=True),
    Entry("ldexp", ("(vecN?<T>, vecN?<i32>) -> vecN?<T>",), (F64,), vendor=True),
    Entry("quantizeToF16", ("(vecN?<f32>) -> vecN?<f32>",)),
    Entry("length", ("(vecN?<T>) -> T",), FLOAT),
    Entry("distance", ("(vecN?<T>, vecN?<T>) -> T",), FLOAT),
    Entry("dot", ("(vecN<T>, vecN<T>) -> T",), NUMBER),
    Entry("cross", ("(vec3<T>, vec3<T>) -> vec3<T>",), FLOAT),
    Entry("normalize", ("(vecN<T>) -> vecN<T>",), FLOAT),
    Entry("faceForward", ("(vecN<T>, vecN<T>, vecN<T>) -> vecN<T>",), FLOAT),
    Entry("reflect", ("(vecN<T>, vecN<T>) -> vecN<T>",), FLOAT),
    Entry("refract", ("(vecN<T>, vecN<T>, T) -> vecN<T>",), FLOAT),
    Entry("determinant", ("(matCxC<T>) -> T",), FLOAT),
    Entry("transpose", ("(matCxR<T>) -> matRxC<T>",), FLOAT),
    Entry("countLeadingZeros countOneBits countTrailingZeros", _UNARY, INTEGER),
    Entry("firstLeadingBit firstTrailingBit reverseBits", _UNARY, INTEGER),
    Entry("extractBits", ("(e: vecN?<T>, offset: u32, count: u32) -> vecN?<T>",), INTEGER),
    Entry("insertBits", ("(e: vecN?<T>, newbits: vecN?<T>, offset: u32, count: u32) -> vecN?<T>",), INTEGER),
    Entry("dot4I8Packed", ("(u32, u32) -> i32",)),
    Entry("dot4U8Packed", ("(u32, u32) -> u32",)),
    Entry("pack4x8snorm pack4x8unorm", ("(vec4<f32>) -> u32",)),
    Entry("pack2x16snorm pack2x16unorm pack2x16float", ("(vec2<f32>) -> u32",)),
    Entry("pack4xI8 pack4xI8Clamp", ("(vec4<i32>) -> u32",)),
    Entry("pack4xU8 pack4xU8Clamp", ("(vec4<u32>) -> u32",)),
    Entry("unpack4x8snorm unpack4x8unorm", ("(u32) -> vec4<f32>",)),
    Entry("unpack2x16snorm unpack2x16unorm unpack2x16float", ("(u32) -> vec2<f32>",)),
    Entry("unpack4xI8", ("(u32) -> vec4<i32>",)),
    Entry("unpack4xU8", ("(u32) -> vec4<u32>",)),
    Entry(
        "dpdx dpdxCoarse dpdxFine dpdy dpdyCoarse dpdyFine fwidth fwidthCoarse fwidthFine",
        ("(vecN?<f32>) -> vecN?<f32>",),
        const=False,
        stages=_FRAGMENT,
    ),
)


def _texture(names: str, textures: str, *signatures: str, stages: frozenset[Stage] | None = None) -> Entry:
    return Entry(names, signatures, WORD, const=False, textures=textures, stages=stages)


_GATHERED = "2d 2d_array cube cube_array"
_FILTERED = f"{_GATHERED} 3d"
_SAMPLED = f"{_FILTERED} 1d"
_DEPTH = "depth_2d depth_2d_array depth_cube depth_cube_array"
_STORAGE = "storage_2d storage_2d_array storage_3d storage_1d"
_COLOR = "t: $texture<f32>, s: sampler, $coords"
_SHADOW = "t: $texture, s: sampler, $coords"
_COMPARE = "t: $texture, s: sampler_comparison, $coords, depth_ref: f32, $offset"

_TEXTURES = (
    _texture("textureDimensions", _SAMPLED, "(t: $texture<T>) -> $size", "(t: $texture<T>, level: L) -> $size"),
    _texture("textureDimensions", _DEPTH, "(t: $texture) -> $size", "(t: $texture, level: L) -> $size"),
    _texture("textureDimensions", _STORAGE, "(t: $texture<T, AM>) -> $size"),
    _texture("textureDimensions", "multisampled_2d", "(t: $texture<T>) -> $size"),
    _texture("textureDimensions", "depth_multisampled_2d external", "(t: $texture) -> $size"),
    _texture("textureNumLayers", "2d_array cube_array", "(t: $texture<T>) -> u32"),
    _texture("textureNumLayers", "depth_2d_array depth_cube_array", "(t: $texture) -> u32"),
    _texture("textureNumLayers", "storage_2d_array", "(t: $texture<T, AM>) -> u32"),
    _texture("textureNumLevels", _SAMPLED, "(t: $texture<T>) -> u32"),
    _texture("textureNumLevels", _DEPTH, "(t: $texture) -> u32"),
    _texture("textureNumSamples", "multisampled_2d", "(t: $texture<T>) -> u32"),
    _texture("textureNumSamples", "depth_multisampled_2d", "(t: $texture) -> u32"),
    _texture("textureLoad", "2d 2d_array 3d 1d", "(t: $texture<T>, $texel, level: L) -> vec4<T>"),
    _texture("textureLoad", "depth_2d depth_2d_array", "(t: $texture, $texel, level: L) -> f32"),
    _texture("textureLoad", "multisampled_2d", "(t: $texture<T>, $texel, sample_index: L) -> vec4<T>"),
    _texture("textureLoad", "depth_multisampled_2d", "(t: $texture, $texel, sample_index: L) -> f32"),
    _texture("textureLoad", "external", "(t: $texture, $texel) -> vec4<f32>"),
    _texture("textureLoad", _STORAGE, "(t: $texture<T, RM>, $texel) -> vec4<T>"),
    _texture("textureStore", _STORAGE, "(t: $texture<T, WM>, $texel, value: vec4<T>)", stages=_NOT_VERTEX),
    _texture(
        "textureGather", _GATHERED, "(const component: I, t: $texture<T>, s: sampler, $coords, $offset) -> vec4<T>"
    ),
    _texture("textureGather", _DEPTH, f"({_SHADOW}, $offset) -> vec4<f32>"),
    _texture("textureGatherCompare", _DEPTH, f"({_COMPARE}) -> vec4<f32>"),
    _texture("textureSample", _SAMPLED, f"({_COLOR}, $offset) -> vec4<f32>", stages=_FRAGMENT),
    _texture("textureSample", _DEPTH, f"({_SHADOW}, $offset) -> f32", stages=_FRAGMENT),
    _texture("textureSampleBias", _FILTERED, f"({_COLOR}, bias: f32, $offset) -> vec4<f32>", stages=_FRAGMENT),
    _texture("textureSampleCompare", _DEPTH, f"({_COMPARE}) -> f32", stages=_FRAGMENT),
    _texture("textureSampleCompareLevel", _DEPTH, f"({_COMPARE}) -> f32"),
    _texture("textureSampleGrad", _FILTERED, f"({_COLOR}, ddx: $gradient, ddy: $gradient, $offset) -> vec4<f32>"),
    _texture("textureSampleLevel", _SAMPLED, f"({_COLOR}, level: f32, $offset) -> vec4<f32>"),
    _texture("textureSampleLevel", _DEPTH, f"({_SHADOW}, level: L, $offset) -> f32"),
    _texture("textureSampleBaseClampToEdge", "2d", f"({_COLOR}) -> vec4<f32>"),
    _texture("textureSampleBaseClampToEdge", "external", f"({_SHADOW}) -> vec4<f32>"),
)


def _atomic(names: str, operands: str, result: str) -> Entry:
    signature = f"(ptr<AS, atomic<T>, read_write>{operands}){result}"
    return Entry(names, (signature,), INTEGER, const=False, must_use=False, stages=_NOT_VERTEX)


def _float_atomic(names: str, operands: str, result: str) -> Entry:
    signature = f"(ptr<storage, atomic<f32>, read_write>{operands}){result}"
    return Entry(names, (signature,), const=False, must_use=False, stages=_NOT_VERTEX, vendor=True)


def _texture_atomic(names: str, scalars: tuple[Scalar, ...]) -> Entry:
    entry = _texture(names, _STORAGE, "(t: $texture<T, atomic>, $texel, value: T)", stages=_NOT_VERTEX)
    return entry._replace(T=scalars, narrow=True, vendor=True)


_MEMORY = (
    Entry("arrayLength", ("(ptr<storage, array<E>, RM>) -> u32",), const=False),
    _atomic("atomicLoad", "", " -> T"),
    _atomic("atomicStore", ", T", ""),
    _atomic("atomicAdd atomicSub atomicMax atomicMin atomicAnd atomicOr atomicXor atomicExchange", ", T", " -> T"),
    _atomic("atomicCompareExchangeWeak", ", cmp: T, v: T", " -> __atomic_compare_exchange_result<T>"),
    _float_atomic("atomicLoad", "", " -> f32"),
    _float_atomic("atomicStore", ", f32", ""),
    _float_atomic("atomicAdd atomicSub atomicExchange", ", f32", " -> f32"),
    _texture_atomic("textureAtomicMin textureAtomicMax", (*INTEGER, U64)),
    _texture_atomic("textureAtomicAdd textureAtomicAnd textureAtomicOr textureAtomicXor", INTEGER),
    Entry("storageBarrier textureBarrier workgroupBarrier", ("()",), const=False, stages=_COMPUTE),
    Entry(
        "workgroupUniformLoad",
        ("(ptr<workgroup, atomic<T>, read_write>) -> T", "(ptr<workgroup, E, read_write>) -> E"),
        INTEGER,
        const=False,
        stages=_COMPUTE,
    ),
)


def _subgroup(names: str, signatures: tuple[str, ...], scalars: tuple[Scalar, ...] = CONCRETE_NUMBER) -> Entry:
    return Entry(names, signatures, scalars, const=False, stages=_NOT_VERTEX, extension="subgroups")


_SUBGROUPS = (
    _subgroup("subgroupAdd subgroupExclusiveAdd subgroupInclusiveAdd subgroupMax subgroupMin", _UNARY),
    _subgroup("subgroupMul subgroupExclusiveMul subgroupInclusiveMul subgroupBroadcastFirst", _UNARY),
    _subgroup("quadSwapDiagonal quadSwapX quadSwapY", _UNARY),
    _subgroup("subgroupAnd subgroupOr subgroupXor", _UNARY, INTEGER),
    _subgroup("subgroupAll subgroupAny", ("(bool) -> bool",)),
    _subgroup("subgroupBallot", ("(bool) -> vec4<u32>",)),
    _subgroup("subgroupBarrier", ("()",))._replace(stages=_COMPUTE, vendor=True),
    _subgroup("subgroupElect", ("() -> bool",)),
    _subgroup("subgroupBroadcast quadBroadcast", ("(e: vecN?<T>, const id: I) -> vecN?<T>",)),
    _subgroup("subgroupShuffle", ("(e: vecN?<T>, id: I) -> vecN?<T>",)),
    _subgroup("subgroupShuffleDown subgroupShuffleUp", ("(e: vecN?<T>, delta: u32) -> vecN?<T>",)),
    _subgroup("subgroupShuffleXor", ("(e: vecN?<T>, mask: u32) -> vecN?<T>",)),
)


def _ray_query(names: str, operands: str = "", result: str = "") -> Entry:
    signature = f"(query: ptr<function, ray_query, read_write>{operands}){result}"
    return Entry(names, (signature,), const=False, must_use=False, vendor=True)


_RAY_QUERIES = (
    _ray_query("rayQueryInitialize", ", scene: acceleration_structure, ray: RayDesc"),
    _ray_query("rayQueryProceed", result=" -> bool"),
    _ray_query("rayQueryGenerateIntersection", ", t: f32"),
    _ray_query("rayQueryConfirmIntersection rayQueryTerminate"),
    _ray_query("rayQueryGetCommittedIntersection rayQueryGetCandidateIntersection", result=" -> RayIntersection"),
)

_INTERNAL = (Entry(AT_RUN_TIME, _UNARY, CONCRETE_NUMBER, const=False, vendor=True),)

FUNCTIONS = (*_NUMERIC, *_TEXTURES, *_MEMORY, *_SUBGROUPS, *_RAY_QUERIES, *_INTERNAL)
