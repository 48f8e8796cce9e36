"""Joins fragments into a module: orders them, relocates their words, and adds what depends on the variant.

A pack's readers do the same with no compiler, so docs/pack-format.md fixes the order and the numbering.
"""

import sys
from bisect import bisect_left
from collections.abc import Sequence
from functools import lru_cache
from operator import attrgetter
from typing import TYPE_CHECKING, Any

from shaderbuild.compiler.emit.spirv import layout, relocation
from shaderbuild.compiler.emit.spirv.assembler import debug_name, pack, symbol_id
from shaderbuild.compiler.emit.spirv.codes import Capability
from shaderbuild.compiler.emit.spirv.features import extensions_of, version_word
from shaderbuild.compiler.emit.spirv.fragment import Role, Section, SpirvFragment
from shaderbuild.compiler.ir.program import Program
from shaderbuild.compiler.ir.symbols import symbol

if TYPE_CHECKING:
    from shaderbuild.compiler.emit.spirv.runs import Runs

_GLSL_ID = 1
"""Its key is the least after that of the literals."""
_BY_KEY = attrgetter("key")
_WORTH_ARRAYS = 1 << 20
"""Bytes of code. Up to here, plain Python takes a fifth of the time that importing numpy would."""
_relocated = 0


class Memory:
    """What one link leaves for the next. It holds fragments, so it must not outlive their compiler."""

    runs: "Runs | None" = None


def link_spirv(fragments: Sequence[SpirvFragment], program: Program, memory: Memory | None = None) -> bytes:
    """`fragments` must hold every symbol that they use, and the wrappers in the order of the entry points."""
    fragments = _arrange(fragments, program)
    distinct, bound, (names, decorations, declarations, code, modes, exports) = _relocate(fragments, memory or Memory())
    version, preamble = _preamble(frozenset().union(*[each.capabilities for each in fragments if each.capabilities]))
    listed = _globals(fragments, program, distinct) if version >= layout.LISTS_EVERY_GLOBAL else {}
    exported = relocation.unpack(b"".join(exports))
    entry_points, symbol_names, spec_ids = _from_exports(fragments, exported, program, listed)
    parts: list[Any] = [
        pack(layout.header(version, bound)),
        preamble,
        pack(entry_points),
        *modes,
        pack(symbol_names),
        *names,
        pack(spec_ids),
        *decorations,
        *declarations,
        *code,
    ]
    return b"".join(parts)


def _arrange(fragments: Sequence[SpirvFragment], program: Program) -> list[SpirvFragment]:
    """Put the fragments in the module's order, each in the form for the module's traits.

    What a symbol's fragment declares is kept only if no earlier fragment mentions the symbol, hence the order by role.
    """
    traits = 0
    for fragment in fragments:
        traits |= fragment.causes
    if traits:
        fragments = [layout.adapted(each, traits) for each in fragments]
    by_role: list[list[SpirvFragment]] = [[], [], [], []]
    for fragment in fragments:
        by_role[fragment.role].append(fragment)
    overrides, variables, functions, entries = by_role
    positions = {symbol(each.instance).key: position for position, each in enumerate(program.overrides)}
    overrides.sort(key=lambda each: positions[each.key])
    return [*overrides, *sorted(variables, key=_BY_KEY), *sorted(functions, key=_BY_KEY), *entries]


def _relocate(fragments: Sequence[SpirvFragment], memory: Memory) -> relocation.Relocated:
    global _relocated
    if "numpy" not in sys.modules:
        _relocated += sum([len(each.sections[Section.CODE]) for each in fragments])
        if _relocated < _WORTH_ARRAYS:
            return relocation.relocate(fragments)
    from shaderbuild.compiler.emit.spirv import arrays, runs

    memory.runs = memory.runs or runs.Runs()
    return arrays.relocate(fragments, memory.runs)


@lru_cache(maxsize=256)
def _preamble(capabilities: frozenset[int]) -> tuple[int, bytes]:
    """The version, and what comes between the header and the entry points."""
    instructions = [
        *map(layout.capability, sorted({Capability.Shader, *capabilities})),
        *map(layout.extension, extensions_of(capabilities)),
        layout.environment(_GLSL_ID),
    ]
    return version_word(capabilities), b"".join(map(pack, instructions))


def _globals(fragments: Sequence[SpirvFragment], program: Program, distinct: Sequence[int]) -> dict[str, list[int]]:
    """By key, what each entry point lists beside its inputs and outputs. An unused private variable does no harm."""
    privates = sorted({key for fragment in fragments for key in fragment.privates})
    listed, ranked = {}, list(map(int, distinct))
    for entry in program.entry_points:
        keys = [*[symbol_id(symbol(each.instance).key) for each in entry.variables], *privates]
        listed[symbol(entry.header.instance).key] = [bisect_left(ranked, key) for key in keys]
    return listed


def _from_exports(
    fragments: Sequence[SpirvFragment], exports: Sequence[int], program: Program, listed: dict[str, list[int]]
) -> tuple[list[int], list[int], list[int]]:
    """The instructions that depend on the variant: entry points, names, and the numbers of specialization constants."""
    emitted = dict(program.names)
    numbers = {symbol(each.instance).key: id for each, id in zip(program.overrides, program.override_ids, strict=True)}
    entry_points: list[int] = []
    names: list[int] = []
    spec_ids: list[int] = []
    end = 0
    for fragment in [each for each in fragments if each.sections[Section.EXPORTS]]:
        start, end = end, end + (len(fragment.sections[Section.EXPORTS]) >> 2)
        own, name = exports[start:end], emitted.get(fragment.key, fragment.name)
        if fragment.role == Role.ENTRY:
            entry_points += layout.entry_point([*own, *listed.get(fragment.key, ())], name)
            continue
        names += debug_name(name, own[0])
        if fragment.role == Role.OVERRIDE:
            spec_ids += layout.spec_ids(own, numbers[fragment.key])
    return entry_points, names, spec_ids
