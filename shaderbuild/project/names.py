"""Names for pipelines' folders and variants' files: readable, stable, and legal on every platform."""

import json
import re
from collections.abc import Mapping, Sequence

from shaderbuild.digest import digest

Value = bool | int | float | str

_READABLE_LENGTH = 64
_DEVICES = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_PLAIN = re.compile(r"[A-Za-z0-9_][A-Za-z0-9_-]*")
_VARIANT_FILE = r"(default|[A-Za-z0-9_-]+-[0-9a-f]{8,16})(\.[A-Za-z0-9_-]+){1,3}"
_OURS = re.compile(rf"({_PLAIN.pattern})/({_VARIANT_FILE}|bindings\.(h|rs|ts))")


def folder_name(pipeline: str) -> str:
    if _PLAIN.fullmatch(pipeline) and len(pipeline) <= _READABLE_LENGTH and not _DEVICES.fullmatch(pipeline):
        return pipeline
    return _with_digest(_word(pipeline) or "pipeline", pipeline)


def variant_name(select: Mapping[str, Value]) -> str:
    """Depends on this variant's values alone, so not on its neighbours or on the order of the axes.

    The words can be the same for two variants, or differ only in case. The digest after them tells those apart.
    """
    if not select:
        return "default"
    pairs = sorted(select.items())
    words = (_words(axis, value) for axis, value in pairs)
    return _with_digest("-".join(filter(None, words)) or "base", json.dumps(pairs))


def name_spellings(axes: Mapping[str, Sequence[Value]]) -> dict[str, list[tuple[str, str]]]:
    """By axis in a name's order, what each value adds to the name's words and to the text that its digest is of."""
    names = sorted(axes)
    return {
        axis: [
            (_words(axis, value), f"{', ' if index else '['}{json.dumps([axis, value])}{']' * (axis == names[-1])}")
            for value in axes[axis]
        ]
        for index, axis in enumerate(names)
    }


def could_be_output(path: str) -> bool:
    """Whether a path from an old index is one that we could have made, and so one that stays in the folder."""
    match = _OURS.fullmatch(path)
    return match is not None and not _DEVICES.fullmatch(match[1])


def _words(axis: str, value: Value) -> str:
    if isinstance(value, bool):
        return _word(axis) if value else ""
    word = _word(str(value))
    return word if word[:1].isupper() else f"{_word(axis)}_{word or 'none'}"


def _word(text: str) -> str:
    last_segments = re.sub(r"\w+::", "", re.sub(r"^-", "minus_", text[:1000]))
    return "_".join(re.findall(r"[A-Za-z0-9]+", last_segments))


def _with_digest(readable: str, exact: str) -> str:
    digits = 16 if len(readable) > _READABLE_LENGTH else 8  # Many variants can share a name that was cut short.
    return f"{readable[:_READABLE_LENGTH].rstrip('-_')}-{digest(exact.encode()).hex()[:digits]}"
