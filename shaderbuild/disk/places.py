"""Where the manifest and the cache are. This is on the idle path."""

import os

MANIFEST_NAME = "shaderbuild.toml"
STATE_NAME = ".shaderbuild-state"
"""Marks an output folder."""
DEFAULT_CACHE = ".shaderbuild/cache.db"
PROGRAM_VARIABLES = ("PATH", "VULKAN_SDK", "SHADERBUILD_SPIRV_CROSS", "SHADERBUILD_SPIRV_OPT")
"""The environment by which outside programs are found."""


def ancestors(folder: str) -> list[str]:
    """A folder and all above it, nearest first."""
    found = [folder]
    while (parent := os.path.dirname(found[-1])) != found[-1]:
        found.append(parent)
    return found


def absolute(path: str | os.PathLike[str]) -> str:
    """With links resolved in its folder, so that `..` from there means what it does to the system."""
    folder, name = os.path.split(os.path.expanduser(path))
    return os.path.normpath(os.path.join(os.path.realpath(folder), name))


def joined(folder: str, written: str) -> str:
    """A path from a TOML file, which may have been written on another platform."""
    return os.path.normpath(os.path.join(folder, os.path.expanduser(written.replace("\\", "/"))))


def relative(path: str, base: str) -> str:
    if path.startswith(base + os.sep):
        return path[len(base) + 1 :].replace(os.sep, "/")
    try:
        return os.path.relpath(path, base).replace(os.sep, "/")
    except ValueError:  # On another drive.
        return path.replace(os.sep, "/")


def find_manifest(given: str | os.PathLike[str] | None) -> str | None:
    """The given file, the manifest in the given folder, or else the nearest from the current folder up."""
    if given is not None:
        given = os.path.expanduser(given)
        return absolute(os.path.join(given, MANIFEST_NAME) if os.path.isdir(given) else given)
    candidates = (os.path.join(folder, MANIFEST_NAME) for folder in ancestors(os.getcwd()))
    return next(filter(os.path.isfile, candidates), None)


def moved_cache(given: str | os.PathLike[str] | None) -> str | None:
    chosen = given or os.environ.get("SHADERBUILD_CACHE")
    return os.path.abspath(os.path.expanduser(chosen)) if chosen else None


def user_cache() -> str:
    import platformdirs

    return os.path.join(platformdirs.user_cache_dir("shaderbuild", appauthor=False), "cache.db")
