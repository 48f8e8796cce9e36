"""The two files that describe an output folder: index.json, and the state that an app reloads by."""

import json
import re
from collections import Counter
from collections.abc import Callable, Collection, Container, Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

from shaderbuild.compiler.targets import EVERY_TARGET, SOURCE_MAP, TARGETS
from shaderbuild.digest import digest
from shaderbuild.project.manifest import Pipeline
from shaderbuild.project.names import could_be_output
from shaderbuild.project.variants import Variant

INDEX_NAME = "index.json"

_PLAIN_ENTRY = re.compile(r"[A-Za-z0-9_]{1,64}")

Listed = tuple[Variant, Mapping[str, str]]
"""With the name of each of its files, by the key of the output."""


def file_names(stem: str, keys: Collection[str], endings: Mapping[str, str]) -> dict[str, str]:
    """An entry point's has its name in it, with a digest where that would not do on every file system."""
    if all(map(endings.__contains__, keys)):
        return {key: stem + endings[key] for key in keys}

    def name(key: str, is_plain: bool = True) -> str:
        target, _, entry = key.partition(":")
        if entry and not (is_plain and _PLAIN_ENTRY.fullmatch(entry)):
            entry = f"{''.join(_PLAIN_ENTRY.findall(entry)[:1])}-{digest(entry.encode()).hex()[:8]}"
        return stem + (f".{entry}" if entry else "") + (f".{key}" if key == SOURCE_MAP else endings[target])

    names = {key: name(key) for key in keys}
    if len(names) == len({each.lower() for each in names.values()}):
        return names
    counts = Counter(each.lower() for each in names.values())
    return {key: name(key, counts[each.lower()] == 1) for key, each in names.items()}


class EarlierFiles:
    """What a variant keeps when it fails, or is not asked for."""

    def __init__(self, read_index: Callable[[], bytes], owned: Container[str]) -> None:
        self._read_index = read_index
        self._owned = owned

    def of(self, stem: str, targets: Container[str] | None) -> dict[str, str]:
        """Like `file_names`. None stands for every target."""
        names = self._listed.get(stem, {}) | usual_names(stem, EVERY_TARGET)
        return {
            key: name
            for key, name in names.items()
            if name in self._owned and (targets is None or re.split("[:.]", key)[0] in targets)
        }

    @cached_property
    def _listed(self) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        for key, name in _files_in_index(self._read_index()):
            found.setdefault(name.partition(".")[0], {})[key] = name
        return found


def usual_names(stem: str, targets: Iterable[str]) -> dict[str, str]:
    """Those that are known before a variant is compiled."""
    return {target: stem + TARGETS[target].ending for target in targets if target in EVERY_TARGET}


def index_bytes(pipelines: Iterable[Pipeline], listed: Iterable[Listed]) -> bytes:
    """One variant to a line."""
    lines: dict[str, list[str]] = {}
    for variant, files in listed:
        entry = {"name": variant.name, "select": variant.select, "files": files}
        lines.setdefault(variant.pipeline, []).append("\n    " + json.dumps(entry))
    blocks = (
        f'\n  {json.dumps(pipeline.name)}: {{"axes": {json.dumps(pipeline.axes)}, '
        f'"variants": [{",".join(lines.get(pipeline.name, ()))}\n  ]}}'
        for pipeline in pipelines
    )
    return f'{{"schema": 1, "pipelines": {{{",".join(blocks)}\n}}}}\n'.encode()


def state_bytes(digests: Mapping[str, str]) -> bytes:
    files = ",\n".join(f'"{name}": "{digests[name]}"' for name in sorted(digests))  # Our names need no escapes.
    return f'{{"schema": 1, "files": {{\n{files}\n}}}}\n'.encode()


def outputs_in_state(data: bytes) -> set[str] | None:
    """None if it is damaged. Anyone could have written it, so only names that we could have made count."""
    files = _field(_parse(data), "files")
    return set(filter(could_be_output, files)) if files else None


def outputs_in_index(data: bytes) -> set[str]:
    return {name for _, name in _files_in_index(data)}


def _files_in_index(data: bytes) -> Iterator[tuple[str, str]]:
    for pipeline in _field(_parse(data), "pipelines").values():
        variants = pipeline.get("variants") if isinstance(pipeline, dict) else None
        for variant in variants if isinstance(variants, list) else ():
            files = _field(variant, "files").items()
            yield from ((key, name) for key, name in files if isinstance(name, str) and could_be_output(name))


def _parse(data: bytes) -> object:
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        return None


def _field(document: object, name: str) -> dict[str, Any]:
    value = document.get(name) if isinstance(document, dict) else None
    return value if isinstance(value, dict) else {}
