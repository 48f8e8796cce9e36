"""What the translation of an entry point takes from reflection, and what it gives back to it."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, TypeAlias

from shaderbuild.compiler.emit.spirv.codes import Decoration, StorageClass
from shaderbuild.tools.spirv.module import Module

Json: TypeAlias = dict[str, Any]
Kind: TypeAlias = Literal["uniform", "storage", "read-only-storage", "texture", "storage-texture", "sampler"]
Cross: TypeAlias = Callable[[Module, Sequence[str]], str]
"""Runs SPIRV-Cross with some flags."""


class Inexpressible(Exception):
    """A limit of the target that shows only once slots are counted. The message is for the user."""


class Binding(NamedTuple):
    group: int
    binding: int
    name: str
    kind: Kind
    slot: int = 0
    length: int | None = 1
    """Of a binding array."""


class Varying(NamedTuple):
    location: int
    type: str
    interpolation: str
    sampling: str


class Plan(NamedTuple):
    """It is part of the key in the cache, so it holds no more of the variant than the entry point needs."""

    name: str
    stage: str
    bindings: tuple[Binding, ...]
    overrides: tuple[tuple[int, str, bool], ...]
    """Each is an id, a name, and whether it is a float."""
    spare: int = 0
    """A number that no binding has, for what the host supplies beside them."""
    varyings: tuple[Varying, ...] = ()
    """What a fragment shader must declare though it does not read it."""


class Translation(NamedTuple):
    text: str
    facts: Json
    """Its part of reflection."""


def bindings_of(reflection: Json, entry_points: Sequence[Json]) -> list[Binding]:
    """In order of group and number."""
    used = {name for entry in entry_points for name in entry["bindings"]}
    return [
        Binding(each["group"], each["binding"], each["name"], _kind(each["layout"]), 0, each.get("count", 1))
        for each in reflection["bindings"]
        if each["name"] in used
    ]


def _kind(layout: Json) -> Kind:
    if "buffer" in layout:
        kind: Kind = layout["buffer"]["type"]
        return kind
    return "sampler" if "sampler" in layout else "storage-texture" if "storageTexture" in layout else "texture"


def plain_plan(reflection: Json, entry: Json) -> Plan:
    overrides = [
        (each["id"], each["name"], each["type"].startswith("f"))
        for each in reflection["overrides"]
        if each["name"] in entry["overrides"]
    ]
    return Plan(entry["name"], entry["stage"], tuple(bindings_of(reflection, [entry])), tuple(overrides))


def bound_variables(module: Module, plan: Plan) -> Iterator[tuple[int, Binding]]:
    by_numbers = {
        (module.decoration(Decoration.DescriptorSet, id), module.decoration(Decoration.Binding, id)): id
        for id in module.variables(StorageClass.UniformConstant, StorageClass.Uniform, StorageClass.StorageBuffer)
    }
    return ((id, each) for each in plan.bindings if (id := by_numbers.get(each[:2])))


def bind(module: Module, variable: int, group: int, binding: int) -> None:
    module.decorate((variable,), Decoration.DescriptorSet, group)
    module.decorate((variable,), Decoration.Binding, binding)
