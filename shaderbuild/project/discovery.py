"""From files to the modules that they are."""

import os
import re
from collections.abc import Iterable, Iterator
from dataclasses import replace

from shaderbuild.disk.facts import ABSENT, SOURCE_ENDINGS
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import STATE_NAME, relative
from shaderbuild.project.packages import MAIN_PACKAGE, Layout
from shaderbuild.project.report import BuildError
from shaderbuild.project.wesl_toml import WESL_TOML, WeslToml

_GLOB_PARTS = {"**/": "(?:.*/)?", "**": ".*", "*": "[^/]*", "?": "[^/]"}
_NAMEABLE = re.compile(r"[^\W\d][\w.-]*")
"""By a manifest, if not by an import."""


def pin(view: FileView, layout: Layout, paths: Iterable[str]) -> tuple[Layout, list[str]]:
    """Give each of some files a module, whatever it is called and wherever it is."""
    pinned: dict[str, str] = {}
    for path in dict.fromkeys(paths):
        if view.read(path).fact.content == ABSENT:
            why = "it is a folder" if os.path.isdir(path) else "there is no such file"
            raise BuildError.of("read_failed", f"cannot read {relative(path, layout.base)}: {why}")
        module, is_natural = _module_of(layout, path)
        while module in pinned or (not is_natural and _is_taken(view, layout, module)):
            module += "_"
        pinned[module] = path
    return replace(layout, pinned=pinned), list(pinned)


def is_inside(path: str, folder: str) -> bool:
    return path.startswith(os.path.join(folder, ""))


def _module_of(layout: Layout, path: str) -> tuple[str, bool]:
    """Its name, and whether that is the one that an import would find it by."""
    homes = [
        (package, spelling)
        for package, root in layout.roots.items()
        for spelling in (root, os.path.realpath(root))
        if is_inside(path, spelling)
    ]
    package, root = max(homes, key=lambda home: len(home[1]), default=(MAIN_PACKAGE, os.path.dirname(path)))
    stem, ending = os.path.splitext(relative(path, root))
    if homes and stem == "package":
        return package, True
    written = stem.split("/")
    segments = [segment if _NAMEABLE.fullmatch(segment) else _identifier(segment) for segment in written]
    segments[:-1] = [segment.replace(".", "_") for segment in segments[:-1]]
    return "::".join((package, *segments)), bool(homes) and segments == written and ending in SOURCE_ENDINGS


def _identifier(text: str) -> str:
    return re.sub(r"^(?=\d)", "m", re.sub(r"\W", "_", text, flags=re.ASCII))


def _is_taken(view: FileView, layout: Layout, module: str) -> bool:
    package, *segments = module.split("::")
    folder = os.path.join(layout.roots[package], *segments[:-1])
    return any(view.has(folder, segments[-1] + ending) for ending in SOURCE_ENDINGS)


def project_files(layout: Layout, config: WeslToml | None) -> list[str]:
    """Every source file of the main package, as its wesl.toml narrows them."""
    others = {os.path.realpath(root) for package, root in layout.roots.items() if package != MAIN_PACKAGE}
    files = list(_walk(layout.roots[MAIN_PACKAGE], others | set(map(os.path.realpath, layout.ignored))))
    if config is None:
        return files
    include, exclude = _matcher(config.include or ("**",)), _matcher(config.exclude)
    names = ((path, relative(path, config.file.folder)) for path in files)
    return [path for path, name in names if include.fullmatch(name) and not exclude.fullmatch(name)]


def _walk(root: str, skipped: set[str]) -> Iterator[str]:
    skipped.add(os.path.realpath(root))
    for folder, subfolders, files in os.walk(root, followlinks=True):
        if folder != root and (
            WESL_TOML in files or STATE_NAME in files
        ):  # Another package, or another build's output.
            subfolders.clear()
            continue
        visible = [name for name in sorted(subfolders) if name[0] != "." and name != "node_modules"]
        subfolders.clear()
        for name in sorted(visible, key=lambda name: os.path.islink(os.path.join(folder, name))):
            if (real := os.path.realpath(os.path.join(folder, name))) not in skipped:
                skipped.add(real)
                subfolders.append(name)
        present = set(files)
        for name in sorted(files):
            stem, ending = os.path.splitext(name)
            is_displaced = ending == ".wgsl" and f"{stem}.wesl" in present
            path = os.path.join(folder, name)
            if name[0] != "." and ending in SOURCE_ENDINGS and not is_displaced and os.path.isfile(path):
                yield path


def _matcher(globs: Iterable[str]) -> re.Pattern[str]:
    """A glob that matches a folder matches all that is in it."""
    patterns = []
    for glob in globs:
        patterns.append(_pattern(glob.replace("\\", "/").removeprefix("./").rstrip("/")) + "(?:/.*)?")
    return re.compile("|".join(patterns))


def _pattern(glob: str) -> str:
    pattern = ""
    for part in re.findall(r"\*\*/?|\[[^]]+\]|\{[^{}]*\}|.", glob):
        if part[0] == "{" and len(part) > 1:
            pattern += f"(?:{'|'.join(map(_pattern, part[1:-1].split(',')))})"
        elif part[0] == "[" and len(part) > 1:
            is_negated = part[1] in "!^" and len(part) > 3
            ranges = re.findall(r"(.)(?:-(.))?", part[1 + is_negated : -1])
            members = "".join(f"{re.escape(low)}-{re.escape(max(low, high))}" for low, high in ranges)
            pattern += f"[^/{members}]" if is_negated else f"[{members}]"
        else:
            pattern += _GLOB_PARTS.get(part, re.escape(part))
    return pattern
