"""Puts reflection together, from facts on conditions, so that the same code serves a variant and a whole pack.

A record reads the variant only through `Host.cases`, and a pack holds it once for each way that its reads can go.
So a record reads little, and whatever grows with the program is a `Listing`.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any, TypeVar

from msgspec.structs import astuple, replace

from shaderbuild.compiler.cases import Passage, Table, extent, merged
from shaderbuild.compiler.diagrams import NEVER, Condition
from shaderbuild.compiler.emit.reflection import resources, stages, text, wgpu_features
from shaderbuild.compiler.emit.reflection.host import Host, Key, host_of
from shaderbuild.compiler.emit.reflection.overrides import Defaults, plain, unset_value
from shaderbuild.compiler.emit.reflection.text import Listing, Row
from shaderbuild.compiler.emit.reflection.type_table import TypeTable, shared_names
from shaderbuild.compiler.emit.reflection.types import Json
from shaderbuild.compiler.emit.spirv.features import version_name
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir.definitions import Header, Override, Structs, Variable
from shaderbuild.compiler.ir.program import EntryPoint, Program
from shaderbuild.compiler.ir.spelling import Speller, spell
from shaderbuild.compiler.ir.stage_io import STAGES
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BindingArray, Node

T = TypeVar("T")

SCHEMA = 1

_qualified = Speller(qualified=True)
_NOTHING = Program((), (), (), (), (), (), ())


def reflect(program: Program, structs: Structs, vulkan_features: tuple[str, ...]) -> bytes:
    """The reflection of a variant, as UTF-8 JSON."""
    return text.whole(_Reflector(host_of(program, structs, vulkan_features)).document())


def reflect_in_pieces(host: Host) -> list[Table[Passage]]:
    return text.in_pieces(host.cases, _Reflector(host).document)


def _words(words: Mapping[str, Condition]) -> Listing:
    return Listing(words.items(), lambda word: Row(word, word))


def _globals_in(node: object) -> Iterator[ex.Instance]:
    if isinstance(node, ex.Global):
        yield node.instance
    elif isinstance(node, Node | tuple):
        for part in node if isinstance(node, tuple) else astuple(node):
            yield from _globals_in(part)


class _Reflector(Speller):
    """As a speller, it calls overrides by their emitted names."""

    def __init__(self, host: Host) -> None:
        super().__init__()
        self._host, self._cases, self._structs = host, host.cases, host.structs
        self._variables = {key: extent(table) for key, table in host.variables.items()}
        self._overrides = {key: extent(table) for key, table in host.overrides.items()}
        self._table = TypeTable(
            host, [(resources.resource_type(each), when) for table in host.variables.values() for each, when in table]
        )
        self._shared = shared_names(
            (symbol(table[0][0].instance).written, extent(table))
            for tables in (host.headers, host.variables, host.overrides)
            for table in tables.values()
        )
        pairs = [pair for pairs in host.sampled.values() for pair in pairs.items()]
        self._unfiltered = merged(
            (sampler, when & where)
            for (texture, sampler), when in pairs
            for each, where in host.variables.get(texture, ())
            if resources.is_unfilterable(each)
        )
        self._filtered = merged(
            [(texture, when - self._unfiltered.get(sampler, NEVER)) for (texture, sampler), when in pairs]
        )
        self._visible: Mapping[tuple[Key, str | None], Condition] = merged(
            ((key, stage), when & reached)
            for entry, headers in host.headers.items()
            for stage, when in merged([(each.stage, when) for each, when in headers]).items()
            for key, reached in host.reached[entry].items()
        )

    def document(self) -> Json:
        host = self._host
        entries = [((place, key), when) for place, table in enumerate(host.entries) for key, when in table]
        from_code = [
            (each, when)
            for name, when in host.vulkan_features.items()
            for each in wgpu_features.of_vulkan_feature(name)
        ]
        return {
            "schema": SCHEMA,
            "entry_points": Listing(entries, lambda placed: Row(placed[0], self._entry_point(placed[1]))),
            "bindings": Listing(self._variables.items(), partial(self._bound, self._binding)),
            "immediates": Listing(self._variables.items(), partial(self._unbound, self._immediate)),
            "types": self._table.types(),
            "overrides": Listing(self._overrides.items(), partial(self._ranked, self._override)),
            "interfaces": self._table.interfaces(),
            "webgpu_features": _words(merged(self._union(resources.webgpu_features))),
            "wgpu_features": _words(merged([*self._union(wgpu_features.of_program), *from_code])),
            "vulkan_features": _words(host.vulkan_features),
            "spirv_version": version_name(lambda name: self._cases.holds(host.vulkan_features.get(name, NEVER))),
        }

    def expression(self, expression: ex.Expr) -> str:
        if isinstance(expression, ex.Global):
            return self._name(expression.instance)
        return super().expression(expression)

    def _the(self, table: Table[T]) -> T:
        chosen = self._cases.choose(table)
        assert chosen is not None
        return chosen

    def _emitted(self, instance: ex.Instance) -> tuple[str, bool]:
        """Its name in the outputs, and whether that is the written one, which nothing else has."""
        name, written = self._the(self._host.names[symbol(instance).key]), symbol(instance).written
        return name, name == written and not self._cases.holds(self._shared[written])

    def _name(self, instance: ex.Instance) -> str:
        if not instance.member:
            return self._the(self._host.names[symbol(instance).key])
        name, is_own = self._emitted(instance)
        return ".".join((instance.decl.name, *instance.member)) if is_own else name

    def _name_of(self, shown: Variable | Override) -> str:
        return self._name(shown.instance)

    def _naming(self, instance: ex.Instance) -> Json:
        name, is_own = self._emitted(instance)
        written = ".".join((instance.decl.name, *instance.member)) if instance.member else symbol(instance).written
        if is_own:
            return {"name": written, "emitted_name": name} if instance.member else {"name": name}
        qualified = ".".join((_qualified.applied(instance.decl, instance.args), *instance.member))
        return {"name": name, "written_name": written, "qualified_name": qualified}

    def _bound(self, describe: Callable[[Variable], object], key: Key) -> Row | None:
        variable = self._cases.choose(self._host.variables[key])
        if variable is None or variable.space == "immediate":
            return None
        return Row((variable.group, variable.binding, self._name_of(variable)), describe(variable))

    def _unbound(self, describe: Callable[[Variable], object], key: Key) -> Row | None:
        variable = self._cases.choose(self._host.variables[key])
        return Row(key, describe(variable)) if variable and variable.space == "immediate" else None

    def _ranked(self, describe: Callable[[Override], object], key: Key) -> Row | None:
        override = self._cases.choose(self._host.overrides[key])
        return Row((self._the(self._host.override_ranks[key]), key), describe(override)) if override else None

    def _union(self, words_of: Callable[[Program], Iterable[str]]) -> list[tuple[str, Condition]]:
        """`words_of` must give for a program all that it gives for the program's parts, and no more."""
        host = self._host
        parts: list[tuple[dict[str, Any], Condition]] = [
            *[({"extensions": (name,)}, when) for name, when in host.extensions.items()],
            *[({"variables": (each,)}, when) for table in host.variables.values() for each, when in table],
            *[
                ({"entry_points": (EntryPoint(each, (), (), ()),)}, when)
                for table in host.headers.values()
                for each, when in table
            ],
        ]
        return [(word, when) for part, when in parts for word in words_of(replace(_NOTHING, **part))]

    def _entry_point(self, key: Key) -> Json:
        host = self._host
        header = self._the(host.headers[key])
        variables = [each for each in host.reached[key].items() if each[0] in host.variables]
        overrides = [each for each in host.reached[key].items() if each[0] in host.overrides]
        return {
            **self._naming(header.instance),
            "stage": header.stage,
            **self._workgroup_size(header),
            **stages.options(header, self._structs),
            "inputs": stages.inputs(header, self._structs),
            "outputs": stages.outputs(header, self._structs),
            "bindings": Listing(variables, partial(self._bound, self._name_of)),
            "immediates": Listing(variables, partial(self._unbound, self._name_of)),
            "overrides": Listing(overrides, partial(self._ranked, self._name_of)),
            "sampled": Listing(host.sampled[key].items(), self._sampled),
        }

    def _workgroup_size(self, header: Header) -> Json:
        if not (sizes := header.workgroup_size):
            return {}
        missing, defaults = 3 - len(sizes), Defaults(self._overrides_in(sizes, {}).values())
        described: Json = {"workgroup_size": [*map(defaults.scalar, sizes), *[1] * missing]}
        settable = [None if isinstance(size, ex.Const) else self.expression(size) for size in sizes]
        return described | {"workgroup_size_overrides": settable + [None] * missing} if any(settable) else described

    def _overrides_in(self, node: object, found: dict[ex.Instance, Override]) -> dict[ex.Instance, Override]:
        """Each after those that it uses."""
        for instance in _globals_in(node):
            if instance not in found:
                override = self._the(self._host.overrides[symbol(instance).key])
                self._overrides_in(override.initializer, found)[instance] = override
        return found

    def _sampled(self, pair: tuple[Key, Key]) -> Row:
        texture, sampler = [self._name_of(self._the(self._host.variables[key])) for key in pair]
        return Row(pair, {"texture": texture, "sampler": sampler})

    def _visibility(self, variable: Variable) -> list[str]:
        key = symbol(variable.instance).key
        return [stage for stage in STAGES if self._cases.holds(self._visible.get((key, stage), NEVER))]

    def _filtering(self, key: Key) -> resources.Filtering:
        """As far as it concerns this texture or sampler."""
        holds = [self._cases.holds(each.get(key, NEVER)) for each in (self._unfiltered, self._filtered)]
        return resources.Filtering(*[frozenset([key] * each) for each in holds])

    def _binding(self, variable: Variable) -> Json:
        return {
            "group": variable.group,
            "binding": variable.binding,
            **self._naming(variable.instance),
            "type": self._table.name(resources.resource_type(variable)),
            **({"count": variable.type.count} if isinstance(variable.type, BindingArray) else {}),
            "visibility": self._visibility(variable),
            "layout": resources.binding_layout(variable, self._filtering(symbol(variable.instance).key), self._structs),
        }

    def _immediate(self, variable: Variable) -> Json:
        return {
            **self._naming(variable.instance),
            "type": self._table.name(variable.type),
            "size": layout.size_of(variable.type, self._structs),
            "visibility": self._visibility(variable),
        }

    def _override(self, override: Override) -> Json:
        id = self._the(self._host.override_ids[symbol(override.instance).key])
        described = {**self._naming(override.instance), "id": id, "type": spell(override.type)}
        if override.initializer is None:
            described["required"] = True
        elif isinstance(override.initializer, ex.Const):
            described["default"] = plain(override.initializer)
        else:
            described["unset"] = unset_value(override)
        return {**described, "key": described["name"] if override.id is None else str(override.id)}
