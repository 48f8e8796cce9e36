"""From a manifest's path to all that a build needs to know before it reads a shader."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace

from shaderbuild.compiler.targets import CODE_TARGETS, TARGETS
from shaderbuild.disk.files import FileView
from shaderbuild.disk.places import relative
from shaderbuild.project.discovery import is_inside
from shaderbuild.project.manifest import Manifest, Overrides, read_manifest
from shaderbuild.project.names import folder_name
from shaderbuild.project.packages import MAIN_PACKAGE, Dependency, Layout, WeslToml, find_packages, read_wesl_toml
from shaderbuild.project.report import BuildError
from shaderbuild.project.toml_file import TomlFile, suggestion
from shaderbuild.project.variants import Variant, variants_of


@dataclass(frozen=True, slots=True)
class Plan:
    manifest: Manifest
    made_from: tuple[str, Overrides]
    """The digest of the manifest's bytes, and what the command line replaces in it."""
    config: WeslToml | None
    """The wesl.toml beside the manifest."""
    layout: Layout
    variants: list[Variant]
    out: str

    def select(self, pipelines: Sequence[str]) -> list[Variant]:
        """The variants of some pipelines, or of all."""
        known = self.manifest.pipelines
        for name in pipelines:
            if name not in known:
                raise BuildError.of("unknown_pipeline", f"there is no pipeline `{name}`{suggestion(name, known)}")
        return [variant for variant in self.variants if not pipelines or variant.pipeline in pipelines]

    def targets(self, chosen: Sequence[str] | None) -> tuple[str, ...]:
        for name in chosen or ():
            if name not in TARGETS:
                raise BuildError.of("unknown_target", f"there is no target `{name}`{suggestion(name, CODE_TARGETS)}")
        wanted = chosen or self.manifest.targets
        return tuple(name for name, target in TARGETS.items() if name in wanted or not target.is_code)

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


def make_plan(view: FileView, path: str, out: str | None, overrides: Overrides, earlier: Plan | None) -> Plan:
    made_from, base = (view.read(path).fact.content, overrides), os.path.dirname(path)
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
        variants = earlier.variants
    else:
        variants = variants_of(manifest, layout.dependencies[MAIN_PACKAGE])
    return Plan(manifest, made_from, config, layout, variants, out)
