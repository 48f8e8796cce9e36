"""What a build tells its caller."""

import os
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

from shaderbuild.disk.facts import Facts

Severity = Literal["error", "warning"]


@dataclass(frozen=True, slots=True)
class Location:
    path: str
    """Absolute."""
    file: str
    """As reports spell it: relative to the manifest, with forward slashes."""
    line: int = 1
    column: int = 1
    width: int = 1
    excerpt: str | None = None
    """The text of the line."""


@dataclass(frozen=True, slots=True)
class Remark:
    message: str
    location: Location | None = None

    def __str__(self) -> str:
        at = self.location
        return f"{at.file}:{at.line}:{at.column}: {self.message}" if at else self.message


@dataclass(frozen=True, slots=True)
class Share:
    """The variants of one pipeline in which a diagnostic arises."""

    pipeline: str
    when: str
    """In the syntax of `require`."""
    count: int
    total: int
    exact: bool = True
    """If not, they are inferred from a sample, or `when` names only some of them."""


@dataclass(frozen=True, slots=True)
class Diagnostic:
    """An error or warning. One that belongs to no file has an empty `file`, and 0 for `line` and `column`."""

    severity: Severity
    code: str
    message: str
    location: Location | None = None
    remarks: tuple[Remark, ...] = ()
    variants: list[str] = field(default_factory=list, hash=False)
    shares: tuple[Share, ...] = ()
    """One for each pipeline with axes that has it."""

    @property
    def when(self) -> str | None:
        """The condition under which it arises, in the first such pipeline."""
        return self.shares[0].when if self.shares else None

    @property
    def file(self) -> str:
        return self.location.file if self.location else ""

    @property
    def line(self) -> int:
        return self.location.line if self.location else 0

    @property
    def column(self) -> int:
        return self.location.column if self.location else 0

    @property
    def notes(self) -> list[str]:
        return [str(remark) for remark in self.remarks]

    def as_json(self) -> dict[str, Any]:
        names = ("severity", "code", "message", "file", "line", "column", "notes", "variants")
        conditional = {"when": self.when, "shares": list(map(asdict, self.shares))} if self.shares else {}
        return {name: getattr(self, name) for name in names} | conditional

    def __getitem__(self, name: str) -> Any:
        return self.as_json()[name]


@dataclass(slots=True)
class Report:
    """One build. Its public fields are those of `as_json`, and can also be read as `report["ok"]`."""

    event: str = "build"
    seconds: float = 0.0
    variants: int = 0
    checked: list[str] = field(default_factory=list)
    specialized: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    removed: list[str] = field(default_factory=list)
    diagnostics: list[Diagnostic] = field(default_factory=list)
    reasons: list[str] = field(default_factory=list)
    """Why each thing was redone."""
    inputs: list[Path] = field(default_factory=list, repr=False)
    """For a depfile, when they were asked for."""
    started_ns: int = field(default=0, repr=False)
    facts: Facts | None = field(default=None, repr=False)
    """While these hold, the same build would do nothing and say the same. None if that cannot be promised."""
    aborted: bool = field(default=False, repr=False)
    seen: Facts | None = field(default=None, repr=False)
    """All that the build read or looked for, from which a depfile is made."""
    cache: str = field(default="", repr=False)

    @property
    def ok(self) -> bool:
        return not any(diagnostic.severity == "error" for diagnostic in self.diagnostics)

    @property
    def status(self) -> int:
        """The exit status of the command."""
        if self.aborted or any(diagnostic.code == "read_failed" for diagnostic in self.diagnostics):
            return 2
        return 0 if self.ok else 1

    def as_json(self) -> dict[str, Any]:
        names = ("event", "ok", "seconds", "variants", "checked", "specialized", "written", "removed")
        diagnostics = [diagnostic.as_json() for diagnostic in self.diagnostics]
        return {**{name: getattr(self, name) for name in names}, "diagnostics": diagnostics}

    def __getitem__(self, name: str) -> Any:
        return self.as_json()[name]


class BuildError(Exception):
    """A wrong manifest or option, or a failed read or write. Errors in shaders are in the report instead."""

    def __init__(self, *diagnostics: Diagnostic) -> None:
        super().__init__(*diagnostics)
        self.diagnostics = diagnostics

    @classmethod
    def of(cls, code: str, message: str, location: Location | None = None, *notes: str) -> "BuildError":
        return cls(Diagnostic("error", code, message, location, tuple(map(Remark, notes))))

    def __str__(self) -> str:
        return "\n".join(str(Remark(diagnostic.message, diagnostic.location)) for diagnostic in self.diagnostics)

    def as_report(self) -> Report:
        return Report(diagnostics=list(self.diagnostics), aborted=True)


def write_failed(path: str | Path, error: OSError) -> BuildError:
    return BuildError.of("write_failed", f"cannot write {path}: {error.strerror or error}")


def internal_error(error: BaseException) -> BuildError:
    """A fault of ours, in a line that says enough to find it."""
    if os.environ.get("SHADERBUILD_TRACEBACK"):
        import traceback

        traceback.print_exception(error)
    if isinstance(error, MemoryError):
        return BuildError.of("internal_error", "out of memory")
    where, frame = "", error.__traceback__
    while frame is not None:
        where = f" ({'/'.join(Path(frame.tb_frame.f_code.co_filename).parts[-2:])}:{frame.tb_lineno})"
        frame = frame.tb_next
    message = f"internal error: {type(error).__name__}: {str(error)[:300]}{where}"
    return BuildError.of(
        "internal_error", message, None, "this is a bug in shaderbuild; SHADERBUILD_TRACEBACK=1 says more"
    )
