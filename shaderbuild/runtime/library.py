"""Looks up built variants, in a pack or in an output folder."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Self

from shaderbuild.runtime.axes import Axes, Value, combination_of, listing, selection_of
from shaderbuild.runtime.errors import LibraryError, VariantNotFoundError
from shaderbuild.runtime.output_folder import OutputFolder
from shaderbuild.runtime.pack import Pack
from shaderbuild.runtime.shader import Shader
from shaderbuild.runtime.variants import ListedVariants, Variants, variants_of

_EXCLUDED = "the manifest or `--select` excludes this combination"


class Library:
    """The variants of a project's pipelines. Make one with `Library.open`."""

    def __init__(self, source: Pack | OutputFolder) -> None:
        self._opened: Pack | OutputFolder | None = source

    @classmethod
    def open(cls, path: str | PathLike[str]) -> Self:
        """Opens a pack or an output folder. It never writes to either."""
        path = Path(path)
        return cls(OutputFolder(path) if path.is_dir() else Pack(path))

    @property
    def pipelines(self) -> tuple[str, ...]:
        self._source.refresh()
        return tuple(self._source.axes)

    def axes(self, pipeline: str) -> dict[str, tuple[Value, ...]]:
        """Each axis with its values, in the manifest's order."""
        return dict(self._axes(pipeline))

    def variants(self, pipeline: str) -> ListedVariants | Variants:
        """The `select` of each variant, as a list. Beyond 65,536, as a sequence that makes each on demand."""
        return variants_of(self._axes(pipeline), self._source.combinations(pipeline))

    def get(self, pipeline: str, select: Mapping[str, object] | None = None) -> Shader:
        """One variant. An axis left out takes its first value.

        The shader holds its own bytes, all from one build, so it outlives later builds and the library.
        """
        select = select or {}
        axes = self._axes(pipeline)
        combination = combination_of(pipeline, axes, select)
        found = self._source.read(pipeline, combination)
        if found is None:
            values = ", ".join(
                f"{axis}={value!r}" + ("" if axis in select else " (left out, so its first value)")
                for axis, value in selection_of(axes, combination).items()
            )
            raise VariantNotFoundError(f"{_EXCLUDED} from pipeline {pipeline!r}: {values}")
        name, parts = found
        return Shader(f"{pipeline}/{name}", parts.get)

    def changed(self) -> list[tuple[str, dict[str, Value]]]:
        """The `(pipeline, select)` of each variant that was added or got new bytes since the last call, or since
        opening. It never waits for a build. A pack never changes."""
        source = self._source
        return [(pipeline, selection_of(source.axes[pipeline], number)) for pipeline, number in source.changed()]

    def close(self) -> None:
        if self._opened is not None:
            self._opened.close()
            self._opened = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    @property
    def _source(self) -> Pack | OutputFolder:
        if self._opened is None:
            raise LibraryError("the library is closed")
        return self._opened

    def _axes(self, pipeline: str) -> Axes:
        names = self.pipelines
        if pipeline not in names:
            known = f"the pipelines are {listing(names)}" if names else "the library is empty"
            raise VariantNotFoundError(f"there is no pipeline {pipeline!r}: {known}")
        return self._source.axes[pipeline]
