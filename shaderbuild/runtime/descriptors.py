"""From reflection to the plain dictionaries that wgpu takes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]

SCHEMA = 1

_STAGE_FLAGS = {"vertex": 1, "fragment": 2, "compute": 4, "task": 8, "mesh": 16}
_NAME_FIELDS = ("qualified_name", "name", "written_name")
_VERTEX_FORMAT = re.compile(r"[a-z]+(16|32)(?:x(\d))?")
_VERTEX_ALIGNMENT = 4
_FLOATS = ("unfilterable-float", "float")


def listed(names: Iterable[str]) -> str:
    return ", ".join(f"`{name}`" for name in names) or "none"


def answers_to(item: Json, name: str) -> bool:
    return any(item.get(field) == name for field in _NAME_FIELDS)


def named(items: Sequence[Json], name: str, kind: str) -> Json:
    """The entry point, binding or override with that name. An emitted name wins over another's written one."""
    for field in _NAME_FIELDS:
        found = [item for item in items if item.get(field) == name]
        if len(found) == 1:
            return found[0]
        if found:
            raise ValueError(f"more than one {kind} is called `{name}`: use {listed(item['name'] for item in found)}")
    raise ValueError(f"there is no {kind} `{name}`; the shader has {listed(item['name'] for item in items)}")


def entry_point(reflection: Json, stage: str, name: str | None) -> Json:
    candidates: list[Json] = [each for each in reflection["entry_points"] if each["stage"] == stage]
    if name is not None:
        return named(candidates, name, f"{stage} entry point")
    if not candidates:
        raise ValueError(f"the shader has no {stage} entry point")
    if len(candidates) > 1:
        raise ValueError(f"name one of the {stage} entry points: {listed(each['name'] for each in candidates)}")
    return candidates[0]


def render_stages(reflection: Json, vertex: str | None, fragment: str | None, *, has_targets: bool) -> list[Json]:
    """The vertex stage of a pipeline, then any fragment stage.

    With no target and no fragment stage named, the shader's only one is taken if the vertex stage can feed it, since it
    may discard or write depth. One that gives nothing but colours is not taken for a vertex stage that is named.
    """
    first = entry_point(reflection, "vertex", vertex)
    if has_targets or fragment:
        return [first, entry_point(reflection, "fragment", fragment)]
    candidates = [each for each in reflection["entry_points"] if each["stage"] == "fragment"]
    if len(candidates) != 1 or not _varyings(candidates[0]["inputs"]) <= _varyings(first["outputs"]):
        return [first]
    outputs = candidates[0]["outputs"]
    return [first] if vertex and outputs and all("location" in each for each in outputs) else [first, *candidates]


def _varyings(values: Sequence[Json]) -> set[tuple[int, str]]:
    return {(each["location"], each["type"]) for each in values if "location" in each}


def groups(reflection: Json, entry_points: Sequence[Json]) -> list[list[Json]]:
    """The bindings that the entry points use, by group, each visible to just the stages among them that use it."""
    slots: dict[tuple[int, int], Json] = {}
    for binding in _with_own_filtering(reflection["bindings"], entry_points):
        stages = {each["stage"] for each in entry_points if binding["name"] in each["bindings"]}
        if not stages:
            continue
        slot = _slot(binding)
        slots[slot] = _shared(slots[slot], binding, stages) if slot in slots else {**binding, "visibility": stages}
    by_group: list[list[Json]] = [[] for _ in range(max((group + 1 for group, _ in slots), default=0))]
    for (group, _), binding in slots.items():
        by_group[group].append(binding)
    return by_group


def _slot(binding: Json) -> tuple[int, int]:
    return binding["group"], binding["binding"]


def _with_own_filtering(bindings: Sequence[Json], entry_points: Sequence[Json]) -> Sequence[Json]:
    """A binding's `layout` suits all entry points at once. For these alone, more resources may do."""
    if not all("sampled" in each for each in entry_points):  # Built by an earlier release.
        return bindings
    by_name = {each["name"]: each for each in bindings}
    pairs = [(by_name[pair["texture"]], by_name[pair["sampler"]]) for each in entry_points for pair in each["sampled"]]
    unfiltered = {_slot(sampler) for texture, sampler in pairs if _sample_type(texture) not in (*_FLOATS, None)}
    filtered = {_slot(texture) for texture, sampler in pairs if _slot(sampler) not in unfiltered}

    def own(binding: Json) -> Json:
        layout: Json = binding["layout"]
        if _sample_type(binding) in _FLOATS:
            return {"texture": {**layout["texture"], "sampleType": _FLOATS[_slot(binding) in filtered]}}
        if "sampler" in layout and layout["sampler"]["type"] != "comparison":
            return {"sampler": {"type": "non-filtering" if _slot(binding) in unfiltered else "filtering"}}
        return layout

    return [{**binding, "layout": own(binding)} for binding in bindings]


def _sample_type(binding: Json) -> str | None:
    found: str | None = binding["layout"].get("texture", {}).get("sampleType")
    return found


def _shared(first: Json, second: Json, stages: set[str]) -> Json:
    """One binding for two variables at the same numbers, which WGSL allows in different entry points."""
    layouts = first["layout"], second["layout"]
    buffers = [layout["buffer"] for layout in layouts if "buffer" in layout]
    if len(buffers) == 2 and buffers[0]["type"] == buffers[1]["type"]:
        layout = {"buffer": max(buffers, key=lambda buffer: buffer["minBindingSize"])}
    elif layouts[0] in (layouts[1], _readable(layouts[1])):
        layout = layouts[0]
    elif layouts[1] == _readable(layouts[0]):
        layout = layouts[1]
    else:
        raise ValueError(
            f"`{first['name']}` and `{second['name']}` are different kinds of resource at "
            f"@group({first['group']}) @binding({first['binding']}): name entry points that use only one of them"
        )
    return {**first, "layout": layout, "visibility": first["visibility"] | stages}


def _readable(layout: Json) -> Json:
    """A storage texture that can be read and written also serves a shader that only writes."""
    fields = layout.get("storageTexture", {})
    return {"storageTexture": {**fields, "access": "read-write"}} if fields.get("access") == "write-only" else layout


def _snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", name)


def layout_entry(binding: Json, source: str) -> Json:
    ((kind, fields),) = binding["layout"].items()
    if "count" in binding:
        raise ValueError(f"`{binding['name']}` is a binding array, which wgpu's Python API cannot lay out")
    if kind == "accelerationStructure" or fields.get("access") == "atomic":
        raise ValueError(
            f"`{binding['name']}` has the type `{binding['type']}`, which wgpu's Python API cannot lay out"
        )
    if kind == "externalTexture":
        if source == "wgsl":
            raise ValueError(
                f"`{binding['name']}` is an external texture, which wgpu's Python API cannot lay out; "
                "with source='spirv' it is a 2D texture"
            )
        kind = "texture"
    return {
        "binding": binding["binding"],
        "visibility": sum(_STAGE_FLAGS[stage] for stage in binding["visibility"]),
        _snake_case(kind): {_snake_case(field): value for field, value in fields.items()},
    }


def bind_group_entry(binding: Json, resources: Mapping[str, Any]) -> Json:
    for field in _NAME_FIELDS:
        if binding.get(field) in resources:
            return {"binding": binding["binding"], "resource": resources[binding[field]]}
    raise ValueError(f"no resource is given for `{binding['name']}`, only for {listed(resources)}")


def immediate_size(reflection: Json, entry_points: Sequence[Json]) -> int:
    used = {name for each in entry_points for name in each["immediates"]}
    size: int = max((each["size"] for each in reflection["immediates"] if each["name"] in used), default=0)
    return size + -size % 4


def keyed_constants(reflection: Json, entry_point: Json, constants: Mapping[str, Any], source: str) -> dict[str, float]:
    """The values for the overrides that an entry point uses, under the keys by which that output knows them."""
    overrides = reflection["overrides"]
    values = {named(overrides, name, "override")["name"]: float(value) for name, value in constants.items()}
    used = [each for each in overrides if each["name"] in entry_point["overrides"]]
    if unset := [each["name"] for each in used if each.get("required") and each["name"] not in values]:
        raise ValueError(f"`constants` must give a value to each override without a default: {listed(unset)}")
    for each in used if source == "spirv" else ():
        if "unset" in each and values.get(each["name"]) == each["unset"]:
            raise ValueError(f"in SPIR-V, {each['unset']} means that the override `{each['name']}` is not set")
    field = "key" if source == "wgsl" else "id"
    return {str(each[field]): values[each["name"]] for each in used if each["name"] in values}


def vertex_attributes(entry_point: Json) -> tuple[list[tuple[Json, int]], int]:
    """A vertex stage's inputs, interleaved in order of location: each with its offset, and the stride."""
    placed, offset = [], 0
    attributes = [each for each in entry_point["inputs"] if "location" in each]
    for attribute in sorted(attributes, key=lambda each: each["location"]):
        placed.append((attribute, offset))
        bits, lanes = _VERTEX_FORMAT.findall(attribute["format"])[0]
        offset += int(bits) // 8 * int(lanes or 1)
        offset += -offset % _VERTEX_ALIGNMENT
    return placed, offset


def vertex_buffers(entry_point: Json) -> list[Json]:
    placed, stride = vertex_attributes(entry_point)
    attributes = [
        {"format": attribute["format"], "offset": offset, "shader_location": attribute["location"]}
        for attribute, offset in placed
    ]
    return [{"array_stride": stride, "step_mode": "vertex", "attributes": attributes}] if attributes else []
