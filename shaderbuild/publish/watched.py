"""From what a build saw to the paths that a build tool can watch for it. This is on the idle path.

A build tool compares dates, and cannot wait for a file that does not exist. So such a file is watched through the
folder where it would appear, whose date changes with every name in it.
"""

import os
import stat
from collections.abc import Callable, Iterable
from typing import NamedTuple

from shaderbuild.disk.facts import ABSENT, SOURCE_ENDINGS, Facts
from shaderbuild.disk.places import ancestors

_NINJA_LOCK = ".ninja_lock"
_GENERATED_TREES = ("CMakeCache.txt", "meson-private")
_PROJECT_MARKS = (".git", ".hg", ".svn", "CMakeLists.txt", "meson.build", "Makefile", "package.json", "Cargo.toml")
_TEMPORARY_FOLDERS = ("TMPDIR", "TEMP", "TMP")


class Watched(NamedTuple):
    files: set[str]
    searched: set[str]
    """Folders that modules were looked for in."""
    lookouts: set[str]
    """Folders that only stand for something absent, such as a wesl.toml, or for a link."""
    warnings: list[str]


def watched(facts: Facts, more: Iterable[str], restless: dict[str, str], is_plain: Callable[[str], bool]) -> Watched:
    """`restless` are the folders that every run changes, each with why. To watch one would be to run for ever."""
    files = {fact.path for fact in facts.files if fact.content != ABSENT} | set(filter(os.path.isfile, more))
    listed = [fact for fact in facts.folders if fact.found is not None]
    searched = {fact.path for fact in listed if fact.asked != []}
    absent = [fact.path for fact in facts.files if fact.content == ABSENT]
    absent += [fact.path for fact in facts.folders if fact.found is None]
    lookouts = {next(filter(os.path.isdir, ancestors(os.path.dirname(path))), path) for path in absent}
    lookouts |= {fact.path for fact in listed}
    lookouts |= {os.path.dirname(fact.path) for fact in facts.links if os.path.islink(fact.path)}
    homes = set(map(os.path.dirname, files))
    shared = _shared_folders() - homes - {os.getcwd()}
    lookouts = {folder for folder in lookouts - searched if _is_private(folder, shared)}
    lookouts -= _above_the_project(files, shared)

    warnings = []
    above_files = {folder for home in homes for folder in ancestors(home)}
    # A folder on PATH may have a name that the build tool cannot read, and is not worth an error.
    lookouts = {folder for folder in lookouts if folder in above_files or is_plain(folder.replace(os.sep, "/"))}
    for folder in sorted(searched | lookouts):
        if why := restless.get(os.path.realpath(folder)) or _why_ninja_disturbs(folder):
            searched.discard(folder)
            lookouts.discard(folder)
            if folder in above_files and not _is_generated_tree(folder):
                warnings.append(f"a new shader or configuration file in {folder} will start no build: {why}")
    return Watched(files, searched, lookouts, warnings)


def _above_the_project(files: set[str], shared: set[str]) -> set[str]:
    """Configuration is sought up to the root of the disk, through folders that change for reasons of their own."""
    homes = {os.path.dirname(path) for path in files if path.endswith((*SOURCE_ENDINGS, ".toml"))}
    above, around_us = {folder for home in homes for folder in ancestors(home)}, ancestors(os.getcwd())
    tops = [*homes, *[folder for folder in around_us if folder in above][:1]]
    tops += [folder for folder in above if any(os.path.exists(os.path.join(folder, name)) for name in _PROJECT_MARKS)]
    private = {top for top in tops if _is_private(top, shared)}
    return {folder for folder in above if private.isdisjoint(ancestors(folder))}


def _why_ninja_disturbs(folder: str) -> str | None:
    if os.path.exists(os.path.join(folder, _NINJA_LOCK)):
        return "Ninja changes that folder at every run. Set `builddir` to another"
    return None


def _is_generated_tree(folder: str) -> bool:
    return any(os.path.exists(os.path.join(folder, name)) for name in _GENERATED_TREES)


def _shared_folders() -> set[str]:
    """Those that hold far more than the project, and change all the time."""
    tops = [os.path.expanduser("~"), *filter(None, map(os.environ.get, _TEMPORARY_FOLDERS))]
    return {folder for top in tops for folder in ancestors(os.path.realpath(top))}


def _is_private(folder: str, shared: set[str]) -> bool:
    try:
        return folder not in shared and not os.stat(folder).st_mode & stat.S_ISVTX
    except OSError:
        return False
