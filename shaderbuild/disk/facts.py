"""What a build saw of the file system, in a form that is quick to check again. This is on the idle path."""

import os
import stat
import sys
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from shaderbuild import limits
from shaderbuild.digest import digest

SOURCE_ENDINGS = (".wesl", ".wgsl")
"""In order of preference."""
ABSENT = "absent"
_RECENT_NS = 2_100_000_000
"""FAT keeps times to two seconds."""
_HAS_CHANGE_TIME = sys.platform != "win32"
"""There `st_ctime` is the time of creation, so an edit that keeps size and mtime shows only in the bytes."""


class FileFact(NamedTuple):
    path: str
    signature: str
    """Empty if the file was too recent for its signature to prove anything."""
    content: str
    """The digest of its bytes, or why they could not be read."""


class FolderFact(NamedTuple):
    path: str
    asked: list[str] | None
    """The names that were looked for, or None if the whole listing mattered."""
    found: list[str] | None
    """None if the folder could not be listed."""


class LinkFact(NamedTuple):
    path: str
    real: str
    """With every link in it followed."""


class Facts(NamedTuple):
    files: list[FileFact]
    folders: list[FolderFact]
    outputs: list[FileFact]
    links: Sequence[LinkFact] = ()


class Reading(NamedTuple):
    fact: FileFact
    data: bytes | None


def signature(status: os.stat_result) -> str:
    return f"{status.st_size:x} {status.st_mtime_ns:x} {status.st_ctime_ns:x} {status.st_ino:x}"


def signature_of(path: str) -> str | None:
    try:
        return signature(os.stat(path))
    except (OSError, ValueError):
        return None


def read_source(path: str) -> Reading:
    """The signature is taken first, so that a write during the read shows as a change next time."""
    try:
        now = time.time_ns()
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return Reading(FileFact(path, "", ABSENT), None)
        recent = max(status.st_mtime_ns, status.st_ctime_ns) > now - _RECENT_NS
        proof = signature(status) if _HAS_CHANGE_TIME and not recent else ""
        if status.st_size > limits.FILE_BYTES:  # It may be an outside program, whose changes must still show.
            return Reading(FileFact(path, proof, f"too large, {signature(status)}"), None)
        with open(path, "rb") as file:
            data = file.read()
    except (FileNotFoundError, NotADirectoryError, ValueError):
        return Reading(FileFact(path, "", ABSENT), None)
    except OSError as error:
        return Reading(FileFact(path, "", error.strerror or "unreadable"), None)
    return Reading(FileFact(path, proof, digest(data).hex()), data)


def read_output(path: str) -> FileFact:
    try:
        status = os.stat(path)
        if not stat.S_ISREG(status.st_mode):
            return FileFact(path, "", "not a file")
        with open(path, "rb") as file:
            return FileFact(path, signature(status), digest(file.read()).hex())
    except OSError:
        return FileFact(path, "", ABSENT)


def list_folder(path: str) -> frozenset[str] | None:
    """The names in a folder that could be a module, or a folder of them."""
    try:
        names = os.listdir(path)
    except (OSError, ValueError):
        return None
    return frozenset(name for name in names if name[0] != "." and ("." not in name or _could_be_source(name)))


def _could_be_source(name: str) -> bool:
    return name.lower().endswith(SOURCE_ENDINGS)


def folder_fact(path: str, asked: list[str] | None, listing: frozenset[str] | None) -> FolderFact:
    if listing is None:
        return FolderFact(path, asked, None)
    return FolderFact(path, asked, sorted(listing if asked is None else listing.intersection(asked)))


def source_holds(fact: FileFact) -> bool:
    return signature_of(fact.path) == fact.signature or read_source(fact.path).fact.content == fact.content


def folder_holds(fact: FolderFact) -> bool:
    return folder_fact(fact.path, fact.asked, list_folder(fact.path)) == fact


def link_holds(fact: LinkFact) -> bool:
    return os.path.realpath(fact.path) == fact.real


def inputs_hold(facts: Facts) -> bool:
    return (
        all(map(source_holds, facts.files))
        and all(map(folder_holds, facts.folders))
        and all(map(link_holds, facts.links))
    )


def from_lists(files: list[Any], folders: list[Any], outputs: list[Any], links: list[Any]) -> Facts:
    """Facts that have been through JSON."""
    return Facts(
        list(map(FileFact._make, files)),
        list(map(FolderFact._make, folders)),
        list(map(FileFact._make, outputs)),
        list(map(LinkFact._make, links)),
    )


def output_holds(fact: FileFact) -> bool:
    return signature_of(fact.path) == fact.signature or read_output(fact.path).content == fact.content
