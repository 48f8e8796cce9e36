"""What a linked variant shows to the host. Reflection, headers and SPIR-V's entry points are made from it."""

from __future__ import annotations

from shaderbuild.compiler.ir.definitions import Header, Override, Variable
from shaderbuild.compiler.ir.types import Node, Struct, Type


class EntryPoint(Node, frozen=True):
    header: Header
    variables: tuple[Variable, ...]
    """Every module-scope variable that it reaches, in any address space, sorted by symbol key."""
    overrides: tuple[Override, ...]
    """Every override that it reaches, each after those that its initializer uses."""
    sampled: tuple[tuple[str, str], ...]
    """Symbol keys of each texture and sampler that it uses together."""


class Conformers(Node, frozen=True):
    """An existential that is tagged at run time. Its struct has a `tag` and, unless all values are empty, a `value`."""

    existential: Struct
    types: tuple[Type, ...]
    """The type with tag 1, then 2, and so on. The `StructDef` of an empty struct among them has no members."""


class Program(Node, frozen=True):
    entry_points: tuple[EntryPoint, ...]
    variables: tuple[Variable, ...]
    """The emitted variables that the host supplies: bindings and immediates, used by an entry point or not."""
    overrides: tuple[Override, ...]
    """Each after those that its initializer uses."""
    override_ids: tuple[int, ...]
    """The specialization constant of each override: its `@id`, or else a free number."""
    existentials: tuple[Conformers, ...]
    names: tuple[tuple[str, str], ...]
    """By symbol key, the emitted name of every entry point, variable and override above."""
    extensions: tuple[str, ...]
    """Those of `EXTENSIONS` that its definitions need."""
