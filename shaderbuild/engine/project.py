"""The Python interface to a project."""

import os
import weakref
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Self

from shaderbuild.disk.places import MANIFEST_NAME, absolute, find_manifest, moved_cache
from shaderbuild.engine.engine import BuildOptions, Engine, LinkedVariant
from shaderbuild.project.plan import load_manifest
from shaderbuild.project.report import BuildError, Report

if TYPE_CHECKING:
    from shaderbuild.runtime.shader import Shader

__all__ = ["LinkedVariant", "Project", "require_manifest"]

AnyPath = str | os.PathLike[str]


class Project:
    """Each build reads the manifest and the sources as they then are, and reuses what earlier ones left in memory.

    Errors in shaders are in the report. A wrong manifest, or a failed read or write, raises `BuildError`.
    """

    def __init__(self, engine: Engine) -> None:
        self._engine = engine
        weakref.finalize(self, engine.workspace.close)

    @classmethod
    def load(cls, path: AnyPath | None = None, *, cache: AnyPath | None = None) -> Self:
        """`path` is a manifest or its folder. Without it, the nearest from the current folder up is taken."""
        engine = Engine(require_manifest(path), moved_cache(cache))
        load_manifest(engine.workspace.view, engine.manifest_path)
        return cls(engine)

    @property
    def manifest(self) -> Path:
        return Path(self._engine.manifest_path)

    def build(
        self,
        pipelines: Sequence[str] = (),
        *,
        out: AnyPath | None = None,
        targets: Sequence[str] | None = None,
        jobs: int = 1,
        validate: bool = False,
    ) -> Report:
        """With `jobs` above one, a long build starts workers, with `sys.executable`."""
        folder = None if out is None else absolute(out)
        return self._fresh().build(BuildOptions(_names(pipelines), folder, _names(targets), jobs, validate))

    def check(self, files: Sequence[AnyPath] = (), *, jobs: int = 1) -> Report:
        return self._fresh().check([absolute(file) for file in files], BuildOptions(jobs=jobs))

    def get(
        self, pipeline: str, select: Mapping[str, object] | None = None, *, targets: Sequence[str] | None = None
    ) -> "Shader":
        """Compiles one variant in this process, and writes no output. An axis left out takes its first value.

        Raises `VariantNotFoundError` as `Library.get` does, and `BuildError` if the variant has errors.
        """
        from shaderbuild.runtime.shader import Shader

        found = self._fresh().link_one(pipeline, select or {}, BuildOptions(targets=_names(targets)))
        return Shader(f"{pipeline}/{found.name}", found.data.get)

    def link_all(
        self,
        consume: Callable[[LinkedVariant], None],
        pipelines: Sequence[str] = (),
        *,
        targets: Sequence[str] | None = None,
    ) -> Report:
        """Gives each variant that compiles to `consume`, in manifest order and on another thread. Writes no output."""
        return self._fresh().link_all(consume, BuildOptions(_names(pipelines), targets=_names(targets)))

    def close(self) -> None:
        """Lets go of the cache file and of what is held in memory."""
        self._engine.workspace.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _fresh(self) -> Engine:
        self._engine.workspace.view.begin()
        return self._engine


def require_manifest(given: AnyPath | None) -> str:
    path = find_manifest(given)
    if path is None:
        message = f"there is no {MANIFEST_NAME} in {os.getcwd()} or above it"
        raise BuildError.of("no_manifest", message, None, "`shaderbuild init` starts a project; --manifest names one")
    return path


def _names(given: Sequence[str] | None) -> tuple[str, ...]:
    return (given,) if isinstance(given, str) else tuple(given or ())
