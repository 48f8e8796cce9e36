"""The names and layouts of the types that a host can meet."""

from collections import Counter
from collections.abc import Iterable
from functools import partial

from msgspec.msgpack import encode

from shaderbuild.compiler.cases import extent, merged, several
from shaderbuild.compiler.diagrams import NEVER, Condition
from shaderbuild.compiler.emit.reflection.host import Host
from shaderbuild.compiler.emit.reflection.text import Listing, Row
from shaderbuild.compiler.emit.reflection.types import Json
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir.spelling import Speller, qualified_name, spell, spell_qualified, written_name
from shaderbuild.compiler.ir.types import EXISTENTIAL, Array, DeclId, Struct, Type


class _ShortSpeller(Speller):
    """Leaves out a declaration's module unless its name is among the ambiguous ones."""

    def __init__(self, ambiguous: Iterable[str] = ()) -> None:
        super().__init__()
        self._ambiguous = frozenset(ambiguous)
        self.met: dict[tuple[str, str], None] = {}

    def decl(self, decl: DeclId) -> str:
        name, spelled = written_name(decl), super().decl(decl)
        self.met[name, decl.module] = None
        return qualified_name(decl) + spelled.removeprefix(name) if name in self._ambiguous else spelled


def _numbered(name: str, number: int) -> str:
    """Only closures can be spelled alike even with their modules."""
    return name if number == 1 else f"{name} #{number}"


def shared_names(claims: Iterable[tuple[str, Condition]]) -> dict[str, Condition]:
    """Where each name is claimed more than once."""
    claimed: dict[str, list[Condition]] = {}
    for name, when in claims:
        claimed.setdefault(name, []).append(when)
    return {name: several(conditions) for name, conditions in claimed.items()}


class TypeTable:
    """Every struct and array that the given types and the existentials hold, each after those in it."""

    def __init__(self, host: Host, roots: Iterable[tuple[Type, Condition]]) -> None:
        self._host, self._cases, self._structs = host, host.cases, host.structs
        self._where: dict[Array | Struct, Condition] = {}
        self._parts: dict[Array | Struct, dict[Array | Struct, Condition]] = {}
        self._collect([*roots, *[(each, extent(table)) for each, table in host.existentials.items()]])
        self._heights = self._cases.heights(self._where, self._parts)

        self._short: dict[Array | Struct, tuple[str, list[str]]] = {}
        met = list[tuple[tuple[str, str], Condition]]()
        for type, when in self._where.items():
            speller = _ShortSpeller()
            self._short[type] = speller.type(type), [name for name, _ in speller.met]
            met += [(each, when) for each in speller.met]
        self._ambiguous = shared_names([(name, when) for (name, _), when in merged(met).items()])
        self._twins = self._earlier_twins()

    def _collect(self, pending: list[tuple[Type, Condition]]) -> None:
        while wave := merged([(type, when) for type, when in pending if isinstance(type, Array | Struct)]):
            pending = []
            for type, when in wave.items():
                known = self._where.get(type, NEVER)
                for parts, where in self._cases.of(when - known, partial(self._parts_of, type), f"`{spell(type)}`"):
                    self._where[type], edges = known | when, self._parts.setdefault(type, {})
                    for part in parts:
                        edges[part] = edges.get(part, NEVER) | where
                        pending.append((part, where))

    def _parts_of(self, type: Array | Struct) -> list[Array | Struct]:
        if isinstance(type, Array):
            parts = [type.element]
        else:
            parts = [*[member.type for member in self._structs(type).members], *self._conformers(type)]
        return [each for each in parts if isinstance(each, Array | Struct)]

    def _conformers(self, type: Struct) -> tuple[Type, ...]:
        return self._cases.choose(self._host.existentials[type]) or () if type in self._host.existentials else ()

    def _earlier_twins(self) -> dict[Array | Struct, list[Condition]]:
        """For a type that is spelled like others even with modules, where each of those before it is."""
        repeated = Counter(short for short, _ in self._short.values())
        alike: dict[str, list[Condition]] = {}
        twins = {}
        for type in sorted([type for type, (short, _) in self._short.items() if repeated[short] > 1], key=encode):
            earlier = alike.setdefault(_ShortSpeller(self._short[type][1]).type(type), [])
            twins[type] = list(earlier)
            earlier.append(self._where[type])
        return twins

    def name(self, type: Type) -> str:
        if not isinstance(type, Array | Struct):
            return spell(type)
        name, met = self._short[type]
        if ambiguous := [each for each in met if self._cases.holds(self._ambiguous[each])]:
            name = _ShortSpeller(ambiguous).type(type)
        return _numbered(name, 1 + sum(map(self._cases.holds, self._twins.get(type, ()))))

    def types(self) -> Listing:
        return Listing(self._where.items(), self._type, "{}")

    def interfaces(self) -> Listing:
        return Listing(
            [(each, extent(table)) for each, table in self._host.existentials.items()], self._interface, "{}"
        )

    def _type(self, type: Array | Struct) -> Row:
        name, described = self.name(type), self._array(type) if isinstance(type, Array) else self._struct(type)
        return Row((self._cases.choose(self._heights[type]), name), described, name)

    def _interface(self, existential: Struct) -> Row:
        conformers, seen, paths = self._conformers(existential), Counter[str](), []
        for path in map(spell_qualified, conformers):
            seen[path] += 1
            paths.append(_numbered(path, seen[path]))
        described = {
            "type": self.name(existential),
            "size": self._structs(existential).size,
            "payload_offset": layout.EXISTENTIAL_VALUE_OFFSET,
            "tags": {path: tag for tag, path in enumerate(paths, 1)},
            "conformers": dict(zip(paths, map(self.name, conformers), strict=True)),
        }
        return Row((spell_qualified(existential), self.name(existential)), described, spell_qualified(existential))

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
