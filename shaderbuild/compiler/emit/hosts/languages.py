"""The one table of host languages. It loads no emitter, since the manifest reads it too."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any, NamedTuple


class Language(NamedTuple):
    ending: str
    module: str
    """The one beside this that has its `bindings`."""
    targets: tuple[str, ...] = ("reflection",)
    """What the bindings of one variant are made from."""


LANGUAGES: Mapping[str, Language] = {
    "c": Language(".h", "c", ("spirv", "reflection")),
    "rust": Language(".rs", "rust"),
    "typescript": Language(".ts", "typescript"),
}


def host_bindings(
    language: Language, name: str, reflection: Any, spirv: bytes | None = None, axes: Any = None
) -> bytes:
    text: str = import_module(f"{__package__}.{language.module}").bindings(name, reflection, spirv, axes)
    return text.encode()
