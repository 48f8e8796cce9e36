"""Puts a variant's reflection together."""

import json
from collections import Counter
from collections.abc import Iterable

from shaderbuild.compiler.emit.reflection import resources, stages
from shaderbuild.compiler.emit.reflection.overrides import Defaults, plain, unset_value
from shaderbuild.compiler.emit.reflection.types import Json, TypeTable
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import layout
from shaderbuild.compiler.ir.definitions import Override, Structs, Variable
from shaderbuild.compiler.ir.program import EntryPoint, Program
from shaderbuild.compiler.ir.spelling import Speller, spell
from shaderbuild.compiler.ir.stage_io import STAGES
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BindingArray

SCHEMA = 1

_OF_LONG_RECORDS = ("inputs", "members", "tags")
_one_line = json.JSONEncoder(ensure_ascii=False, check_circular=False).encode
_qualified = Speller(qualified=True)


def reflect(program: Program, structs: Structs, vulkan_features: tuple[str, ...]) -> bytes:
    """The reflection of a variant, as UTF-8 JSON."""
    return (_layout(_Reflector(program, structs).document(vulkan_features), "") + "\n").encode()


def _layout(value: object, indent: str) -> str:
    """JSON with a line for each binding, member, input and so on."""
    inner = indent + "  "
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return "[\n" + ",\n".join(inner + _layout(item, inner) for item in value) + f"\n{indent}]"
    if isinstance(value, dict) and value and (len(indent) < 4 or not value.keys().isdisjoint(_OF_LONG_RECORDS)):
        fields = (f"{inner}{_one_line(key)}: {_layout(item, inner)}" for key, item in value.items())
        return "{\n" + ",\n".join(fields) + f"\n{indent}}}"
    return _one_line(value)


class _Reflector(Speller):
    """As a speller, it calls overrides by their emitted names."""

    def __init__(self, program: Program, structs: Structs) -> None:
        super().__init__()
        self._program = program
        self._structs = structs
        self._names = dict(program.names)
        self._defaults = Defaults(program.overrides)
        self._bound = sorted(
            (variable for variable in program.variables if variable.space != "immediate"),
            key=lambda variable: (variable.group, variable.binding, self._name(variable.instance)),
        )
        self._immediates = [variable for variable in program.variables if variable.space == "immediate"]
        self._table = TypeTable(
            map(resources.resource_type, (*self._bound, *self._immediates)), program.existentials, structs
        )
        self._reached = [{variable.instance for variable in entry.variables} for entry in program.entry_points]
        named = [
            *(entry.header.instance for entry in program.entry_points),
            *(variable.instance for variable in program.variables),
            *(override.instance for override in program.overrides),
        ]
        self._written = Counter(symbol(instance).written for instance in named)

    def document(self, vulkan_features: Iterable[str]) -> Json:
        program = self._program
        filtering = resources.filtering(program)
        return {
            "schema": SCHEMA,
            "entry_points": list(map(self._entry_point, program.entry_points, self._reached)),
            "bindings": [self._binding(variable, filtering) for variable in self._bound],
            "immediates": list(map(self._immediate, self._immediates)),
            "types": self._table.types(),
            "overrides": list(map(self._override, program.overrides, program.override_ids)),
            "interfaces": self._table.interfaces(),
            "webgpu_features": resources.webgpu_features(program),
            "vulkan_features": sorted(vulkan_features),
        }

    def expression(self, expression: ex.Expr) -> str:
        return self._name(expression.instance) if isinstance(expression, ex.Global) else super().expression(expression)

    def _name(self, instance: ex.Instance) -> str:
        return self._names[symbol(instance).key]

    def _naming(self, instance: ex.Instance) -> Json:
        name, written = self._name(instance), symbol(instance).written
        if name == written and self._written[written] == 1:
            return {"name": name}
        qualified = _qualified.applied(instance.decl, instance.args)
        return {"name": name, "written_name": written, "qualified_name": qualified}

    def _entry_point(self, entry: EntryPoint, reached: set[ex.Instance]) -> Json:
        header = entry.header
        described = {**self._naming(header.instance), "stage": header.stage}
        if sizes := header.workgroup_size:
            missing = 3 - len(sizes)
            described["workgroup_size"] = [*map(self._defaults.scalar, sizes), *[1] * missing]
            settable = [None if isinstance(size, ex.Const) else self.expression(size) for size in sizes]
            if any(settable):
                described["workgroup_size_overrides"] = settable + [None] * missing
        return {
            **described,
            "inputs": stages.inputs(header, self._structs),
            "outputs": stages.outputs(header, self._structs),
            "bindings": [self._name(each.instance) for each in self._bound if each.instance in reached],
            "immediates": [self._name(each.instance) for each in self._immediates if each.instance in reached],
            "overrides": [self._name(each.instance) for each in entry.overrides],
            "sampled": [{"texture": self._names[a], "sampler": self._names[b]} for a, b in entry.sampled],
        }

    def _visibility(self, variable: Variable) -> list[str]:
        entries = zip(self._program.entry_points, self._reached, strict=True)
        users = {entry.header.stage for entry, reached in entries if variable.instance in reached}
        return [stage for stage in STAGES if stage in users]

    def _binding(self, variable: Variable, filtering: resources.Filtering) -> Json:
        return {
            "group": variable.group,
            "binding": variable.binding,
            **self._naming(variable.instance),
            "type": self._table.name(resources.resource_type(variable)),
            **({"count": variable.type.count} if isinstance(variable.type, BindingArray) else {}),
            "visibility": self._visibility(variable),
            "layout": resources.binding_layout(variable, filtering, self._structs),
        }

    def _immediate(self, variable: Variable) -> Json:
        return {
            **self._naming(variable.instance),
            "type": self._table.name(variable.type),
            "size": layout.size_of(variable.type, self._structs),
            "visibility": self._visibility(variable),
        }

    def _override(self, override: Override, id: int) -> Json:
        described = {**self._naming(override.instance), "id": id, "type": spell(override.type)}
        if override.initializer is None:
            described["required"] = True
        elif isinstance(override.initializer, ex.Const):
            described["default"] = plain(override.initializer)
        else:
            described["unset"] = unset_value(override)
        return {**described, "key": described["name"] if override.id is None else str(override.id)}
