"""Whose an output folder is, and which names in it are one file."""

import contextlib
import json
import os
import sys
from collections.abc import Collection, Sequence

import msgspec

from shaderbuild.disk.atomic import write_if_changed
from shaderbuild.disk.places import STATE_NAME, relative
from shaderbuild.project.report import BuildError
from shaderbuild.publish.index import outputs_in_state

OWNER_NAME = ".shaderbuild-owner"
"""Holds the path from the folder to its manifest, where the folder cannot have that as an attribute.

An attribute is better: the files are then the same wherever they are built, and a copy of them is nobody's.
"""
_ATTRIBUTE = "user.shaderbuild.manifest"
_NAMED_IN_A_MESSAGE = 5


def refuse_other_manifest(folder: str, manifest: str) -> None:
    """A folder is free if it names no owner, if its owner is gone, or if its state file has been deleted."""
    recorded = _recorded(folder)
    if not recorded or not os.path.exists(os.path.join(folder, STATE_NAME)):
        return
    owner = os.path.normpath(os.path.join(os.path.realpath(folder), recorded))
    if os.path.isfile(owner) and not os.path.samefile(owner, manifest):
        message = f"the output folder {folder} holds what another manifest built: {owner}"
        advice = f"give each manifest a folder of its own, or delete {STATE_NAME} in this one to take it over"
        raise BuildError.of("output_collision", message, None, advice)


def claim(folder: str, manifest: str) -> None:
    path = relative(os.path.realpath(manifest), os.path.realpath(folder))
    if _recorded(folder) == path:
        return
    marker = os.path.join(folder, OWNER_NAME)
    if sys.platform == "linux" and not os.path.exists(marker):
        with contextlib.suppress(OSError):
            return os.setxattr(folder, _ATTRIBUTE, os.fsencode(path))
    with contextlib.suppress(OSError):  # A read-only folder may be up to date all the same.
        write_if_changed(marker, os.fsencode(path))


def _recorded(folder: str) -> str | None:
    with contextlib.suppress(OSError), open(os.path.join(folder, OWNER_NAME), "rb") as file:
        return file.read().decode(errors="surrogateescape")
    if sys.platform == "linux":
        with contextlib.suppress(OSError):
            return os.fsdecode(os.getxattr(folder, _ATTRIBUTE))
    return None


def digests_in_state(data: bytes) -> dict[str, str] | None:
    """Of its outputs. None if it is damaged."""
    names = outputs_in_state(data)
    if names is None:
        return None
    files = json.loads(data)["files"]
    return {name: str(files[name]) for name in names}


class _Pipeline(msgspec.Struct):
    axes: dict[str, msgspec.Raw]
    variants: list[msgspec.Raw]


class _Index(msgspec.Struct):
    schema: int
    pipelines: dict[str, _Pipeline]


def is_index(data: bytes) -> bool:
    """Whether it is one of ours, and not just any file called index.json."""
    try:
        msgspec.json.decode(data, type=_Index)
    except (msgspec.DecodeError, RecursionError):
        return False
    return True


def is_other_document(data: bytes) -> bool:
    """Tells another tool's index.json, written over ours, from damage to ours."""
    try:
        document = msgspec.json.decode(data)
    except (msgspec.DecodeError, RecursionError):
        return False
    return isinstance(document, dict | list) and bool(document) and "pipelines" not in document


def collision(paths: Sequence[str]) -> BuildError:
    notes = [f"and {path}" for path in paths[1:_NAMED_IN_A_MESSAGE]]
    if len(paths) > _NAMED_IN_A_MESSAGE:
        notes.append(f"and {len(paths) - _NAMED_IN_A_MESSAGE} more")
    message = f"{paths[0]} is in the place of an output, and shaderbuild did not write it"
    return BuildError.of("output_collision", message, None, *notes, "move it away, or build into another folder")


def respelled(folder: str, dropped: Sequence[str], outputs: Collection[str]) -> dict[str, str]:
    """From dropped names to the outputs that are the same files, on a disk that ignores case or through links."""
    if not dropped:
        return {}
    parents = {name.partition("/")[0] for name in (*dropped, *outputs)}
    identities = {parent: _identity(os.path.join(folder, parent)) for parent in parents}

    def place(name: str) -> tuple[object, str]:
        parent, _, leaf = name.partition("/")
        return identities[parent], leaf.lower()

    kept = {place(name): name for name in outputs}
    pairs = ((name, kept[place(name)]) for name in dropped if place(name) in kept)
    prefix = os.path.join(folder, "")
    return {old: new for old, new in pairs if (found := _identity(prefix + old)) and found == _identity(prefix + new)}


def respell(folder: str, old: str, new: str) -> None:
    """Give a file the case that the index will have for it, which matters once it is shipped to another system."""
    prefix, (old_parent, old_leaf), (parent, leaf) = os.path.join(folder, ""), old.split("/"), new.split("/")
    for before, after in ((old_parent, parent), (f"{parent}/{old_leaf}", f"{parent}/{leaf}")):
        if before != after and before.lower() == after.lower() and not os.path.islink(prefix + before):
            with contextlib.suppress(OSError):
                os.rename(prefix + before, prefix + after)


def _identity(path: str) -> tuple[int, int] | None:
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_dev, status.st_ino
