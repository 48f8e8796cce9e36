"""An incremental shader compiler and build daemon."""

TYPE_CHECKING = False  # Importing `typing` would slow every start.
if TYPE_CHECKING:
    from shaderbuild.engine.project import Project
    from shaderbuild.project.report import BuildError, Diagnostic, Report

__all__ = ["BuildError", "Diagnostic", "Project", "Report"]

_HOMES = {
    "BuildError": "project.report",
    "Diagnostic": "project.report",
    "Project": "engine.project",
    "Report": "project.report",
}


def __getattr__(name: str) -> object:
    """Import on first use, so that `shaderbuild.runtime` loads no compiler."""
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib import import_module

    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
