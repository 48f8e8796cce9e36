"""What a package manager can say about a package."""

from typing import Protocol

import msgspec


class Installed(msgspec.Struct, frozen=True):
    """A package, and where its modules are if no wesl.toml says."""

    folder: str
    root: str | None = None
    top: str | None = None
    """The package's own module, less its ending, if it lies outside the root."""
    bundles: tuple[tuple[str, str], ...] = ()
    """Subpaths, each with the file that it leads to. A `*` in both stands for the same text."""


class Skipped(msgspec.Struct, frozen=True):
    why: str
    is_provisional: bool = False
    """Whether it might be found next time, though no file changed."""


class Manager(Protocol):
    """One for each package, which it answers for."""

    def own_name(self) -> str | None: ...

    def listed(self) -> list[str]:
        """The names of its direct dependencies."""

    def find(self, package: str) -> Installed | Skipped: ...
