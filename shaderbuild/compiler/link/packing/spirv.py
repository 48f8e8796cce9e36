"""The SPIR-V of every variant. The reader numbers the ids, so here they are still keys and offsets."""

from __future__ import annotations

import struct
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial

from shaderbuild.compiler.cases import Table, extent, greatest, merged, table_of
from shaderbuild.compiler.diagrams import Condition, any_of
from shaderbuild.compiler.emit.spirv import layout
from shaderbuild.compiler.emit.spirv.assembler import debug_name, symbol_id
from shaderbuild.compiler.emit.spirv.codes import Capability
from shaderbuild.compiler.emit.spirv.features import extensions_of, version_word
from shaderbuild.compiler.emit.spirv.fragment import GLSL_KEY, Role, Section, SpirvFragment
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.link.packing.fragments import Fragments, traits_of
from shaderbuild.compiler.link.packing.linking import Linking
from shaderbuild.compiler.link.packing.plans import FIRST_OWN_ID, Contents, Fragment, Module, Run
from shaderbuild.compiler.link.pieces import SpirvPiece
from shaderbuild.compiler.link.units import Item


class _Place(IntEnum):
    """The sections of a module, in order."""

    PREAMBLE = 0
    ENTRY_POINTS = 1
    MODES = 2
    SYMBOL_NAMES = 3
    NAMES = 4
    SPEC_IDS = 5
    DECORATIONS = 6
    DECLARATIONS = 7
    CODE = 8


_OF_ITEMS = (_Place.NAMES, _Place.DECORATIONS, _Place.DECLARATIONS)
_OF_THE_REST = {Section.CODE: _Place.CODE, Section.MODES: _Place.MODES}


def _numbers(data: bytes, form: str = "I") -> tuple[int, ...]:
    return struct.unpack(f"<{len(data) // struct.calcsize(form)}{form}", data)


@dataclass(frozen=True, slots=True)
class _Emitted:
    """A fragment, taken apart only when it is written."""

    identity: tuple[bytes, int]
    """The digest of its piece, and the traits that it is adapted to."""
    fragment: SpirvFragment = field(compare=False)

    def vocabulary(self) -> list[int]:
        """The word for each index."""
        literals, own_ids = _numbers(self.fragment.item_sizes[:4] + self.fragment.item_sizes[-16:-12])
        keys = _numbers(self.fragment.item_keys[8:-8], "Q")
        return [*_numbers(self.fragment.table[: 4 * literals]), *keys, *range(FIRST_OWN_ID, FIRST_OWN_ID + own_ids)]

    def exports(self) -> tuple[int, ...]:
        return tuple(map(self.vocabulary().__getitem__, _numbers(self.fragment.sections[Section.EXPORTS])))

    def contents(self) -> Contents:
        word_of = self.vocabulary().__getitem__
        sections = [tuple(map(word_of, _numbers(each))) for each in self.fragment.sections]
        sizes, ends, items = _numbers(self.fragment.item_sizes), [0, 0, 0], []
        for number, key in enumerate(_numbers(self.fragment.item_keys, "Q")):
            runs = []
            for section, size in enumerate(sizes[4 * number + 1 : 4 * number + 4]):
                if size:
                    runs.append(Run(_OF_ITEMS[section], sections[section][ends[section] : ends[section] + size]))
                    ends[section] += size
            items.append((key, tuple(runs)))
        rest = [Run(place, sections[section]) for section, place in _OF_THE_REST.items() if sections[section]]
        return Contents((*items[-1][1], *rest), sizes[-4], tuple(items[1:-1]))


def _words(place: _Place, words: Iterable[int], *, extends: bool = False) -> Fragment:
    return Contents((Run(place, tuple(words), extends),))


def plan(linking: Linking) -> Module:
    return Module(list(_Planner(linking).slots()))


class _Planner:
    def __init__(self, linking: Linking) -> None:
        self._linking, self._cases = linking, linking.cases
        fragments = Fragments(linking)
        self._traits = traits_of([*fragments.definitions.values(), *fragments.wrappers.values()])
        self._definitions = {item: self._adapted(table) for item, table in fragments.definitions.items()}
        self._wrappers = {item: self._adapted(table) for item, table in fragments.wrappers.items()}
        forms = [each for table in (*self._definitions.values(), *self._wrappers.values()) for each in table]
        self._anywhere = any_of(map(extent, linking.entries))
        self._capabilities = merged(
            [(each, when) for form, when in forms for each in form.fragment.capabilities]
            + [(int(Capability.Shader), self._anywhere)]
        )
        self._privates = merged([(key, when) for form, when in forms for key in form.fragment.privates])
        self._versions = greatest([(version_word([each]), when) for each, when in self._capabilities.items()])

    def _adapted(self, pieces: Table[SpirvPiece]) -> Table[_Emitted]:
        return [
            (_Emitted((piece.digest, traits), layout.adapted(piece.fragment, traits)), where)
            for piece, when in pieces
            if piece.fragment
            for traits, where in self._cases.of(when, partial(self._traits_among, piece.fragment.adapts_to))
        ]

    def _traits_among(self, asked: int) -> int:
        return sum([trait for trait, when in self._traits.items() if asked & trait and self._cases.holds(when)])

    def slots(self) -> Iterator[Table[Fragment]]:
        yield from self._preamble()
        placed: dict[tuple[Role, int, str], list[tuple[_Emitted, Condition]]] = {}
        items: dict[str, Item] = {}
        for item, table in self._definitions.items():
            for form, when in table:
                role, key = form.fragment.role, form.fragment.key
                items[key] = item
                for rank, where in self._linking.override_ranks[item] if role == Role.OVERRIDE else [(0, when)]:
                    if self._cases.possible(when & where):
                        placed.setdefault((role, rank, key), []).append((form, when & where))
        for (role, _, key), forms in sorted(placed.items()):
            if role != Role.FUNCTION:
                yield from self._about_symbol(items[key], role, forms)
            yield forms
        for entries in self._linking.entries:
            yield from self._entry_point(entries)

    def _preamble(self) -> Iterator[Table[Fragment]]:
        words = partial(_words, _Place.PREAMBLE)
        yield [(words(layout.header(version, 0)), when) for version, when in self._versions]
        for capability, when in sorted(self._capabilities.items()):
            yield [(words(layout.capability(capability)), when)]
        extensions = merged(
            [(name, when) for each, when in self._capabilities.items() for name in extensions_of([each])]
        )
        for name, when in sorted(extensions.items()):
            yield [(words(layout.extension(name)), when)]
        yield [(words(layout.environment(GLSL_KEY)), self._anywhere)]

    def _exports(self, forms: Table[_Emitted]) -> Table[tuple[int, ...]]:
        return table_of([(form.exports(), when) for form, when in forms if form.fragment.sections[Section.EXPORTS]])

    def _about_symbol(self, item: Item, role: Role, forms: Table[_Emitted]) -> Iterator[Table[Fragment]]:
        exports = self._exports(forms)
        yield table_of(
            (_words(_Place.SYMBOL_NAMES, debug_name(name, own[0])), when & where)
            for own, when in exports
            for name, where in self._linking.names[symbol(item).key]
        )
        if role == Role.OVERRIDE:
            yield table_of(
                (_words(_Place.SPEC_IDS, layout.spec_ids(own, id)), when & where)
                for own, when in exports
                for id, where in self._linking.override_ids[item]
            )

    def _entry_point(self, entries: Table[Item]) -> Iterator[Table[Fragment]]:
        wrappers = {item: [(form, when & where) for form, where in self._wrappers[item]] for item, when in entries}
        yield table_of(
            (_words(_Place.ENTRY_POINTS, layout.entry_point(own, name)), when & where)
            for item, forms in wrappers.items()
            for own, when in self._exports(forms)
            for name, where in self._linking.names[symbol(item).key]
        )
        late = extent([each for each in self._versions if each[0] >= layout.LISTS_EVERY_GLOBAL]) & extent(entries)
        for id, when in self._globals(entries) if self._cases.possible(late) else ():
            yield [(_words(_Place.ENTRY_POINTS, [id], extends=True), when & late)]
        yield [each for forms in wrappers.values() for each in forms]

    def _globals(self, entries: Table[Item]) -> list[tuple[int, Condition]]:
        variables = merged(
            (symbol(item).key, when & where)
            for entry, when in entries
            for item, unit, where in self._linking.reached[entry]
            if item in self._linking.variables and unit.kind == "var" and unit.shown
        )
        return [*[(symbol_id(key), when) for key, when in sorted(variables.items())], *sorted(self._privates.items())]
