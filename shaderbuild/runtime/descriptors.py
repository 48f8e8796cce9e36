"""From reflection to the plain dictionaries that wgpu takes."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

Json: TypeAlias = dict[str, Any]

SCHEMA = 1

_STAGE_FLAGS = {"vertex": 1, "fragment": 2, "compute": 4}
_NAME_FIELDS = ("qualified_name", "name", "written_name")
_VERTEX_FORMAT = re.compile(r"[a-z]+(16|32)(?:x(\d))?")
_VERTEX_ALIGNMENT = 4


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


def groups(reflection: Json, entry_points: Sequence[Json]) -> list[list[Json]]:
    """The bindings that the entry points use, by group, each visible to just the stages among them that use it."""
    slots: dict[tuple[int, int], Json] = {}
    for binding in reflection["bindings"]:
        stages = {each["stage"] for each in entry_points if binding["name"] in each["bindings"]}
        if not stages:
            continue
        slot = binding["group"], binding["binding"]
        slots[slot] = _shared(slots[slot], binding, stages) if slot in slots else {**binding, "visibility": stages}
    by_group: list[list[Json]] = [[] for _ in range(max((group + 1 for group, _ in slots), default=0))]
    for (group, _), binding in slots.items():
        by_group[group].append(binding)
    return by_group


def _shared(first: Json, second: Json, stages: set[str]) -> Json:
    """One binding for two variables at the same numbers, which WGSL allows in different entry points."""
    layouts = first["layout"], second["layout"]
    buffers = [layout["buffer"] for layout in layouts if "buffer" in layout]
    if len(buffers) == 2 and buffers[0]["type"] == buffers[1]["type"]:
        layout = {"buffer": max(buffers, key=lambda buffer: buffer["minBindingSize"])}
    elif layouts[0] == layouts[1]:
        layout = layouts[0]
    else:
        raise ValueError(
            f"`{first['name']}` and `{second['name']}` are different kinds of resource at "
            f"@group({first['group']}) @binding({first['binding']}): name entry points that use only one of them"
        )
    return {**first, "layout": layout, "visibility": first["visibility"] | stages}


def _snake_case(name: str) -> str:
    return re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", name)


def layout_entry(binding: Json, source: str) -> Json:
    ((kind, fields),) = binding["layout"].items()
    if "count" in binding:
        raise ValueError(f"`{binding['name']}` is a binding array, which wgpu's Python API cannot lay out")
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
