"""A `Program` on conditions: what the host sees of every variant of a space, or of one."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TypeAlias

import msgspec

from shaderbuild.compiler.cases import Cases, Table
from shaderbuild.compiler.diagrams import ALWAYS, Condition
from shaderbuild.compiler.ir.definitions import Header, Override, Structs, Variable
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import Struct, Type

Key: TypeAlias = str
"""Of a symbol."""


class Host(msgspec.Struct, frozen=True):
    cases: Cases
    entries: Sequence[Table[Key]]
    headers: Mapping[Key, Table[Header]]
    variables: Mapping[Key, Table[Variable]]
    overrides: Mapping[Key, Table[Override]]
    override_ranks: Mapping[Key, Table[int]]
    """Overrides are in the order of these, and then of their keys."""
    override_ids: Mapping[Key, Table[int]]
    names: Mapping[Key, Table[str]]
    reached: Mapping[Key, Mapping[Key, Condition]]
    """By entry point, its variables and overrides."""
    sampled: Mapping[Key, Mapping[tuple[Key, Key], Condition]]
    existentials: Mapping[Struct, Table[tuple[Type, ...]]]
    extensions: Mapping[str, Condition]
    vulkan_features: Mapping[str, Condition]
    structs: Structs
    """Asks `cases`."""


def host_of(program: Program, structs: Structs, vulkan_features: Iterable[str]) -> Host:
    entries = {symbol(each.header.instance).key: each for each in program.entry_points}
    overrides = {symbol(each.instance).key: each for each in program.overrides}
    return Host(
        Cases(),
        entries=[[(key, ALWAYS)] for key in entries],
        headers={key: [(each.header, ALWAYS)] for key, each in entries.items()},
        variables={symbol(each.instance).key: [(each, ALWAYS)] for each in program.variables},
        overrides={key: [(each, ALWAYS)] for key, each in overrides.items()},
        override_ranks={key: [(rank, ALWAYS)] for rank, key in enumerate(overrides)},
        override_ids={key: [(id, ALWAYS)] for key, id in zip(overrides, program.override_ids, strict=True)},
        names={key: [(name, ALWAYS)] for key, name in program.names},
        reached={
            key: {symbol(one.instance).key: ALWAYS for kind in (each.variables, each.overrides) for one in kind}
            for key, each in entries.items()
        },
        sampled={key: dict.fromkeys(each.sampled, ALWAYS) for key, each in entries.items()},
        existentials={each.existential: [(each.types, ALWAYS)] for each in program.existentials},
        extensions=dict.fromkeys(program.extensions, ALWAYS),
        vulkan_features=dict.fromkeys(vulkan_features, ALWAYS),
        structs=structs,
    )
