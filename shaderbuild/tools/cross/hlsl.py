"""HLSL for Direct3D 12. A group is a space, and a binding is a register."""

import re
from collections.abc import Callable
from functools import partial
from itertools import count
from math import inf

from shaderbuild.compiler.emit.spirv.codes import BuiltIn, Decoration, Glsl, ImageOperands, Op, StorageClass
from shaderbuild.tools.cross import common
from shaderbuild.tools.cross.plans import (
    Cross,
    Inexpressible,
    Json,
    Plan,
    Translation,
    Varying,
    bind,
    bound_variables,
    plain_plan,
)
from shaderbuild.tools.spirv import layouts, names, words
from shaderbuild.tools.spirv.binary import EXTENDED, Instruction
from shaderbuild.tools.spirv.module import IMAGE_DEPTH, IMAGE_SAMPLED, Module

_KINDS = {
    "uniform": "cbv",
    "storage": "uav",
    "read-only-storage": "srv",
    "texture": "srv",
    "storage-texture": "uav",
    "sampler": "sampler",
}
_HOST_SPACE = 100
"""For what the host supplies beside the bindings, unless a group has that number."""
_SUPPLIED = {"immediates": 0, "num_workgroups": 1, "first_indices": 1}
"""Registers in that space. No stage has both of the last two."""
_QUALIFIERS = {
    "flat": Decoration.Flat,
    "linear": Decoration.NoPerspective,
    "centroid": Decoration.Centroid,
    "sample": Decoration.Sample,
}
_INVERSE_HYPERBOLICS: dict[int, str] = {Glsl.Asinh: "sb_asinh", Glsl.Acosh: "sb_acosh", Glsl.Atanh: "sb_atanh"}
_SIZE_STUB = re.compile(r"^(uint([23]?) sb_size\d+\(RW[^\n]* (_\d+)\)\n\{\n).*?^\}", re.MULTILINE | re.DOTALL)
_CHANNELS = ("Red", "Green", "Blue", "Alpha")
_HELPERS = {
    "sb_asinh(": "float sb_asinh(float x) { return sign(x) * log(abs(x) + sqrt(x * x + 1.0)); }",
    "sb_acosh(": "float sb_acosh(float x) { return log(x + sqrt(x * x - 1.0)); }",
    "sb_atanh(": "float sb_atanh(float x) { return 0.5 * log((1.0 + x) / (1.0 - x)); }",
    "sb_fraction(": "float sb_fraction(float x) { return x == 0 ? x : asfloat((asuint(x) & 0x807FFFFF) | 126 << 23); }",
    "sb_exponent(": "int sb_exponent(float x) { return x == 0 ? 0 : int((asuint(x) >> 23) & 0xFF) - 126; }",
    "sb_ldexp(": "float sb_ldexp(float x, int e) { return x * exp2(float(e >> 1)) * exp2(float(e - (e >> 1))); }",
    "sb_gather(": "#define sb_gather(dropped, t, s, at, depth) t.GatherCmp(s, at, depth)",
    "sb_gatherOffset(": "#define sb_gatherOffset(dropped, t, s, at, depth, by) t.GatherCmp(s, at, depth, by)",
    **{
        f"sb_gather{channel}{form}(": f"#define sb_gather{channel}{form}(t, {rest}) t.Gather{channel}({rest})"
        for channel in _CHANNELS
        for form, rest in (("", "s, at"), ("Offset", "s, at, by"))
    },
}


def entry_name(name: str) -> str:
    return "main"


def plan(reflection: Json, entry: Json) -> Plan:
    groups = {each["group"] for each in reflection["bindings"]}
    spare = next(space for space in count(_HOST_SPACE) if space not in groups)
    return plain_plan(reflection, entry)._replace(spare=spare, varyings=_unread_varyings(reflection, entry))


def _unread_varyings(reflection: Json, entry: Json) -> tuple[Varying, ...]:
    """Direct3D matches the stages by position, so a fragment shader declares all that its vertex shaders write."""

    def varyings(listed: list[Json]) -> frozenset[Varying]:
        return frozenset(
            Varying(each["location"], each["type"], each.get("interpolation", ""), each.get("sampling", ""))
            for each in listed
            if "location" in each
        )

    if entry["stage"] != "fragment":
        return ()
    read = varyings(entry["inputs"])
    written = {varyings(each["outputs"]) for each in reflection["entry_points"] if each["stage"] == "vertex"}
    fitting = [each for each in written if each >= read]
    return tuple(sorted(fitting[0] - read)) if len(fitting) == 1 else ()


def translate(model: str, module: Module, plan: Plan, cross: Cross) -> Translation:
    _check_ranges(plan)
    names.rename(module)
    module.rename_entry_point("main")
    resources: list[Json] = [
        {"binding": each.name, "kind": _KINDS[each.kind], "slot": each.binding, "space": each.group}
        for _, each in bound_variables(module, plan)
    ]
    flags = ["--hlsl", "--shader-model", model.replace(".", ""), "--hlsl-enable-compat"]
    supplied = {"immediates": common.immediates_as_uniforms(module), "num_workgroups": _supply_num_workgroups(module)}
    for what, variable in supplied.items():
        if variable:
            bind(module, variable, plan.spare, _SUPPLIED[what])
    needed = [what for what, variable in supplied.items() if variable]
    if module.builtin(BuiltIn.VertexIndex) or module.builtin(BuiltIn.InstanceIndex):
        needed.append("first_indices")
        flags += ["--hlsl-support-nonzero-basevertex-baseinstance", "--hlsl-basevertex-baseinstance-binding"]
        flags += [str(_SUPPLIED["first_indices"]), str(plan.spare)]
    resources += [{"supplies": what, "kind": "cbv", "slot": _SUPPLIED[what], "space": plan.spare} for what in needed]
    for varying in plan.varyings:
        _declare_input(module, varying)
    _keep_layouts(module)
    common.builtins_by_element(module)
    _compare_by_use(module)
    module.rewrite({opcode: partial(rewrite, module) for opcode, rewrite in _REWRITES.items()})
    is_sized = common.name_workgroup_size(module)

    text = common.with_macros_converted(common.without_stubs(_with_size_functions(cross(module, flags))))
    text = re.sub(r"min16float(?=[\dx]*\b)", "half", text)  # That is exact where the compiler has 16-bit types.
    if is_sized:
        text = re.sub(r"\[numthreads\(.*\)\]", f"[numthreads({', '.join(common.SIZE_NAMES)})]", text)
    facts = {"name": "main", "version": model, "resources": resources, "overrides": common.macros(module, plan)}
    return Translation("".join(f"{helper}\n" for call, helper in _HELPERS.items() if call in text) + text, facts)


def _check_ranges(plan: Plan) -> None:
    """A binding array takes a register for each element."""
    for array in (each for each in plan.bindings if each.length != 1):
        for other in plan.bindings:
            is_inside = 0 < other.binding - array.binding < (array.length or inf)
            if is_inside and (other.group, _KINDS[other.kind]) == (array.group, _KINDS[array.kind]):
                raise Inexpressible(f"the registers of the array `{array.name}` reach that of `{other.name}`")


def _supply_num_workgroups(module: Module) -> int | None:
    if (builtin := module.builtin(BuiltIn.NumWorkgroups)) is None:
        return None
    type = module.pointee(builtin)
    block = words.block_variable(module, StorageClass.Uniform, type, "sb_num_workgroups")

    def load(instruction: Instruction) -> None:
        if instruction[3] == builtin:
            pointer = module.type(Op.TypePointer, StorageClass.Uniform, type)
            instruction[3] = module.op(Op.AccessChain, pointer, block, module.uint(0))
        module.keep(instruction)

    module.rewrite({Op.Load: load})
    module.remove(builtin)
    return block


def _declare_input(module: Module, varying: Varying) -> None:
    size = int(varying.type[3]) if varying.type.startswith("vec") else 1
    is_float = "f" in varying.type
    scalar = module.f32 if is_float else module.type(Op.TypeInt, 32, "i32" in varying.type)
    variable = module.variable(StorageClass.Input, module.vector(scalar, size), f"sb_unread{varying.location}")
    module.entry_point.append(variable)
    module.decorate((variable,), Decoration.Location, varying.location)
    for word in (varying.interpolation if is_float else "flat", varying.sampling):
        if word in _QUALIFIERS:
            module.decorate((variable,), _QUALIFIERS[word])


def _keep_layouts(module: Module) -> None:
    """A storage buffer is read by byte offset, so any layout will do. But shader model 6.0 reads only 32-bit words."""
    replaced = {
        id: common.rows_for(module, id)
        for id in module.variables(StorageClass.Uniform)
        if not layouts.fits(module, module.pointee(id), "cbuffer")
    }
    buffers = {id: words.Words(rows, 0) for id, rows in replaced.items()}
    held = {id: layouts.types_in(module, module.pointee(id)) for id in module.variables(StorageClass.StorageBuffer)}
    for id, types in held.items():
        if any(each[0] in (Op.TypeInt, Op.TypeFloat) and each[2] != 32 for each in types):
            buffers[id] = words.overlay(module, id)
    words.redirect(module, buffers)
    common.replace_buffers(module, replaced)
    if any(each[0] == Op.TypeMatrix for types in held.values() for each in types):
        words.load_by_columns(module)


def _compare_by_use(module: Module) -> None:
    """SPIRV-Cross would take every sampler that meets a depth texture for one that compares."""
    for each in module.declared.values():
        if each[0] == Op.TypeImage:
            each[IMAGE_DEPTH] = 0


def _gather_compare(module: Module, instruction: Instruction) -> None:
    """SPIRV-Cross does not know `GatherCmp`. An argument that is dropped tells it that the sampler compares."""
    _, type, _, sampled, address, reference, *options = instruction
    level = (ImageOperands.Lod, module.value(Op.Constant, module.f32, 0))
    dropped = module.op(Op.ImageSampleDrefExplicitLod, module.f32, sampled, address, reference, *level)
    args = (dropped, *module.defined[sampled][3:], address, reference, *options[1:])
    module.replace(instruction, module.call_native("sb_gatherOffset" if options else "sb_gather", type, *args))


def _store_by_exchange(module: Module, store: Instruction) -> None:
    """SPIRV-Cross writes an atomic store with a variable that it does not declare."""
    module.op(Op.AtomicExchange, module.type_of(store[-1]), *store[1:])


def _inverse_hyperbolic(module: Module, instruction: Instruction) -> None:
    _, type, _, _, function, value = instruction
    name, scalar = _INVERSE_HYPERBOLICS[function], module.shape(type)[0]
    results = [module.call_native(name, scalar, each) for each in module.components(value)]
    module.replace(instruction, module.compose(type, results))


def _frexp(module: Module, instruction: Instruction) -> None:
    """HLSL's own drops the sign."""
    _, type, _, _, _, value = instruction
    _, _, floats, integers = module.declared[type]
    scalar, each = module.shape(floats)[0], module.components(value)
    fractions = [module.call_native("sb_fraction", scalar, one) for one in each]
    exponents = [module.call_native("sb_exponent", module.shape(integers)[0], one) for one in each]
    parts = [module.compose(floats, fractions), module.compose(integers, exponents)]
    module.replace(instruction, module.compose(type, parts))


def _ldexp(module: Module, instruction: Instruction) -> None:
    """HLSL's own multiplies by one power of two, which can overflow where the result would not."""
    _, type, _, _, _, *args = instruction
    pairs = zip(*map(module.components, args), strict=True)
    results = [module.call_native("sb_ldexp", module.shape(type)[0], *pair) for pair in pairs]
    module.replace(instruction, module.compose(type, results))


def _quantize(module: Module, instruction: Instruction) -> None:
    """SPIRV-Cross would write GLSL."""
    _, type, _, value = instruction
    bits = module.call_native("f32tof16", module.vector(module.u32, module.shape(type)[1]), value)
    module.replace(instruction, module.call_native("f16tof32", type, bits))


def _storage_size(module: Module, instruction: Instruction) -> None:
    """SPIRV-Cross overloads one function, but to DXC `unorm` and `snorm` make no other type of texture."""
    _, type, _, image = instruction
    if module.declared[module.type_of(image)][IMAGE_SAMPLED] == 1:
        return module.keep(instruction)
    return module.replace(instruction, module.call_native("sb_size", type, image))


def _with_size_functions(text: str) -> str:
    """Each stub of `_storage_size` becomes a function with a name of its own."""

    def filled(stub: re.Match[str]) -> str:
        head, sides, texture = stub.groups()
        results = ", ".join(f"size.{axis}" for axis in "xyz"[: int(sides)]) if sides else "size"
        return f"{head}    uint{sides} size;\n    {texture}.GetDimensions({results});\n    return size;\n}}"

    if "_sb_size(" not in text:
        return text
    return _SIZE_STUB.sub(filled, re.sub(r"sb_stub(\d+)_sb_size", r"sb_size\1", text))


def _gather_integers(module: Module, instruction: Instruction) -> None:
    """SPIRV-Cross takes a gather for sampling, which HLSL allows on floats alone."""
    _, type, _, sampled, address, component, *options = instruction
    if module.shape(type)[0] == module.f32:
        return module.keep(instruction)
    name = f"sb_gather{_CHANNELS[module.number(component) or 0]}{'Offset' if options else ''}"
    return module.replace(
        instruction, module.call_native(name, type, *module.defined[sampled][3:], address, *options[1:])
    )


def _on_unsigned(module: Module, instruction: Instruction) -> None:
    """HLSL's bitwise reductions take no signed integer."""
    opcode, type, _, *head, value = instruction
    unsigned = module.vector(module.u32, module.shape(type)[1])
    result = module.op(opcode, unsigned, *head, module.op(Op.Bitcast, unsigned, value))
    module.replace(instruction, module.op(Op.Bitcast, type, result))


_REWRITES: dict[int, Callable[[Module, Instruction], None]] = {
    Op.AtomicStore: _store_by_exchange,
    Op.ImageDrefGather: _gather_compare,
    **{Op[f"GroupNonUniformBitwise{name}"]: _on_unsigned for name in ("And", "Or", "Xor")},
    Op.QuantizeToF16: _quantize,
    Op.ImageQuerySize: _storage_size,
    Op.ImageGather: _gather_integers,
    EXTENDED + Glsl.FrexpStruct: _frexp,
    EXTENDED + Glsl.Ldexp: _ldexp,
    **{EXTENDED + function: _inverse_hyperbolic for function in _INVERSE_HYPERBOLICS},
}
