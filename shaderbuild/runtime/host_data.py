"""Buffer contents on the host: numpy dtypes, and bytes from plain values."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from shaderbuild.runtime.descriptors import Json, answers_to, listed, named, vertex_attributes

_SCALARS = {
    "f32": "<f4",
    "f16": "<f2",
    "i32": "<i4",
    "u32": "<u4",
    "bool": "<u4",
    "i64": "<i8",
    "u64": "<u8",
    "f64": "<f8",
}
_NUMERIC = re.compile(r"(?:(?:vec(?P<size>[234])|mat(?P<columns>[234])x(?P<rows>[234])|atomic)<)?(?P<scalar>\w+)>?")


def _numeric(type: str) -> tuple[np.dtype[Any], tuple[int, ...]] | None:
    """The scalar and the shape of a scalar, vector, matrix or atomic."""
    match = _NUMERIC.fullmatch(type)
    if not match or match["scalar"] not in _SCALARS:
        return None
    return np.dtype(_SCALARS[match["scalar"]]), tuple(int(n) for n in match.group("size", "columns", "rows") if n)


def _record(fields: Sequence[tuple[str, Any, int]], size: int) -> np.dtype[Any]:
    names, formats, offsets = zip(*fields, strict=True) if fields else ((), (), ())
    return np.dtype({"names": names, "formats": formats, "offsets": offsets, "itemsize": size})


def vertex_dtype(entry_point: Json) -> np.dtype[Any]:
    placed, stride = vertex_attributes(entry_point)
    names = [attribute["name"] for attribute, _ in placed]
    return _record(
        [
            # Members of two structs can share a name.
            (name if names.count(name) == 1 else f"{name}_{each['location']}", _numeric(each["type"]), offset)
            for name, (each, offset) in zip(names, placed, strict=True)
        ],
        stride,
    )


class HostTypes:
    """The types of one shader's reflection. Each is named as reflection spells it."""

    def __init__(self, reflection: Json) -> None:
        self._types: dict[str, Json] = reflection["types"]
        self._interfaces: dict[str, Json] = reflection["interfaces"]
        buffers = [binding for binding in reflection["bindings"] if "buffer" in binding["layout"]]
        self._variables: list[Json] = [*buffers, *reflection["immediates"]]

    def resolve(self, name: str) -> str:
        """The type that a user means: by its own name, that of a variable, or its path in `interfaces`."""
        if name in self._types or _numeric(name):
            return name
        if any(answers_to(variable, name) for variable in self._variables):
            return str(named(self._variables, name, "buffer")["type"])
        for path, interface in self._interfaces.items():
            if found := {path: interface["type"], **interface["conformers"]}.get(name):
                return str(found)
        known = listed([*(variable["name"] for variable in self._variables), *self._types])
        raise ValueError(f"there is no buffer or type `{name}`; the shader has {known}")

    def dtype(self, type: str, count: int | None = None) -> np.dtype[Any]:
        described = self._types.get(type, {})
        is_unsized_array = described.get("count", 0) is None
        if count is not None and not (is_unsized_array or "tail" in described):
            raise ValueError(f"`{type}` has a fixed size, so it takes no count")
        if count is None and is_unsized_array:
            return self._element_dtype(described["element"])
        return self._dtype(type, 1 if count is None else count)

    def _dtype(self, type: str, count: int) -> np.dtype[Any]:
        if numeric := _numeric(type):
            scalar, shape = numeric
            return np.dtype((scalar, _padded(shape) if len(shape) == 2 else shape))
        described = self._types[type]
        if "element" in described:
            element = self._element_dtype(described["element"])
            return np.dtype((element.base, (described["count"] or count, *element.shape)))
        fields = [(each["name"], self._dtype(each["type"], count), each["offset"]) for each in described["members"]]
        return _record(fields, _struct_size(described, count))

    def _element_dtype(self, type: str) -> np.dtype[Any]:
        numeric = _numeric(type)
        return np.dtype((numeric[0], _padded(numeric[1]))) if numeric else self._dtype(type, 1)

    def pack(self, type: str, value: Any, path: str) -> bytes:
        """`path` says where in the user's value this one is, for errors."""
        if numeric := _numeric(type):
            return _pack_numbers(value, *numeric, pad=len(numeric[1]) == 2, what=f"`{path}` is a `{type}`")
        described = self._types[type]
        if "interface" in described:
            return self._pack_existential(self._interfaces[described["interface"]], value, path)
        if "element" in described:
            return self._pack_array(type, described, value, path)
        return self._pack_struct(type, described, value, path)

    def _pack_array(self, type: str, array: Json, value: Any, path: str) -> bytes:
        if not _is_sequence(value):
            raise ValueError(f"`{path}` is an `{type}`, so it needs a sequence, not {value!r}")
        if array["count"] is not None and len(value) > array["count"]:
            raise ValueError(f"`{path}` is an `{type}`, but {len(value)} elements are given")
        numeric = _numeric(array["element"])
        if numeric and len(value):
            scalar, shape = numeric
            data = _pack_numbers(value, scalar, (len(value), *shape), pad=bool(shape), what=f"`{path}` is an `{type}`")
        else:
            data = b"".join(self.pack(array["element"], each, f"{path}[{index}]") for index, each in enumerate(value))
        return data.ljust(array["size"], b"\0")

    def _pack_struct(self, type: str, struct: Json, value: Any, path: str) -> bytes:
        members = {member["name"]: member for member in struct["members"]}
        if isinstance(value, np.void) and value.dtype.names:
            value = {name: value[name] for name in value.dtype.names}
        elif _is_sequence(value) and len(value) == len(members):
            value = dict(zip(members, value, strict=True))
        elif not isinstance(value, Mapping):
            raise ValueError(f"`{path}` is a `{type}`, so it needs a mapping or a value for each of {listed(members)}")
        data = bytearray(struct["size"])
        for name, each in value.items():
            if name not in members:
                raise ValueError(f"`{path}` is a `{type}`, which has no member `{name}`; it has {listed(members)}")
            offset, packed = members[name]["offset"], self.pack(members[name]["type"], each, f"{path}.{name}")
            data[offset : offset + len(packed)] = packed  # A tail makes it longer.
        return bytes(data) + bytes(-len(data) % struct["align"])

    def _pack_existential(self, interface: Json, value: Any, path: str) -> bytes:
        if value is None:
            return bytes(interface["size"])
        if not (isinstance(value, tuple | list) and len(value) == 2 and isinstance(value[0], str)):
            raise ValueError(f"`{path}` is a `{interface['type']}`, so it needs a type's name and a value, or None")
        name, payload = value
        for qualified, type in interface["conformers"].items():
            if name in (qualified, type):
                tag: bytes = interface["tags"][qualified].to_bytes(4, "little")
                data = tag.ljust(interface["payload_offset"], b"\0") + self.pack(type, payload, path)
                return data.ljust(interface["size"], b"\0")
        raise ValueError(
            f"`{path}` is a `{interface['type']}`, which in this variant holds {listed(interface['tags'])} "
            f"but not `{name}`; list the type under `conformances` in the manifest"
        )


def _struct_size(struct: Json, count: int) -> int:
    size: int = struct["tail"]["offset"] + count * struct["tail"]["stride"] if "tail" in struct else struct["size"]
    return size + -size % int(struct["align"])


def _padded(shape: tuple[int, ...]) -> tuple[int, ...]:
    """Three-component vectors lie four components apart in arrays and matrices."""
    return (*shape[:-1], 4) if shape[-1:] == (3,) else shape


def _is_sequence(value: Any) -> bool:
    return (
        value.ndim > 0 if isinstance(value, np.ndarray) else isinstance(value, Sequence) and not isinstance(value, str)
    )


def _exact_integers(value: Any, scalar: np.dtype[Any], what: str) -> np.ndarray[Any, Any]:
    """By itself numpy makes floats of a list with both small and very large integers, and loses digits."""
    with suppress(OverflowError, ValueError):
        numbers = np.array(value, scalar)
        if (numbers.astype(object) == np.array(value, object)).all():
            return numbers
    raise ValueError(f"{what}, which cannot hold {value!r}")


def _pack_numbers(value: Any, scalar: np.dtype[Any], shape: tuple[int, ...], *, pad: bool, what: str) -> bytes:
    stored = _padded(shape) if pad else shape
    try:
        given = np.asarray(value)
    except ValueError:
        raise ValueError(f"{what}, but the rows of its value differ in length") from None
    if given.shape not in (shape, stored):
        raise ValueError(f"{what}, so it needs numbers in the shape {shape}, not {given.shape}")
    if given.dtype.kind not in "biuf":
        raise ValueError(f"{what}, so it needs numbers, not {value!r}")
    if given.dtype.kind == "f" and scalar.kind != "f" and scalar.itemsize == 8 and not isinstance(value, np.ndarray):
        given = _exact_integers(value, scalar, what)
    with np.errstate(all="ignore"):
        numbers = given.astype(scalar)
    if (np.isinf(numbers) != np.isinf(given)).any() or (scalar.kind != "f" and (numbers != given).any()):
        raise ValueError(f"{what}, which cannot hold {value!r}")
    if numbers.shape != stored:
        numbers = np.concatenate([numbers, np.zeros((*shape[:-1], 1), scalar)], axis=-1)
    return numbers.tobytes()
