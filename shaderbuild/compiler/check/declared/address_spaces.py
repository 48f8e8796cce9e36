"""What each address space can hold. Generic declarations are asked again for each instance."""

from shaderbuild.compiler.check.algebra import holds, structs
from shaderbuild.compiler.check.algebra.holds import NOT_CONSTRUCTIBLE, NOT_PLAIN, NOT_SHAREABLE, Holds
from shaderbuild.compiler.ir.types import RAY_QUERY, Access, BindingArray, Sampler, Space, Struct, Texture, Type
from shaderbuild.compiler.query.database import Database

_REFUSED = {
    "function": NOT_CONSTRUCTIBLE,
    "private": NOT_CONSTRUCTIBLE,
    "workgroup": NOT_PLAIN | Holds.RUNTIME_ARRAY,
    "task_payload": NOT_PLAIN | holds.NOT_FIXED,
    "uniform": NOT_CONSTRUCTIBLE | NOT_SHAREABLE,
    "storage": NOT_SHAREABLE,
    "immediate": NOT_CONSTRUCTIBLE | NOT_SHAREABLE | Holds.ARRAY | Holds.EXISTENTIAL,
}
_FOR_THE_HOST = ("uniform", "storage", "immediate")


def default_access(space: Space) -> Access:
    return "read_write" if space in ("function", "private", "workgroup", "task_payload") else "read"


def is_handle(type: Type) -> bool:
    return isinstance(type.element if isinstance(type, BindingArray) else type, Texture | Sampler)


def why_not_storable(db: Database, space: Space, access: Access, type: Type) -> str | None:
    """The end of a sentence about the type, or None if the space can hold it."""
    if type == RAY_QUERY:
        return None if space == "function" else "can only be the type of a `var` in a function"
    if space == "handle":
        return None if is_handle(type) else "needs an address space, as in `var<private>`"
    if isinstance(type, BindingArray) and space in ("uniform", "storage") and isinstance(type.element, Struct):
        type = type.element
    held = structs.contents(db, type)
    if flaws := held & _REFUSED[space]:
        return f"cannot be in the `{space}` address space: it {holds.describe(flaws)}"
    if space in _FOR_THE_HOST and not held & Holds.DATA:
        return f"cannot be in the `{space}` address space: it {holds.describe(held & Holds.EMPTY_STRUCT)}"
    if held & Holds.ATOMIC and access != "read_write":
        return "is or holds an atomic, which needs `read_write` access"
    return None
