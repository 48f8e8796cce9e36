"""Address spaces, access modes and texel formats that depend on parameters.

Each is an `Enumerant`, and its parameter has a listed bound like any other. A pointer or texture keeps them in `modes`
for as long as one is unknown, and its plain fields then allow all that any choice would.
"""

from typing import Any, TypeAlias, TypeGuard

from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.textures import TEXEL_FORMATS
from shaderbuild.compiler.ir.types import Enumerant, Type

Modal: TypeAlias = ty.Pointer | ty.Reference | ty.Texture


def is_modal(term: Type) -> TypeGuard[Modal]:
    return isinstance(term, ty.Pointer | ty.Reference) or (isinstance(term, ty.Texture) and bool(term.format))


def modes_of(term: Modal) -> tuple[Type, ...]:
    """The address space or the format, then the access mode."""
    return term.modes or (
        Enumerant(term.format if isinstance(term, ty.Texture) else term.space),
        Enumerant(term.access),
    )


def with_modes(term: Modal, place: Type, access: Type) -> Modal:
    first: Any = place.name if isinstance(place, Enumerant) else None
    second: Any = access.name if isinstance(access, Enumerant) else "read_write"
    modes = () if first and isinstance(access, Enumerant) else (place, access)
    if isinstance(term, ty.Texture):
        return ty.Texture(term.kind, None, first or "rgba8unorm", second, modes)
    return type(term)(first or "storage", term.store, second, modes)


def corresponding(left: Type, right: Type) -> list[tuple[Type, Type]] | None:
    """The parts of two pointers or two textures of one kind, if either has modes that are not known."""
    if not (is_modal(left) and is_modal(right) and (left.modes or right.modes)):
        return None
    pairs = list(zip(modes_of(left), modes_of(right), strict=True))
    if isinstance(left, ty.Texture) or isinstance(right, ty.Texture):
        return pairs if getattr(left, "kind", None) == getattr(right, "kind", None) else None
    return [(left.store, right.store), *pairs]


def channel_of(term: Type) -> Type | None:
    """The scalar that a shader reads and writes in a texel format."""
    return TEXEL_FORMATS.get(term.name) if isinstance(term, Enumerant) else None
