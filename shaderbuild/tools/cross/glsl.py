"""GLSL for OpenGL 4.5, and for OpenGL ES and WebGL 2. The stages of a program share their slots."""

import re
from collections.abc import Iterator
from functools import cache, partial

from shaderbuild.compiler.emit.spirv.codes import BuiltIn, Decoration, Op, StorageClass
from shaderbuild.tools.cross import common, glsl_builtins
from shaderbuild.tools.cross.plans import (
    Binding,
    Cross,
    Inexpressible,
    Json,
    Plan,
    Translation,
    bind,
    bindings_of,
    bound_variables,
    plain_plan,
)
from shaderbuild.tools.spirv import layouts, names, samplers, words
from shaderbuild.tools.spirv.module import Module

TO_TEXTURE = "SHADERBUILD_TO_TEXTURE"

_KINDS = {
    "uniform": "uniform_buffer",
    "storage": "storage_buffer",
    "read-only-storage": "storage_buffer",
    "storage-texture": "image",
}
_ENDINGS = {"vertex": "_vs", "fragment": "_fs", "compute": "_cs"}
"""OpenGL matches uniforms between stages by name, and would then want their types to be spelled alike."""
_LAST_UNIT = 31
"""A vertex shader counts its texture units down from here, and the others up from 0. So any two stages fit together."""
_FLIP = "    gl_Position.y = -gl_Position.y;\n"
_HEIGHT = "sb_window_height"
_FIRST_INSTANCE = "SPIRV_Cross_BaseInstance"


def entry_name(name: str) -> str:
    return "main"


def plan(reflection: Json, entry: Json) -> Plan:
    """The buffers of group 0 keep their numbers, and the rest follow them."""
    drawing = [each for each in reflection["entry_points"] if each["stage"] != "compute"]
    slots: dict[tuple[int, int, str], int] = {}
    free = dict.fromkeys(_KINDS.values(), 0)
    for each in bindings_of(reflection, [entry] if entry["stage"] == "compute" else drawing):
        if (kind := _KINDS.get(each.kind)) and (key := (each.group, each.binding, kind)) not in slots:
            slots[key] = each.binding if each.group == 0 and kind != "image" else free[kind]
            free[kind] = slots[key] + 1
    plain = plain_plan(reflection, entry)
    placed = [each._replace(slot=slots.get((*each[:2], _KINDS.get(each.kind, "")), 0)) for each in plain.bindings]
    return plain._replace(bindings=tuple(placed), spare=free["uniform_buffer"] if entry["immediates"] else 0)


def translate(is_es: bool, module: Module, plan: Plan, cross: Cross) -> Translation:
    version = 450 if not is_es else 310 if plan.stage == "compute" else 300
    names.rename(module)
    module.rename_entry_point("main")
    _name_varyings(module, plan.stage)
    resources = _Resources(module, plan).described()
    glsl_builtins.prepare(module, is_es)
    is_sized = not is_es and common.name_workgroup_size(module)
    if is_es:
        _size_by_overrides_alone(module)

    flags = ["--es" if is_es else "--no-es", "--version", str(version)]
    text = cross(module, [*flags, "--fixup-clipspace", "--flip-vert-y"])
    text = common.with_macros_converted(common.without_stubs(text))
    if is_sized:
        text = _with_named_size(text)
    text = text.replace("precision mediump float;", "precision highp float;")
    text, helpers = glsl_builtins.mended(text, version)
    text, orientation = _oriented(text, plan.stage, is_es)
    text = _with_prelude(text, orientation + helpers)
    for what, symbol in (("window_height", _HEIGHT), ("first_instance", _FIRST_INSTANCE)):
        if symbol in text:
            resources.append({"supplies": what, "kind": "uniform", "symbol": symbol})
    facts = {
        "name": "main",
        "version": f"{version} es" if is_es else str(version),
        "extensions": _required_extensions(text),
        "resources": resources,
        "overrides": common.macros(module, plan),
    }
    return Translation(text, facts)


def _required_extensions(text: str) -> list[str]:
    """One that is under a condition has a stand-in."""
    head = re.sub(r"#if.*?#endif", "", text.partition("\n\n")[0], flags=re.DOTALL)
    return sorted(set(re.findall(r"#extension (\w+) : require", head)))


def _name_varyings(module: Module, stage: str) -> None:
    """ES 3.00 matches them by name."""
    for id in module.variables(StorageClass.Output if stage == "vertex" else StorageClass.Input):
        if (location := module.decoration(Decoration.Location, id)) is not None:
            module.names[id,] = f"sb_location{location}"


class _Resources:
    def __init__(self, module: Module, plan: Plan) -> None:
        self._module = module
        self._plan = plan
        self._bound = dict(bound_variables(module, plan))
        self._scope = names.Scope()

    def described(self) -> list[Json]:
        """Gives each its slot and its name."""
        return [*self._buffers(), *self._images(), *self._textures()]

    def _symbol(self, *words: str) -> str:
        return self._scope.claim("_".join(map(names.plain, words)), _ENDINGS[self._plan.stage])

    def _buffers(self) -> Iterator[Json]:
        module = self._module
        buffers = {id: each for id, each in self._bound.items() if _KINDS.get(each.kind, "").endswith("buffer")}
        if immediates := common.immediates_as_uniforms(module):
            buffers[immediates] = Binding(0, 0, "immediates", "uniform", self._plan.spare)
        replaced, redirected = {}, {}
        for id, each in buffers.items():
            bind(module, id, 0, each.slot)
            if not layouts.fits(module, module.pointee(id), "std140" if each.kind == "uniform" else "std430"):
                replaced[id] = common.rows_for(module, id) if each.kind == "uniform" else self._words(id, "sb_words")
                redirected[id] = words.Words(replaced[id], 0, signed=cache(partial(self._signed_words, id)))
        words.redirect(module, redirected)
        common.replace_buffers(module, replaced)
        for id, each in buffers.items():
            variable = replaced.get(id, id)
            block = module.own_type(variable)
            symbol = module.names[block,] = self._symbol(each.name)
            described = {"kind": _KINDS[each.kind], "slot": each.slot, "symbol": symbol}
            if each.kind == "uniform":
                described["size"] = -(-layouts.size_of(module, block) // layouts.ROW) * layouts.ROW
            yield {"supplies": "immediates", **described} if id == immediates else {"binding": each.name, **described}

    def _words(self, like: int, name: str, signed: bool = False) -> int:
        array = words.word_array(self._module, None, signed=signed)
        variable = words.block_variable(self._module, StorageClass.StorageBuffer, array, name)
        self._module.decorations[variable,] = self._module.decorations[like,]
        return variable

    def _signed_words(self, like: int) -> int:
        return self._words(like, f"{self._module.names[like,]}signed{_ENDINGS[self._plan.stage]}", signed=True)

    def _images(self) -> Iterator[Json]:
        for id, each in self._bound.items():
            if each.kind == "storage-texture":
                bind(self._module, id, 0, each.slot)
                symbol = self._module.names[id,] = self._symbol(each.name)
                yield {"binding": each.name, "kind": "image", "slot": each.slot, "symbol": symbol}

    def _textures(self) -> Iterator[Json]:
        def written(pair: samplers.Pair) -> list[str]:
            return [self._bound[each].name for each in pair[:2] if each]

        variables = samplers.combine(self._module, lambda pair: self._symbol(*written(pair)))
        if len(variables) > _LAST_UNIT + 1 and self._plan.stage == "vertex":
            raise Inexpressible(f"it uses {len(variables)} textures, and there are units for {_LAST_UNIT + 1}")
        for number, pair in enumerate(
            sorted(variables, key=lambda pair: [self._bound[each] for each in pair[:2] if each])
        ):
            slot, id = _LAST_UNIT - number if self._plan.stage == "vertex" else number, variables[pair]
            bind(self._module, id, 0, slot)
            texture, sampler = [*written(pair), None][:2]
            symbol = self._module.names[id,]
            yield {"binding": texture, "kind": "texture", "sampler": sampler, "slot": slot, "symbol": symbol}


def _size_by_overrides_alone(module: Module) -> None:
    """ES takes only literals there, and so macros. Each side is a copy, since SPIRV-Cross does not declare those."""
    if (size := module.builtin(BuiltIn.WorkgroupSize)) is None:
        return
    composite = module.declared.pop(size)
    for at, side in enumerate(composite[3:], 3):
        while module.declared[side][0] == Op.SpecConstantOp:  # An `i32` comes converted.
            side = module.declared[side][4]
        if module.declared[side][0] == Op.SpecConstant:
            composite[at] = module.new_value(Op.SpecConstant, module.type_of(side), *module.declared[side][3:])
            module.decorations[composite[at],] = module.decorations[side,]
    module.declared[size] = composite


def _with_named_size(text: str) -> str:
    """The size follows the constants that it names, and comes before the first function."""
    sides = ", ".join(f"local_size_{axis} = int({name})" for axis, name in zip("xyz", common.SIZE_NAMES, strict=True))
    text = re.sub(r"^layout\(local_size_x.*\n", "", text, count=1, flags=re.MULTILINE)
    return re.sub(
        rf"^const uint {common.SIZE_NAMES[-1]} = .*\n", rf"\g<0>layout({sides}) in;\n", text, flags=re.MULTILINE
    )


def _oriented(text: str, stage: str, is_es: bool) -> tuple[str, str]:
    """OpenGL counts rows from the bottom. For a window that is undone where rows show; a texture is drawn upside down.

    Gives the text, and what must come before its declarations.
    """
    if stage == "vertex":
        return text.replace(_FLIP, f"#ifdef {TO_TEXTURE}\n{_FLIP}#endif\n"), ""
    window, texture = [], []
    for name in sorted(set(re.findall(r"dFdy(?:Fine|Coarse)?(?=\()", text))):
        window.append(f"#define sb_{name}(value) (-{name}(value))")
        texture.append(f"#define sb_{name} {name}")
    text = re.sub(r"dFdy(?:Fine|Coarse)?\(", r"sb_\g<0>", text)
    if "gl_FragCoord" in text and is_es:
        position = f"vec4(gl_FragCoord.x, {_HEIGHT} - gl_FragCoord.y, gl_FragCoord.zw)"
        window += [f"uniform highp float {_HEIGHT};", f"#define sb_position {position}"]
        texture.append("#define sb_position gl_FragCoord")
        text = text.replace("gl_FragCoord", "sb_position")
    elif "gl_FragCoord" in text:
        window.append("layout(origin_upper_left) in vec4 gl_FragCoord;")
    lines = [f"#ifdef {TO_TEXTURE}", *texture, "#else", *window, "#endif", ""]
    return text, "\n".join(lines) if window else ""


def _with_prelude(text: str, prelude: str) -> str:
    """At the first blank line after the extensions and precisions."""
    at = text.index("\n\n", max(text.rfind("#extension"), text.find("precision highp int;"), 0)) + 2
    return f"{text[:at]}{prelude}\n{text[at:]}" if prelude else text
