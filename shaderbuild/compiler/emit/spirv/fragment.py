"""A relocatable piece of a SPIR-V module: what is cached for a definition, and what the linker joins."""

from __future__ import annotations

from enum import IntEnum

import msgspec


class Unsupported(Exception):
    """A valid program that SPIR-V 1.3 cannot express. The message is for the user."""


class Role(IntEnum):
    """What a fragment defines. A module holds them in this order."""

    OVERRIDE = 0
    VARIABLE = 1
    FUNCTION = 2
    ENTRY = 3


class Section(IntEnum):
    """The parts of a fragment's words. Those from `NAMES` to `DECLARATIONS` are divided among its items."""

    NAMES = 0
    DECORATIONS = 1
    DECLARATIONS = 2
    CODE = 3
    MODES = 4
    EXPORTS = 5
    """Operands of the instructions that the linker writes, since they hold a name or number from the variant."""


class Region(IntEnum):
    """The top two bits of an item's key. Ids follow the order of keys."""

    LITERALS = 0
    TYPES = 1
    VALUES = 2
    LOCALS = 3


REGION_SHIFT = 62
GLSL_KEY = Region.TYPES << REGION_SHIFT
"""The key of the GLSL.std.450 instruction set, which the linker imports."""
LOCALS_KEY = Region.LOCALS << REGION_SHIFT
"""The key of each fragment's last item, whose ids are not shared."""
ITEM_SECTIONS = (Section.NAMES, Section.DECORATIONS, Section.DECLARATIONS)


class Trait(IntEnum):
    """A bit for a fact about a whole module, which one fragment causes and others must adapt to."""

    DISCARDS = 1
    """Writes to buffers and textures must ask whether the invocation has been discarded."""
    NON_UNIFORM = 2
    """A texture or sampler argument may differ between invocations."""
    COMPUTED_OVERRIDES = 4
    """Some override needs arithmetic that specialization constants lack, so all are read from private variables."""
    SHARED_WRITES = 8
    """A barrier shows one invocation's writes to a buffer or texture to the others, which needs `Coherent`."""
    FLOAT_SIZES = 16
    """A size needs float arithmetic on overrides, so the constant of each `f32` override is a `u32` with its bits."""


class SpirvFragment(msgspec.Struct, frozen=True, array_like=True, gc=False, cache_hash=True):
    """Every word is stored as an index into `table`, so relocating is one look-up. All arrays are little-endian.

    The table is divided among *items*. The first holds the literals and the last the fragment's own ids. Between them
    is one item for each type, constant and symbol that the words mention, and items with equal keys share their id.
    """

    role: Role
    key: str
    """The key of the symbol that it defines."""
    name: str
    table: bytes
    """u32: what to add to the first id of the entry's item."""
    item_keys: bytes
    """u64: a region, then a hash of the item's meaning."""
    item_sizes: bytes
    """Four u32 for each item: its entries in the table, then its words in each of `ITEM_SECTIONS`."""
    sections: tuple[bytes, ...]
    """u32, by `Section`."""
    privates: tuple[int, ...] = ()
    """The keys of the private variables among its items that the source does not declare."""
    capabilities: tuple[int, ...] = ()
    features: tuple[str, ...] = ()
    """The Vulkan features that it needs beyond those of its capabilities."""
    causes: int = 0
    adapts_to: int = 0
    """Like `causes`, a set of `Trait` bits."""
    adapted: tuple[tuple[int, SpirvFragment], ...] = ()
    """What stands in for this fragment under each non-empty subset of `adapts_to`."""
    workgroup_size: int | None = None
    """Of a compute entry point: 0 if it is fixed, else the key of the constant that holds it."""
