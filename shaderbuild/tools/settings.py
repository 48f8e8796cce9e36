"""What a build wants done after the link. It loads nothing, since every build asks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from shaderbuild.compiler.targets import DEFAULT_SHADER_MODEL, TRANSLATED, WITH_POSITIONS
from shaderbuild.project.manifest import Manifest
from shaderbuild.project.report import Location
from shaderbuild.project.toml_positions import KeyPath
from shaderbuild.project.tools import Tool, for_compiler


@dataclass(frozen=True, slots=True)
class Settings:
    optimize: bool = False
    debug: bool = False
    shader_model: str = DEFAULT_SHADER_MODEL
    tools: Mapping[str, Tool] = field(default_factory=dict)
    folder: str = ""
    """The manifest's, in which its tools run."""
    locate: Callable[[KeyPath], Location] | None = None

    @classmethod
    def of(cls, manifest: Manifest) -> "Settings":
        file = manifest.file
        return cls(manifest.optimize, manifest.debug, manifest.shader_model, manifest.tools, file.folder, file.location)

    def is_derived(self, target: str) -> bool:
        """Whether an outside program makes it."""
        return target in TRANSLATED or target in self.tools or (target == "spirv" and self.optimize)

    def go_past_the_link(self, targets: Sequence[str]) -> bool:
        return self.debug or any(map(self.is_derived, targets))

    def to_check(self, targets: Sequence[str]) -> tuple[str, ...]:
        """The compiler's targets that these are made from."""
        return for_compiler(targets, self.tools, self.shader_model)

    def to_compile(self, targets: Sequence[str]) -> tuple[str, ...]:
        if not self.go_past_the_link(targets):
            return tuple(targets)
        needed = self.to_check([*targets, "reflection"])
        return tuple(WITH_POSITIONS.get(each, each) for each in needed) if self.debug else needed
