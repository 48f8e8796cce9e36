"""A variant's reflection as a host sees it: structs with their padding, and the numbers to bind by."""

import re
from collections.abc import Iterator, Mapping
from math import prod
from typing import Any, NamedTuple, TypeAlias

Json: TypeAlias = dict[str, Any]
Value: TypeAlias = bool | int | float | str

_NUMERIC = re.compile(r"(?:(?:vec([234])|mat([234])x([234])|atomic)<)?(\w+)>?")
_VERTEX_ALIGNMENT = 4


class Axes(NamedTuple):
    """Those of a pipeline."""

    values: Mapping[str, tuple[Value, ...]]
    variants: tuple[tuple[str, Mapping[str, Value]], ...]
    """Each one's name and selection."""


class Field(NamedTuple):
    """A member, or with no name the padding between two."""

    name: str | None
    type: str
    offset: int
    size: int


class Numeric(NamedTuple):
    scalar: str
    shape: tuple[int, ...]
    """Nothing for a scalar, the components of a vector, or the columns and rows of a matrix."""

    def padded(self, in_array: bool) -> tuple[int, ...]:
        """Vectors of three lie four components apart."""
        is_spread = self.shape[-1:] == (3,) and (in_array or len(self.shape) == 2)
        return (*self.shape[:-1], 4) if is_spread else self.shape


def numeric(type: str) -> Numeric:
    *lengths, scalar = _NUMERIC.findall(type)[0]
    return Numeric(scalar, tuple(int(length) for length in lengths if length))


def scalar_bytes(scalar: str) -> int:
    return 4 if scalar == "bool" else int(scalar[1:]) // 8


def label(item: Json) -> str:
    """What to call it in the host's language. It differs from the name where a pipeline has several of that name."""
    return str(item.get("label", item["name"]))


class HostLayout:
    def __init__(self, reflection: Json) -> None:
        self.reflection = reflection
        self.types: dict[str, Json] = dict(reflection["types"])

    def structs(self) -> list[str]:
        """Each after those that it holds. An empty one takes no room, and is left out."""
        return [type for type, described in self.types.items() if described.get("members") and described["size"]]

    def size(self, type: str) -> int:
        """The bytes that a member's own value takes, which `@size` has no part in."""
        if type in self.types:
            return int(self.types[type]["size"])
        found = numeric(type)
        return scalar_bytes(found.scalar) * prod(found.padded(in_array=False))

    def fields(self, type: str) -> Iterator[Field]:
        """They cover the struct with no gap. An array that is sized at run time has one element."""
        described, end = self.types[type], 0
        for member in described["members"]:
            offset, is_payload = member["offset"], "interface" in described and member["offset"]
            if size := member["size"] if is_payload else self.size(member["type"]):
                if offset > end:
                    yield Field(None, "", end, offset - end)
                yield Field(member["name"], member["type"], offset, size)
                end = offset + size
        if described["size"] > end:
            yield Field(None, "", end, described["size"] - end)

    def conformers(self, type: str) -> list[tuple[str, int]] | None:
        """The types that an existential can hold, with their tags. None for any other struct."""
        if "interface" not in self.types[type]:
            return None
        interface = self.reflection["interfaces"][self.types[type]["interface"]]
        return [(interface["conformers"][path], tag) for path, tag in interface["tags"].items()]

    def binding_numbers(self, binding: Json) -> dict[str, int]:
        described = self.types.get(binding["type"], {})
        numbers = {
            "group": binding["group"],
            "binding": binding["binding"],
            "count": binding.get("count"),
            "min_size": binding["layout"].get("buffer", {}).get("minBindingSize"),
            "stride": described.get("tail", described).get("stride"),
        }
        return {word: value for word, value in numbers.items() if value is not None}

    def add_vertex(self, entry: Json) -> str | None:
        """Adds the struct of a vertex stage's inputs, interleaved as the Python runtime has them, and names it."""
        inputs = [each for each in entry["inputs"] if "location" in each] if entry["stage"] == "vertex" else []
        names, members, offset = [each["name"] for each in inputs], [], 0
        for each in sorted(inputs, key=lambda each: each["location"]):
            name = each["name"] if names.count(each["name"]) == 1 else f"{each['name']}_{each['location']}"
            members.append({**each, "name": name, "offset": offset})
            offset += self.size(each["type"])
            offset += -offset % _VERTEX_ALIGNMENT
        if not members:
            return None
        type = "".join(word[:1].upper() + word[1:] for word in label(entry).split("_")) + "Vertex"
        while type in self.types:
            type += "_"
        self.types[type] = {"size": offset, "members": members}
        return type
