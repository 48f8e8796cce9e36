"""Names that no target can take for its own.

Each of the author's gets a trailing `_`, which no keyword, built-in or macro of MSL, HLSL or GLSL has. None of ours do.
"""

import re

from shaderbuild.tools.spirv.module import Module

_RESERVED_START = re.compile(r"$|\d|gl_|GL_|webgl_|spv|SPIRV_|sb_")
_LONGEST = 100
"""WebGL allows 1,024 characters, and some names are joined."""


def plain(name: str) -> str:
    """ASCII, with no `_` at either end or beside another."""
    escaped = re.sub(r"[^\x00-\x7f]", lambda found: f"_u{ord(found[0]):04x}_", name)
    words = "_".join(re.findall(r"[A-Za-z0-9]+", escaped[:_LONGEST]))
    return f"v{words}" if _RESERVED_START.match(f"{words}_" if words else "") else words


class Scope:
    def __init__(self) -> None:
        self._taken: set[str] = set()

    def claim(self, stem: str, ending: str) -> str:
        name, number = stem + ending, 1
        while name in self._taken:
            name, number = f"{stem}{(number := number + 1)}{ending}", number
        self._taken.add(name)
        return name


def rename(module: Module) -> None:
    """Equal names are told apart too, or SPIRV-Cross would declare only one of two structs that look alike."""
    scopes: dict[tuple[int, ...], Scope] = {}
    for key, name in module.names.items():
        if key[:-1] not in scopes:
            scopes[key[:-1]] = Scope()
        module.names[key] = scopes[key[:-1]].claim(plain(name), "_")
