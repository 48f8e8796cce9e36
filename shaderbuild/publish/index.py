"""The two files that describe an output folder: index.json, and the state that an app reloads by."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from shaderbuild.compiler.targets import TARGETS
from shaderbuild.project.manifest import Pipeline
from shaderbuild.project.names import could_be_output
from shaderbuild.project.variants import Variant

INDEX_NAME = "index.json"

Listed = tuple[Variant, tuple[str, ...]]


def index_bytes(pipelines: Iterable[Pipeline], listed: Iterable[Listed]) -> bytes:
    """One variant to a line."""
    lines: dict[str, list[str]] = {}
    for variant, targets in listed:
        files = {target: variant.stem + TARGETS[target].ending for target in targets}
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
    found = set()
    for pipeline in _field(_parse(data), "pipelines").values():
        variants = pipeline.get("variants") if isinstance(pipeline, dict) else None
        for variant in variants if isinstance(variants, list) else ():
            found |= {name for name in _field(variant, "files").values() if isinstance(name, str)}
    return set(filter(could_be_output, found))


def _parse(data: bytes) -> object:
    try:
        return json.loads(data)
    except (ValueError, RecursionError):
        return None


def _field(document: object, name: str) -> dict[str, Any]:
    value = document.get(name) if isinstance(document, dict) else None
    return value if isinstance(value, dict) else {}
