"""The names and layouts of the types that a host can meet."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir.definitions import Structs
from shaderbuild.compiler.ir.program import Conformers
from shaderbuild.compiler.ir.spelling import Speller, qualified_name, spell, spell_qualified, written_name
from shaderbuild.compiler.ir.types import EXISTENTIAL, Array, DeclId, Struct, Type

Json: TypeAlias = dict[str, Any]


class _ShortSpeller(Speller):
    """Leaves out a declaration's module unless its name is among the ambiguous ones."""

    def __init__(self, ambiguous: frozenset[str] = frozenset()) -> None:
        super().__init__()
        self._ambiguous = ambiguous
        self.met: set[tuple[str, str]] = set()

    def decl(self, decl: DeclId) -> str:
        name, spelled = written_name(decl), super().decl(decl)
        self.met.add((name, decl.module))
        return qualified_name(decl) + spelled.removeprefix(name) if name in self._ambiguous else spelled


def _distinct(names: Iterable[str]) -> list[str]:
    """Numbers the repeats. Only closures can be spelled alike even with their modules."""
    seen: Counter[str] = Counter()
    distinct = []
    for name in names:
        seen[name] += 1
        distinct.append(name if seen[name] == 1 else f"{name} #{seen[name]}")
    return distinct


def _keys(types: Sequence[Type]) -> list[str]:
    speller = _ShortSpeller()
    keys = [speller.type(each) for each in types]
    modules = Counter(name for name, _ in speller.met)
    if ambiguous := frozenset(name for name, count in modules.items() if count > 1):
        keys = list(map(_ShortSpeller(ambiguous).type, types))
    return _distinct(keys)


class TypeTable:
    """Every struct and array that the given types and existentials hold, each after those in it."""

    def __init__(self, roots: Iterable[Type], existentials: Sequence[Conformers], structs: Structs) -> None:
        self._structs = structs
        self._conformers = {each.existential: each.types for each in existentials}
        found: dict[Array | Struct, None] = {}
        for root in (*roots, *self._conformers):
            self._collect(root, found)
        self._keys = dict(zip(found, _keys(list(found)), strict=True))

    def _collect(self, type: Type, found: dict[Array | Struct, None]) -> None:
        if not isinstance(type, Array | Struct) or type in found:
            return
        if isinstance(type, Array):
            self._collect(type.element, found)
        else:
            for part in (*(member.type for member in self._structs(type).members), *self._conformers.get(type, ())):
                self._collect(part, found)
        found[type] = None

    def name(self, type: Type) -> str:
        return self._keys[type] if isinstance(type, Array | Struct) else spell(type)

    def types(self) -> Json:
        return {
            key: self._array(type) if isinstance(type, Array) else self._struct(type)
            for type, key in self._keys.items()
        }

    def interfaces(self) -> Json:
        described = {}
        for existential, conformers in self._conformers.items():
            paths = _distinct(map(spell_qualified, conformers))
            described[spell_qualified(existential)] = {
                "type": self.name(existential),
                "size": self._structs(existential).size,
                "payload_offset": layout.EXISTENTIAL_VALUE_OFFSET,
                "tags": {path: tag for tag, path in enumerate(paths, 1)},
                "conformers": dict(zip(paths, map(self.name, conformers), strict=True)),
            }
        return dict(sorted(described.items()))

    def _array(self, array: Array) -> Json:
        return {
            "size": layout.size_of(array, self._structs),
            "align": layout.align_of(array, self._structs),
            "element": self.name(array.element),
            "count": array.count,
            "stride": layout.stride_of(array, self._structs),
        }

    def _struct(self, struct: Struct) -> Json:
        definition = self._structs(struct)
        described: Json = {"size": definition.size, "align": definition.align}
        if struct.decl == EXISTENTIAL:
            described["interface"] = spell_qualified(struct)
        for last in definition.members[-1:]:
            if isinstance(last.type, Array) and last.type.count is None:
                described["tail"] = {"offset": last.offset, "stride": layout.stride_of(last.type, self._structs)}
        described["members"] = [
            {"name": member.name, "type": self.name(member.type), "offset": member.offset, "size": member.size}
            for member in definition.members
        ]
        return described
