"""Reads a pipeline's `require` and `variants`, which say which combinations of its axes exist."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from shaderbuild.project.formulas import Formula, FormulaError, parse
from shaderbuild.project.names import Value
from shaderbuild.project.settings import Setting
from shaderbuild.project.toml_file import TomlFile, kind_of, spelled, suggestion
from shaderbuild.project.toml_positions import KeyPath


class Restrictions(NamedTuple):
    required: tuple[Formula, ...] = ()
    listed: tuple[Mapping[str, int], ...] | None = None
    """For each entry of `variants`, the positions of the values that it gives, by axis."""
    named: frozenset[str] = frozenset()
    """The settings that `require` mentions."""


def by_name(settings: tuple[Setting, ...]) -> dict[str, Setting]:
    """Of two with one name, the axis."""
    return {setting.name: setting for setting in sorted(settings, key=lambda setting: setting.is_axis)}


def read_restrictions(
    file: TomlFile, at: KeyPath, settings: tuple[Setting, ...]
) -> tuple[tuple[Setting, ...], Restrictions]:
    """What `variants` names becomes an axis, if it was none."""
    if not all(setting.values for setting in settings):  # That has been reported.
        return settings, Restrictions()
    listed, required, named = None, list[Formula](), set[str]()
    if (entries := file.get((*at, "variants"), list)) is not None:
        if not entries:
            file.error("empty_axis", "`variants` is empty, which leaves no variants", (*at, "variants"))
        before = by_name(settings)
        known = dict(before)
        listed = tuple([_entry(file, (*at, "variants", number), known, before) for number in range(len(entries))])
        kept = [known[each.name] if before[each.name] is each else each for each in settings]
        settings = (*kept, *[each for name, each in known.items() if name not in before])
    for number in range(len(file.get((*at, "require"), list) or ())):
        if (text := file.get((*at, "require", number), str)) is not None:
            try:
                formula, names = parse(text, by_name(settings))
            except FormulaError as error:
                file.error(error.code, str(error), (*at, "require", number))
            else:
                required.append(formula)
                named |= names
    return settings, Restrictions(tuple(required), listed, frozenset(named))


def _entry(file: TomlFile, at: KeyPath, known: dict[str, Setting], written: Mapping[str, Setting]) -> dict[str, int]:
    positions = {}
    for name in file.keys(at):
        here, value = (*at, name), file.value((*at, name))
        if name not in known and isinstance(value, bool) and name.isidentifier():
            known[name] = Setting("features", name, (False,), True, here)
        if (setting := known.get(name)) is None:
            note = "only a feature can go without a value under `features`, `constants`, `generics` or `set`"
            message = f"this pipeline has no axis `{name}`{suggestion(name, known)}"
            file.error("unknown_axis", message, here, note, of_key=True)
        elif not isinstance(value, Value) or (setting.table == "features" and not isinstance(value, bool)):
            wanted = "true or false" if setting.table == "features" else "one value"
            file.error("wrong_value", f"`{name}` must be {wanted} here, not {kind_of(value)}", here)
        elif spelled(value) in (spellings := [spelled(each) for each in setting.values]):
            positions[name], known[name] = spellings.index(spelled(value)), replace(setting, is_axis=True)
        elif name in written and written[name].is_axis:
            file.error("wrong_value", f"`{name}` is never {spelled(value)}: it is {setting.listing()}", here)
        else:
            positions[name] = len(setting.values)
            known[name] = replace(setting, values=(*setting.values, value), is_axis=True)
    return positions
