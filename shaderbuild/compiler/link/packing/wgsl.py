"""The WGSL of every variant."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import partial

from shaderbuild.compiler.cases import Passage, Table, merged, table_of
from shaderbuild.compiler.check.scope import directives, modules
from shaderbuild.compiler.diagrams import ALWAYS, Condition
from shaderbuild.compiler.emit.wgsl.filters import diagnostics
from shaderbuild.compiler.emit.wgsl.fragment import WgslFragment
from shaderbuild.compiler.emit.wgsl.linker import between_holes, hides_local, without_id
from shaderbuild.compiler.ir.expressions import Instance
from shaderbuild.compiler.ir.extensions import directives_for
from shaderbuild.compiler.link.back_ends.wgsl import place_of
from shaderbuild.compiler.link.enables import written_in
from shaderbuild.compiler.link.graph import describe
from shaderbuild.compiler.link.packing.linking import Linking
from shaderbuild.compiler.link.packing.plans import Text
from shaderbuild.compiler.link.pieces import wgsl_piece


def plan(linking: Linking) -> Text:
    places = merged([((place_of(item, unit), item), when) for item, unit, when in linking.present if unit.definition])
    definitions: list[list[Table[bytes]]] = []
    helpers = list[tuple[str, Condition]]()
    for place, item in sorted(places, key=lambda each: each[0]):
        pieces = linking.scope.ask(wgsl_piece, item, places[place, item])
        forms = [(piece.fragment, when) for piece, when in pieces if piece.fragment]
        if isinstance(item, Instance) and (lost := linking.lost_ids.get(item)):
            forms = [each for form, when in forms for each in ((form, when - lost), (without_id(form), when & lost))]
        definitions.append(_definition(linking, forms, describe(item)))
        helpers += [(helper, when) for fragment, when in forms for helper in fragment.helpers]
    slots = [_passages(each, b"") for each in _directives(linking)]
    slots += [_passages([(helper.encode(), when)], b"\n") for helper, when in sorted(merged(helpers).items())]
    slots += [_passages(each, b"" if at else b"\n") for own in definitions for at, each in enumerate(own)]
    return Text(slots)


def _passages(texts: Table[bytes], lead: bytes) -> Table[Passage]:
    return [(Passage(text, lead), when) for text, when in texts]


def _directives(linking: Linking) -> Iterator[Table[bytes]]:
    ask = linking.scope.ask
    ((root, _),), ((dialect, _),) = ask(modules.root_module, None, ALWAYS), ask(modules.dialect, None, ALWAYS)
    if dialect.is_lenient:
        enabled = list(written_in(linking.scope, linking.modules).items())
    else:
        enabled = [(name, when) for needed, when in linking.extensions.items() for name in directives_for([needed])]
    for name, when in sorted(merged(enabled).items()):
        yield [(f"enable {name};\n".encode(), when)]
    filters = [(diagnostics(each), when) for each, when in ask(directives.filters_of, root, ALWAYS)]
    yield table_of([("".join([f"{each};\n" for each in lines]).encode(), when) for lines, when in filters if lines])


def _definition(linking: Linking, forms: Table[WgslFragment], about: str) -> list[Table[bytes]]:
    """Its text, cut wherever a name varies. The forms share slots."""
    slots: list[list[tuple[bytes, Condition]]] = [[]]
    for fragment, within in forms:
        tables = [linking.names.get(each.key) or [(each.name, ALWAYS)] for each in fragment.symbols]
        if all(
            len(table) == 1 and table[0][0] == each.name for table, each in zip(tables, fragment.symbols, strict=True)
        ):
            slots[0].append((fragment.text, within))
            continue
        for hiding, when in linking.cases.of(within, partial(_hiding, linking, fragment, tables), about):
            for number, table in enumerate(_cut(linking, fragment, tables, hiding, when)):
                slots += [[]] * (number == len(slots))
                slots[number] += table
    return [slots[0], *map(table_of, slots[1:])]


def _hiding(linking: Linking, fragment: WgslFragment, tables: Sequence[Table[str]]) -> list[str]:
    return [
        name
        for table, symbol in zip(tables, fragment.symbols, strict=True)
        for name, when in table
        if hides_local(fragment, symbol, name) and linking.cases.holds(when)
    ]


def _cut(
    linking: Linking, fragment: WgslFragment, tables: Sequence[Table[str]], hiding: Sequence[str], when: Condition
) -> Iterator[Table[bytes]]:
    names = [
        [(name.encode(), both) for name, where in table if linking.cases.possible(both := where & when)]
        for table in tables
    ]
    text, *rest = between_holes(fragment, hiding)
    for (_, index), after in zip(fragment.holes, rest, strict=True):
        if len(names[index]) == 1:
            text += names[index][0][0] + after
        else:
            yield [(text, when)]
            yield names[index]
            text = after
    yield [(text, when)]
