"""Functions that GLSL ES got after 3.00. Each is written for scalars, and spread over vectors."""

import re

_VECTORS = {"float": "vec", "int": "ivec", "uint": "uvec"}
_FOR_SCALARS = ("offset", "count")
"""Parameters that stay scalar beside vectors."""
_HEAD = re.compile(r"^(\w+) (\w+)\(([^)]*)\)", re.MULTILINE)

_COMPONENTWISE = {
    "bitCount": """\
int sb_bitCount(uint v) {
    int n = 0;
    for (int i = 0; i < 32; i++) { n += int((v >> i) & 1u); }
    return n;
}
int sb_bitCount(int v) { return sb_bitCount(uint(v)); }
""",
    "bitfieldReverse": """\
uint sb_bitfieldReverse(uint v) {
    uint r = 0u;
    for (int i = 0; i < 32; i++) { r = (r << 1) | ((v >> i) & 1u); }
    return r;
}
int sb_bitfieldReverse(int v) { return int(sb_bitfieldReverse(uint(v))); }
""",
    "bitfieldExtract": """\
uint sb_bitfieldExtract(uint v, int offset, int count) {
    return count == 0 ? 0u : (v << (32 - offset - count)) >> (32 - count);
}
int sb_bitfieldExtract(int v, int offset, int count) {
    return count == 0 ? 0 : (v << (32 - offset - count)) >> (32 - count);
}
""",
    "bitfieldInsert": """\
uint sb_bitfieldInsert(uint v, uint bits, int offset, int count) {
    if (count == 0) { return v; }
    uint mask = (0xFFFFFFFFu >> (32 - count)) << offset;
    return (v & ~mask) | ((bits << offset) & mask);
}
int sb_bitfieldInsert(int v, int bits, int offset, int count) {
    return int(sb_bitfieldInsert(uint(v), uint(bits), offset, count));
}
""",
    "findLSB": """\
int sb_findLSB(uint v) {
    int r = -1;
    for (int i = 0; i < 32; i++) { r = (v << i) != 0u ? 31 - i : r; }
    return r;
}
int sb_findLSB(int v) { return sb_findLSB(uint(v)); }
""",
    "findMSB": """\
int sb_findMSB(uint v) {
    int r = -1;
    for (int i = 0; i < 32; i++) { r = (v >> i) != 0u ? i : r; }
    return r;
}
int sb_findMSB(int v) { return sb_findMSB(uint(v < 0 ? ~v : v)); }
""",
    "fma": """\
float sb_fma(float a, float b, float c) { return a * b + c; }
""",
    "frexp": """\
float sb_frexp(float v, out int e) {
    uint bits = floatBitsToUint(v);
    e = v == 0.0 ? 0 : int((bits >> 23) & 0xFFu) - 126;
    return v == 0.0 ? v : uintBitsToFloat((bits & 0x807FFFFFu) | 0x3F000000u);
}
""",
    "ldexp": """\
float sb_ldexp(float v, int e) { return v * exp2(float(e / 2)) * exp2(float(e - e / 2)); }
""",
}
_WHOLE = {
    "packSnorm4x8": """\
uint sb_packSnorm4x8(vec4 v) {
    uvec4 b = (uvec4(ivec4(floor(0.5 + 127.0 * clamp(v, -1.0, 1.0)))) & 0xFFu) << uvec4(0, 8, 16, 24);
    return b.x | b.y | b.z | b.w;
}
""",
    "packUnorm4x8": """\
uint sb_packUnorm4x8(vec4 v) {
    uvec4 b = uvec4(0.5 + 255.0 * clamp(v, 0.0, 1.0)) << uvec4(0, 8, 16, 24);
    return b.x | b.y | b.z | b.w;
}
""",
    "unpackSnorm4x8": """\
vec4 sb_unpackSnorm4x8(uint v) { return max(vec4((ivec4(v) << ivec4(24, 16, 8, 0)) >> 24) / 127.0, -1.0); }
""",
    "unpackUnorm4x8": """\
vec4 sb_unpackUnorm4x8(uint v) { return vec4((uvec4(v) >> uvec4(0, 8, 16, 24)) & 0xFFu) / 255.0; }
""",
}


def polyfill(name: str) -> str:
    """It has the name with `sb_` in front."""
    if name in _WHOLE:
        return _WHOLE[name]
    scalars = _COMPONENTWISE[name]
    return scalars + "".join(_spread(size, *head) for head in _HEAD.findall(scalars) for size in (2, 3, 4))


def _spread(size: int, result: str, name: str, parameters: str) -> str:
    declared, names = [], []
    for parameter in parameters.split(", "):
        *qualifiers, type, own = parameter.split()
        declared.append(parameter if own in _FOR_SCALARS else " ".join([*qualifiers, f"{_VECTORS[type]}{size}", own]))
        names.append(own)
    calls = [
        f"{name}({', '.join(each if each in _FOR_SCALARS else f'{each}.{axis}' for each in names)})"
        for axis in "xyzw"[:size]
    ]
    vector = f"{_VECTORS[result]}{size}"
    return f"{vector} {name}({', '.join(declared)}) {{ return {vector}({', '.join(calls)}); }}\n"
