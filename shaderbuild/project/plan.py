"""From a manifest's path to all that a build needs to know before it reads a shader."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from shaderbuild import limits
from shaderbuild.compiler.targets import CODE_TARGETS, TARGETS
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import relative
from shaderbuild.project.discovery import is_inside
from shaderbuild.project.manifest import Manifest, Overrides, read_manifest
from shaderbuild.project.names import folder_name
from shaderbuild.project.packages import MAIN_PACKAGE, Dependency, Layout, WeslToml, find_packages, read_wesl_toml
from shaderbuild.project.report import BuildError
from shaderbuild.project.spaces import PipelineSpace, spaces_of
from shaderbuild.project.toml_file import TomlFile, suggestion
from shaderbuild.project.variants import Variant, refuse_too_many, variants_of


@dataclass(frozen=True, slots=True)
class Plan:
    manifest: Manifest
    made_from: tuple[str, Overrides, tuple[str, ...]]
    """The digest of the manifest's bytes, what the command line replaces in it, and the pipelines that it slices."""
    config: WeslToml | None
    """The wesl.toml beside the manifest."""
    layout: Layout
    spaces: Mapping[str, PipelineSpace]
    listed: dict[str, list[Variant]]
    """The variants of each pipeline, once they have been asked for."""
    out: str

    def pipelines(self, names: Sequence[str]) -> list[PipelineSpace]:
        """Some pipelines, or all."""
        for name in names:
            if name not in self.spaces:
                message = f"there is no pipeline `{name}`{suggestion(name, self.spaces)}"
                raise BuildError.of("unknown_pipeline", message)
        return [each for name, each in self.spaces.items() if not names or name in names]

    def select(self, names: Sequence[str]) -> list[Variant]:
        """The variants of some pipelines, or of all."""
        refuse_too_many(self.manifest, pipelines := self.pipelines(names))
        return [variant for each in pipelines for variant in self.variants_of(each.pipeline.name)]

    def variants_of(self, pipeline: str) -> list[Variant]:
        if pipeline not in self.listed:
            self.listed[pipeline] = variants_of(self.manifest, self.spaces[pipeline])
        return self.listed[pipeline]

    @property
    def variants(self) -> list[Variant]:
        """All that an output folder can hold."""
        names = [name for name, each in self.spaces.items() if each.count <= limits.VARIANTS]
        return [variant for name in names for variant in self.variants_of(name)]

    def targets(self, chosen: Sequence[str] | None) -> tuple[str, ...]:
        known = [*CODE_TARGETS, *self.manifest.tools]
        for name in chosen or ():
            if name not in TARGETS and name not in known:
                message = f"there is no target `{name}`{suggestion(name, known)}"
                raise BuildError.of("unknown_target", message, None, f"the targets are: {', '.join(known)}")
        wanted = chosen or self.manifest.targets
        return (
            *[name for name in known if name in wanted],
            *[name for name, each in TARGETS.items() if not each.is_code],
        )

    def refuse_to_write_among_sources(self) -> None:
        out = os.path.realpath(self.out)
        for root in map(os.path.realpath, self.layout.roots.values()):
            top = relative(root, out).partition("/")[0] if is_inside(root, out) else None
            if root == out or (top and top in map(folder_name, self.manifest.pipelines)):
                message = f"outputs would be written among the sources in {relative(root, self.layout.base)}"
                location = self.manifest.file.location(("project", "out")) if self.out == self.manifest.out else None
                raise BuildError.of("wrong_value", message, location, "give the outputs a folder of their own")


def load_manifest(view: FileView, path: str) -> Manifest:
    return read_manifest(TomlFile(view.read(path), os.path.dirname(path)))


def make_plan(
    view: FileView, path: str, out: str | None, overrides: Overrides, earlier: Plan | None, wanted: Sequence[str] = ()
) -> Plan:
    sliced = tuple(wanted) if overrides.select else ()
    made_from, base = (view.read(path).fact.content, overrides, sliced), os.path.dirname(path)
    if earlier and earlier.made_from == made_from:
        manifest = earlier.manifest
    else:
        manifest = overrides.applied_to(load_manifest(view, path))
    config = read_wesl_toml(view, base, base)
    root = manifest.root or (config.root if config else os.path.join(base, "shaders"))
    if not view.is_folder(root):
        message = f"the root folder {relative(root, base)} does not exist or cannot be read"
        file, key = (
            (config.file, config.root_key) if config and not manifest.root else (manifest.file, ("project", "root"))
        )
        raise BuildError.of("missing_folder", message, file.location(key))
    dependencies = {name: Dependency(folder, manifest.file) for name, folder in manifest.dependencies.items()}
    out = out or manifest.out
    layout = replace(find_packages(view, base, root, config, dependencies), ignored=frozenset({out, manifest.out}))
    if earlier and earlier.manifest is manifest and earlier.layout == layout:
        spaces, listed = earlier.spaces, earlier.listed
    else:
        spaces, listed = spaces_of(manifest, layout.dependencies[MAIN_PACKAGE], sliced), {}
    return Plan(manifest, made_from, config, layout, spaces, listed, out)
