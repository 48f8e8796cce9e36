"""What MSL, HLSL and GLSL cannot express, told at the author's line."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from msgspec.structs import astuple

from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import extensions
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Header, Io, Override, Variable
from shaderbuild.compiler.ir.textures import TEXTURE_KINDS
from shaderbuild.compiler.link.graph import spot_in
from shaderbuild.compiler.link.scope import Scope
from shaderbuild.compiler.link.units import Item, as_specialized, definition_of, shown_by
from shaderbuild.compiler.query.database import Database, query
from shaderbuild.compiler.query.problems import NAME, Problem, Remark

_LANGUAGES = {
    "msl": "Metal 2.3",
    "hlsl": "HLSL at shader model 6.0",
    "hlsl-5.1": "HLSL at shader model 5.1",
    "glsl": "GLSL 4.50",
    "glsl-es": "GLSL ES 3.00",
    "glsl-es-compute": "GLSL ES 3.10",
}
_ALL = tuple(_LANGUAGES)
_MSL, _HLSL, _ES, _WEBGL = ("msl",), ("hlsl", "hlsl-5.1"), ("glsl-es", "glsl-es-compute"), ("glsl-es",)

_LACKING_EXTENSIONS: Mapping[str, Sequence[str]] = {
    "f16": (),
    "clip_distances": _ES,
    "dual_source_blending": _ES,
    "subgroups": ("hlsl-5.1", *_ES),
    "primitive_index": _ES,
    "draw_index": (*_MSL, *_HLSL, *_ES),
    "wgpu_binding_array": ("glsl", *_ES),
    "int64": (*_HLSL, *_ES),
    "float64": (*_MSL, *_HLSL, *_ES),
    "texture_atomics": (*_MSL, *_ES),
    "early_depth_test": _WEBGL,
    "coherent": (),
    "volatile": (),
}
"""Any other is lacking in all."""
_LACKING: Mapping[str, Sequence[str]] = {
    "storage buffers": _WEBGL,
    "storage textures": _WEBGL,
    "multisampled textures": _WEBGL,
    "arrays of arrays": _WEBGL,
    "linear interpolation": _WEBGL,
    "interpolation for each sample": _WEBGL,
    "`sample_index`": _WEBGL,
    "`sample_mask`": _WEBGL,
    "`textureGather`": _WEBGL,
    "`textureGatherCompare`": _WEBGL,
    "`textureNumLevels`": _ES,
    "`textureNumSamples`": _ES,
    "arrays of cube textures": _ES,
    "storage textures of this format and access": ("glsl-es-compute",),
    "a workgroup size that is computed from overrides": _ES,
    "`subgroup_id`": _HLSL,
    "`num_subgroups`": _HLSL,
    "binding arrays of buffers": _ALL,
    "binding arrays without a size": _MSL,
}
_ES_FORMATS = frozenset(
    f"{channels}{encoding}"
    for channels, encodings in (
        ("rgba8", "unorm snorm uint sint"),
        *[(each, "uint sint float") for each in ("rgba16", "rgba32", "r32")],
    )
    for encoding in encodings.split()
)
_LEAVES = frozenset({int, str, bool, float, type(None), ex.Instance})


class _Need(ty.Node, frozen=True):
    what: str
    lacking_in: tuple[str, ...]
    at: int


def judge(scope: Scope, targets: Iterable[str]) -> None:
    """Only what an entry point reaches is translated."""
    languages = [each for each in targets if each in _LANGUAGES]
    for entry, when in scope.entries() if languages else ():
        for form, where in scope.forms_of(entry):
            is_compute = isinstance(form.shown, Header) and form.shown.stage == "compute"
            chosen = [f"{each}-compute" if is_compute and each == "glsl-es" else each for each in languages]
            for item, unit, reached in scope.present_from(entry, when & where):
                if unit.definition:
                    scope.ask(_refuse, (item, tuple(chosen)), reached)


@query("whether the targets can express a definition")
def _refuse(db: Database, key: tuple[Item, tuple[str, ...]]) -> None:
    item, languages = key
    for need in _needs(db, item):
        for language in (each for each in languages if each in need.lacking_in):
            target = "glsl-es" if language in _ES else language.partition("-")[0]
            note = Remark(f"this stands in the way of the target `{target}` alone")
            message = f"{need.what} cannot be translated to {_LANGUAGES[language]}"
            db.report(
                Problem("unsupported", message, spot_in(item, need.at), (note,), within=item if item.args else None)
            )


@query("what {} needs of a target", anchor=as_specialized)
def _needs(db: Database, item: Item) -> tuple[_Need, ...]:
    """Each with the first place that has it."""
    found: dict[str, _Need] = {}
    pending: list[tuple[Any, int]] = [(definition_of(db, item), NAME)]
    while pending:
        node, at = pending.pop()
        kind = type(node)
        if kind in _LEAVES:
            continue
        if kind is tuple:
            pending += [(each, at) for each in reversed(node)]
            continue
        at = own if (own := getattr(node, "at", 0)) > 0 else at
        for what, lacking_in in _needs_of(db, node):
            found.setdefault(what, _Need(what, tuple(lacking_in), at))
        if kind is not ty.Scalar and (kind is not ty.Struct or ty.result_members(node)):
            pending.append((astuple(node), at))
    return tuple(found.values())


def _needs_of(db: Database, node: Any) -> Iterator[tuple[str, Sequence[str]]]:
    kind = type(node)
    if kind is ty.Scalar or kind in extensions.TELLING_KINDS:
        for name in extensions.needed_by(*(([node], []) if kind is ty.Scalar else ([], [node]))):
            yield extensions.EXTENSIONS[name].what, _LACKING_EXTENSIONS.get(name, _ALL)
    if kind is Header and not all(_is_plain_size(db, each) for each in node.workgroup_size):
        yield (what := "a workgroup size that is computed from overrides"), _LACKING[what]
    if finder := _FINDERS.get(kind):
        yield from ((what, _LACKING[what]) for what in finder(node) if what in _LACKING)


def _is_plain_size(db: Database, size: ex.Expr) -> bool:
    shown = shown_by(db, size.instance) if isinstance(size, ex.Global) else None
    return isinstance(size, ex.Const) or (
        isinstance(shown, Override) and isinstance(shown.initializer, ex.Const | None)
    )


def _of_io(io: Io) -> Iterator[str]:
    yield f"`{io.builtin}`"
    if io.interpolation == "linear":
        yield "linear interpolation"
    if io.sampling == "sample":
        yield "interpolation for each sample"


def _of_variable(variable: Variable) -> Iterator[str]:
    type = variable.type
    if variable.space == "storage":
        yield "storage buffers"
    if isinstance(type, ty.BindingArray):
        if variable.space != "handle":
            yield "binding arrays of buffers"
        if type.count is None:
            yield "binding arrays without a size"
    if isinstance(type, ty.Texture):
        family, dimension, arrayed, multisampled = TEXTURE_KINDS[type.kind]
        if multisampled:
            yield "multisampled textures"
        if dimension == "cube" and arrayed:
            yield "arrays of cube textures"
        if family == "storage":
            yield "storage textures"
            if type.format not in _ES_FORMATS or (type.access == "read_write" and not type.format.startswith("r32")):
                yield "storage textures of this format and access"


_FINDERS: Mapping[type, Callable[[Any], Iterable[str]]] = {
    Io: _of_io,
    Variable: _of_variable,
    ex.Operation: lambda operation: [f"`{operation.name}`"],
    ty.Array: lambda array: ["arrays of arrays"] if isinstance(array.element, ty.Array) else [],
}
