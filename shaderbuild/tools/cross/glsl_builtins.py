"""Built-in functions that SPIRV-Cross does not write for OpenGL, or that a version of GLSL lacks."""

import re
from functools import partial

from shaderbuild.compiler.emit.spirv.codes import Dim, Glsl, GroupOperation, ImageOperands, Op
from shaderbuild.tools.cross.polyfills import polyfill
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import Module

_SCANS: dict[int, str] = {
    GroupOperation.Reduce: "",
    GroupOperation.InclusiveScan: "Inclusive",
    GroupOperation.ExclusiveScan: "Exclusive",
}
_ARITHMETIC: dict[int, str] = {
    Op[f"GroupNonUniform{opcode}"]: name
    for name, opcodes in (
        ("Add", "IAdd FAdd"),
        ("Mul", "IMul FMul"),
        ("Min", "SMin UMin FMin"),
        ("Max", "SMax UMax FMax"),
        ("And", "BitwiseAnd"),
        ("Or", "BitwiseOr"),
        ("Xor", "BitwiseXor"),
    )
    for opcode in opcodes.split()
}
_EXCHANGES = {
    "basic": "Elect",
    "vote": "All Any",
    "ballot": "Broadcast BroadcastFirst Ballot",
    "shuffle": "Shuffle ShuffleXor",
    "shuffle_relative": "ShuffleUp ShuffleDown",
    "quad": "QuadBroadcast QuadSwap",
}
_SWAPS = ("Horizontal", "Vertical", "Diagonal")
_SUBGROUP_EXTENSIONS = {
    "arithmetic": rf"(In|Ex)clusive\w+|{'|'.join(sorted(set(_ARITHMETIC.values())))}",
    **{extension: names.replace(" ", "|").replace("Swap", r"Swap\w+") for extension, names in _EXCHANGES.items()},
}

_SUBGROUP_CALLS: dict[int, str] = {
    Op[f"GroupNonUniform{name}"]: f"subgroup{name}" for names in _EXCHANGES.values() for name in names.split()
}
_DERIVATIVES: dict[int, Op] = {
    Op[f"{name}{control}"]: Op[name] for name in ("DPdx", "DPdy", "Fwidth") for control in ("Fine", "Coarse")
}
_BEFORE_310 = (
    "bitCount bitfieldReverse bitfieldExtract bitfieldInsert findLSB findMSB frexp ldexp "
    "packSnorm4x8 packUnorm4x8 unpackSnorm4x8 unpackUnorm4x8"
)
_LACKING = {450: [], 310: ["fma"], 300: ["fma", *_BEFORE_310.split()]}
_NO_HALVES = "#error No extension available for FP16.\n"
_HALVES_AS_FLOATS = "".join(
    f"#define {half} {full}\n"
    for half, full in (
        ("float16_t", "float"),
        *[(f"f16{name}", name) for name in ("vec2", "vec3", "vec4", "mat2", "mat3", "mat4")],
        *[(f"f16mat{a}x{b}", f"mat{a}x{b}") for a in "234" for b in "234" if a != b],
        ("packFloat2x16", "packHalf2x16"),
        ("unpackFloat2x16", "unpackHalf2x16"),
    )
)
"""A buffer's halves are read from words, so only arithmetic changes."""
_SHADOW_LOD = "sb_shadowLod"
_SHADOW_LOD_MACRO = f"""\
#ifdef GL_EXT_texture_shadow_lod
#extension GL_EXT_texture_shadow_lod : enable
#define {_SHADOW_LOD} textureLod
#else
#define {_SHADOW_LOD}(map, at, depth, level) texture(map, at, depth)
#endif
"""


def prepare(module: Module, is_es: bool) -> None:
    module.rewrite(
        {
            **dict.fromkeys([*_ARITHMETIC, *_SUBGROUP_CALLS], partial(_in_subgroup, module)),
            Op.ImageSampleDrefExplicitLod: partial(_compare_level, module),
        }
    )
    if is_es:
        module.rewrite(
            {
                **dict.fromkeys(_DERIVATIVES, lambda each: module.keep([_DERIVATIVES[each[0]], *each[1:]])),
                Op.ImageSampleDrefImplicitLod: partial(_compare_by_gradients, module),
                Op.ImageQueryLevels: partial(_most_levels, module),
                Op.ImageQuerySamples: lambda each: module.replace(each, module.uint(0xFFFFFFFF)),
            }
        )


def mended(text: str, version: int) -> tuple[str, str]:
    """Gives the text, and the functions that must come before its own."""
    extensions = [
        f"GL_KHR_shader_subgroup_{extension}"
        for extension, names in _SUBGROUP_EXTENSIONS.items()
        if "subgroup" in text and re.search(rf"\bsubgroup({names})\(", text)
    ]
    if "gl_Subgroup" in text or "gl_NumSubgroups" in text:
        extensions = sorted({*extensions, "GL_KHR_shader_subgroup_basic"})
    text = text.replace(_NO_HALVES, _HALVES_AS_FLOATS)
    directives = [f"#extension {each} : require\n" for each in extensions] + [_SHADOW_LOD_MACRO] * (_SHADOW_LOD in text)
    text = text.replace("\n", "".join(["\n", *directives]), 1)
    lacking = [name for name in _LACKING[version] if f"{name}(" in text and re.search(rf"\b{name}\(", text)]
    if lacking:
        text = re.sub(rf"\b({'|'.join(lacking)})\(", r"sb_\1(", text)
    return text, "".join(map(polyfill, lacking))


def _in_subgroup(module: Module, instruction: Instruction) -> None:
    """SPIRV-Cross writes most of these for Vulkan alone, though OpenGL has the same extensions."""
    opcode, type, _, _, *args = instruction
    if opcode in _ARITHMETIC:
        name = f"subgroup{_SCANS[args.pop(0)]}{_ARITHMETIC[opcode]}"
    else:
        name = _SUBGROUP_CALLS[opcode] + (
            _SWAPS[module.number(args.pop()) or 0] if opcode == Op.GroupNonUniformQuadSwap else ""
        )
    scalar, size = module.shape(type)
    if module.declared[scalar] == [Op.TypeFloat, scalar, 16]:  # Its own forms need one more extension.
        wide = module.vector(module.f32, size)
        result = module.call_native(name, wide, module.op(Op.FConvert, wide, args[0]), *args[1:])
        module.replace(instruction, module.op(Op.FConvert, type, result))
    else:
        module.replace(instruction, module.call_native(name, type, *args))


def _compare_level(module: Module, instruction: Instruction) -> None:
    """For other textures SPIRV-Cross asks for gradients of zero, which an array of cubes cannot take."""
    _, type, _, sampled, address, reference, mask, *operands = instruction
    _, _, _, dimension, _, arrayed, *_ = module.declared[module.declared[module.type_of(sampled)][2]]
    if dimension == Dim.Cube and arrayed and mask == ImageOperands.Lod:
        module.replace(instruction, module.call_native(_SHADOW_LOD, type, sampled, address, reference, *operands))
    else:
        module.keep(instruction)


def _compare_by_gradients(module: Module, instruction: Instruction) -> None:
    """In ES, an array of shadow maps takes an offset only with gradients."""
    _, type, result, sampled, address, reference, *options = instruction
    if not options or module.shape(module.type_of(address))[1] == 2:
        return module.keep(instruction)
    pair = module.vector(module.f32, 2)
    position = module.op(Op.VectorShuffle, pair, address, address, 0, 1)
    gradients = [module.op(each, pair, position) for each in (Op.DPdx, Op.DPdy)]
    operands = (sampled, address, reference, options[0] | ImageOperands.Grad, *gradients, options[1])
    return module.keep([Op.ImageSampleDrefExplicitLod, type, result, *operands])


def _most_levels(module: Module, instruction: Instruction) -> None:
    """ES cannot count a texture's levels. To clamp one, those that its size allows will do."""
    u32, image = module.u32, instruction[3]
    _, _, _, dimension, _, arrayed, *_ = module.declared[module.type_of(image)]
    sides = {Dim.Dim1D: 1, Dim.Dim3D: 3}.get(Dim(dimension), 2)
    size = module.op(Op.ImageQuerySizeLod, module.vector(u32, sides + arrayed), image, module.uint(0))
    bits, *rest = module.components(size)[:sides]
    for side in rest:
        bits = module.op(Op.BitwiseOr, u32, bits, side)
    module.replace(instruction, module.op(Op.IAdd, u32, module.ext(Glsl.FindUMsb, u32, bits), module.uint(1)))
