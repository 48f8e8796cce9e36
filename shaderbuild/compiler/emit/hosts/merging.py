"""Joins the reflections of a pipeline's variants into one, for bindings that serve them all."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import TypeAlias

from shaderbuild.compiler.emit.hosts.layout import Json, Value
from shaderbuild.digest import digest

Select: TypeAlias = Mapping[str, Value]

_ESSENTIAL: Mapping[str, Callable[[Json], object]] = {
    "entry_points": lambda each: (
        each["stage"],
        each.get("workgroup_size"),
        each["stage"] == "vertex" and each["inputs"],
    ),
    "bindings": lambda each: (
        each["group"],
        each["binding"],
        each["type"],
        each.get("count"),
        "buffer" in each["layout"],
    ),
    "immediates": lambda each: each["type"],
    "overrides": lambda each: (each["key"], each["type"]),
}
"""What a host must know of each kind of item. Two of one name that agree in it are the same."""
_KEPT_IF_AGREED = ("id", "required")


def merged(variants: Sequence[tuple[Select, Json]]) -> Json:
    """Where variants disagree about a name, each form is named for the axes that decide it: `Lights_COUNT_4`.

    `bindings_labels` and its like say, for each variant, what its names have become.
    """
    selects = [select for select, _ in variants]
    forms = [_type_forms(reflection) for _, reflection in variants]
    whole: Json = {"types": {}, "interfaces": {}, **{kind: {} for kind in _ESSENTIAL}}
    items: dict[str, list[dict[str, Json]]] = {kind: [] for kind in _ESSENTIAL}
    for (_, reflection), names in zip(variants, _labels(selects, forms), strict=True):
        for type, described in reflection["types"].items():
            if names[type] not in whole["types"]:
                whole["types"][names[type]] = made = _renamed(described, names)
                if "interface" in made:
                    interface = reflection["interfaces"][made["interface"]]
                    conformers = {path: names.get(held, held) for path, held in interface["conformers"].items()}
                    whole["interfaces"][names[type]] = {**interface, "type": names[type], "conformers": conformers}
                    made["interface"] = names[type]
        for kind, found in items.items():
            found.append({each["name"]: _renamed(each, names) for each in reflection[kind]})
    for kind, found in items.items():
        essentials = [{name: json.dumps(_ESSENTIAL[kind](each)) for name, each in own.items()} for own in found]
        whole[f"{kind}_labels"] = _labels(selects, essentials)
        for own, labels in zip(found, whole[f"{kind}_labels"], strict=True):
            for name, each in own.items():
                whole[kind][labels[name]] = _joined(whole[kind].get(labels[name]), {**each, "label": labels[name]})
        whole[kind] = list(whole[kind].values())
    return whole


def _type_forms(reflection: Json) -> dict[str, str]:
    """For each type, a text that is the same where its whole layout is."""
    forms: dict[str, str] = {}

    def form(type: str) -> str:
        if type not in forms and (described := reflection["types"].get(type)):
            interface = reflection["interfaces"].get(described.get("interface"), {})
            inner = [each["type"] for each in described.get("members", ())] + [described.get("element", "")]
            inner += interface.get("conformers", {}).values()
            forms[type] = digest(json.dumps([described, interface, [form(each) for each in inner]]).encode()).hex()
        return forms.get(type, type)

    return {type: form(type) for type in reflection["types"]}


def _labels(selects: Sequence[Select], forms: Sequence[Mapping[str, str]]) -> list[dict[str, str]]:
    """For each variant, what to call each name that it has a form of."""
    users: dict[str, list[tuple[Select, str]]] = {}
    for select, own in zip(selects, forms, strict=True):
        for name, form in own.items():
            users.setdefault(name, []).append((select, form))
    labels: dict[tuple[str, str], str] = {}
    taken = set(users)
    for name, having in users.items():
        deciding = _deciding_axes(having) if len({form for _, form in having}) > 1 else []
        for select, form in having:
            if (name, form) not in labels:
                label = "_".join([name, *(f"{axis}_{_word(select[axis])}" for axis in deciding)])
                while deciding and label in taken:
                    label += "_"
                taken.add(label)
                labels[name, form] = label
    return [{name: labels[name, form] for name, form in own.items()} for own in forms]


def _deciding_axes(having: Sequence[tuple[Select, str]]) -> list[str]:
    kept = list(having[0][0])
    for axis in list(kept):
        others, seen = [each for each in kept if each != axis], dict[str, str]()
        if all(seen.setdefault(repr([select[each] for each in others]), form) == form for select, form in having):
            kept = others
    return kept


def _word(value: Value) -> str:
    return (value.rpartition("::")[2] or "none") if isinstance(value, str) else json.dumps(value).replace("-", "minus")


def _renamed(described: Json, names: Mapping[str, str]) -> Json:
    made = dict(described)
    made |= {key: names.get(made[key], made[key]) for key in ("type", "element") if key in made}
    if "members" in made:
        made["members"] = [_renamed(member, names) for member in made["members"]]
    return made


def _joined(known: Json | None, item: Json) -> Json:
    """What is not essential stays only while all agree. Without `visibility`, no one layout serves a binding."""
    if known is None:
        return item
    joined = {key: value for key, value in known.items() if key not in _KEPT_IF_AGREED or item.get(key) == value}
    if "visibility" in known and known.get("layout") == item.get("layout"):
        joined["visibility"] = list(dict.fromkeys([*known["visibility"], *item["visibility"]]))
    else:
        joined.pop("visibility", None)
    return joined
