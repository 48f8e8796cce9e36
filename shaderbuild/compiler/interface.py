"""What the compiler is given and what it gives back. It touches no file itself."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol

import msgspec

from shaderbuild.compiler.dialects import DEFAULT_DIALECT
from shaderbuild.compiler.syntax.outline import Outline


class Sources(Protocol):
    """The modules of a project. Answers must not change between one `Compiler.begin` and the next.

    A module is named by its package and path: `package::fog`, `noise::simplex`, or `noise` for its package.wesl.
    """

    def outline(self, module: str) -> Outline | None:
        """None if there is no such module. For an unchanged file, return the same object: that is checked first."""

    def why_missing(self, module: str) -> tuple[str, ...]:
        """Notes for a module that is not there: a file in the wrong case, or the nearest name. No absolute paths."""

    def dependencies(self, package: str) -> Mapping[str, str]:
        """The packages that one can name: from the name that it uses to the first segment of their modules."""


@dataclass(frozen=True, slots=True)
class Request:
    """One variant. Strings are source text, read in `module`."""

    module: str
    entries: tuple[str, ...] | None = None
    """Each is `name` or `name<arguments>`."""
    features: frozenset[str] = frozenset()
    """Those that are true."""
    constants: tuple[tuple[str, str], ...] = ()
    generics: tuple[tuple[str, str], ...] = ()
    """Arguments for the entry points, by parameter name."""
    replacements: tuple[tuple[str, str], ...] = ()
    """The manifest's `set`."""
    conformances: tuple[tuple[str, tuple[str, ...]], ...] = ()
    flip_y: bool = False
    dialect: str = DEFAULT_DIALECT
    is_pipeline: bool = False
    """Whether the lack of an entry point deserves a warning."""


class Tokens(NamedTuple):
    """A place in a module, by token index in its file, with `end` excluded."""

    module: str
    at: int
    end: int


class Option(NamedTuple):
    """A place in the request, and so in the manifest or on the command line."""

    field: Literal["module", "entries", "constants", "generics", "replacements", "conformances"]
    key: str = ""
    """The entry's text, or the first of the pair."""


class Note(NamedTuple):
    message: str
    place: Tokens | Option | None = None


class Finding(NamedTuple):
    severity: Literal["error", "warning"]
    code: str
    message: str
    place: Tokens | Option
    notes: tuple[Note, ...] = ()


class Output(msgspec.Struct, frozen=True):
    recipe: bytes
    """A digest of all that the bytes are made from, so that unchanged outputs need not be linked."""
    link: Callable[[], bytes]
    """Call it before the next `Compiler.begin`, on the thread that compiles."""


class Compiled(msgspec.Struct, frozen=True):
    findings: tuple[Finding, ...]
    outputs: Mapping[str, Output] = msgspec.field(default_factory=dict)
    """By target. Empty after an error. A root without entry points has no SPIR-V."""
    features: frozenset[str] = frozenset()
    """Those that a reached `@if` mentions."""


class Work(msgspec.Struct, frozen=True):
    """What a build really did, cache hits left out."""

    checked: tuple[str, ...] = ()
    specialized: tuple[str, ...] = ()
    reasons: tuple[str, ...] = ()
    """A line for each of the above, such as `checked package::fog::density: its text changed`."""
