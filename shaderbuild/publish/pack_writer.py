"""Makes a pack from the plans of whole spaces, or from the outputs of single variants."""

from collections.abc import Iterable, Iterator, Mapping
from zlib import crc32

from shaderbuild.compiler.cases import Passage, Table, extent
from shaderbuild.compiler.diagrams import ALWAYS, Condition, Diagrams
from shaderbuild.compiler.link.packing.plans import Fragment, Module, Plan, Text
from shaderbuild.project.names import name_spellings, variant_name
from shaderbuild.publish.pack_data import Data, UnpackableError, checked_size, sealed, string, u32s
from shaderbuild.publish.pack_diagrams import DiagramWriter, shared_slots
from shaderbuild.publish.pack_spirv import FragmentWriter
from shaderbuild.runtime.axes import Axes, Value
from shaderbuild.runtime.pack_format import (
    HEADER,
    HEADER_SIZE,
    MAGIC,
    MOST_BITS,
    NAME,
    TEST_SIZE,
    VERSION,
    Kind,
    first_bits,
)

_LONGEST_JOINED = 256


class PipelineWriter:
    def __init__(self, data: Data, name: str, axes: Axes, diagrams: Diagrams, exists: Condition) -> None:
        """`axes` are those of `diagrams`."""
        if len(diagrams.tests) > MOST_BITS:
            raise UnpackableError(f"the axes of pipeline `{name}` take more than {MOST_BITS} bits to choose from")
        self._data, self._name, self._axes, self._exists = data, name, axes, exists
        self._listed = exists & diagrams.within
        self._diagram = DiagramWriter(data, diagrams).diagram
        self._parts: dict[str, list[tuple[int, Condition]]] = {NAME: [(self._name_plan(), ALWAYS)]}
        self._modules: list[tuple[str, list[Table[Fragment]], Condition]] = []
        self._slots: dict[tuple[tuple[Fragment, Condition], ...], Table[Fragment]] = {}

    def add(self, when: Condition, parts: Mapping[str, Plan | bytes]) -> None:
        """The parts of some variants, none of which has been given those before."""
        within = when & self._exists
        for part, plan in parts.items():
            if isinstance(plan, Module):
                slots = [self._slots.setdefault(tuple(each), each) for each in shared_slots(plan.slots, within)]
                self._modules += [(part, slots, when & extent(each)) for each in slots[:1]]
            else:
                self._parts.setdefault(part, []).append((self._text_plan(plan, within), when))

    def finish(self) -> bytes:
        """Its entry in the directory."""
        self._write_modules()
        parts = [string(part) + u32s([self._diagram(table, self._exists, int)]) for part, table in self._parts.items()]
        listed = self._data.block(b"".join(parts))
        exists = self._diagram([(listed, self._listed)], ALWAYS, int)
        axes = [
            string(axis) + u32s([len(values)]) + b"".join(map(_value, values)) for axis, values in self._axes.items()
        ]
        return b"".join([string(self._name), u32s([exists, listed, len(axes)]), *axes])

    def _text_plan(self, plan: Text | bytes, within: Condition) -> int:
        slots = (
            [[(Passage(plan), ALWAYS)]]
            if isinstance(plan, bytes)
            else shared_slots(_joined(plan.slots, within), within)
        )
        return self._data.block(u32s([Kind.BYTES, *[self._diagram(each, within, self._data.piece) for each in slots]]))

    def _write_modules(self) -> None:
        """Last, since their fragments share a vocabulary."""
        if not self._modules:
            return
        writer = FragmentWriter(self._data, {fragment for slot in self._slots for fragment, _ in slot})
        for part, slots, when in self._modules:
            within = when & self._exists
            diagrams = [self._diagram(each, within, writer.fragment) for each in slots]
            plan = self._data.block(u32s([Kind.SPIRV, writer.vocabulary, *diagrams]))
            self._parts.setdefault(part, []).append((plan, when))

    def _name_plan(self) -> int:
        if not self._axes:
            return self._text_plan(variant_name({}).encode(), ALWAYS)
        firsts = dict(zip(self._axes, first_bits(map(len, self._axes.values())), strict=False))
        axes = [
            u32s([firsts[axis], len(values)]) + b"".join([string(word) + string(exact) for word, exact in values])
            for axis, values in name_spellings(self._axes).items()
        ]
        return self._data.block(u32s([Kind.NAME]) + b"".join(axes))


class PackWriter:
    """The same pipelines in the same order give the same bytes."""

    def __init__(self) -> None:
        self._data = Data()

    def pipeline(self, name: str, axes: Axes, diagrams: Diagrams, exists: Condition) -> PipelineWriter:
        return PipelineWriter(self._data, name, axes, diagrams, exists)

    def whole(self, name: str, axes: Axes, diagrams: Diagrams, exists: Condition, parts: Mapping[str, Plan]) -> bytes:
        """Writes all of a pipeline or none of it, and gives its entry."""
        with self._data.all_or_nothing():
            writer = self.pipeline(name, axes, diagrams, exists)
            writer.add(ALWAYS, parts)
            return writer.finish()

    def finish(self, entries: Iterable[bytes]) -> bytes:
        """`entries` are what the writers of its pipelines finished with."""
        directory, tests = b"".join(entries), self._data.tests
        size = checked_size(HEADER_SIZE + len(directory) + TEST_SIZE * len(tests) + len(self._data.bytes))
        header = sealed(HEADER.pack(MAGIC, VERSION, size, len(directory), len(tests), crc32(directory)))
        return b"".join([header, directory, *tests, self._data.bytes])


def _joined(slots: Iterable[Table[Passage]], within: Condition) -> Iterator[Table[Passage]]:
    """Short neighbours that the same variants have become one piece."""
    held: list[tuple[Passage, Condition]] = []
    for slot in slots:
        possible = [each for each in slot if each[1].meets(within)]
        if len(held) == len(possible) == 1 and held[0][1] is possible[0][1] and len(held[0][0].text) < _LONGEST_JOINED:
            ((first, when),), ((second, _),) = held, possible
            text = first.text + (b"" if first.opens else second.lead) + second.text
            held = [(Passage(text, first.lead, second.opens), when)]
        elif possible:
            yield held
            held = possible
    yield held


def _value(value: Value) -> bytes:
    if isinstance(value, bool):
        return string("btrue" if value else "bfalse")
    return string(("s" if isinstance(value, str) else "i" if isinstance(value, int) else "f") + str(value))
