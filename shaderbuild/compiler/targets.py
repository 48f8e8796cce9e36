"""The one table of targets. It loads no compiler, since the manifest and the command line read it too."""

from collections.abc import Mapping
from typing import NamedTuple


class Target(NamedTuple):
    ending: str
    back_end: str
    """The module in `link/back_ends` that makes it. Only a build that asks for the target imports that."""
    is_code: bool = True
    """Whether users choose it. A project always gets the others."""


TARGETS: Mapping[str, Target] = {
    "wgsl": Target(".wgsl", "wgsl"),
    "spirv": Target(".spv", "spirv"),
    "msl": Target(".metal", "translated"),
    "hlsl": Target(".hlsl", "translated"),
    "glsl": Target(".glsl", "translated"),
    "glsl-es": Target(".essl", "translated"),
    "reflection": Target(".json", "reflection", is_code=False),
}
"""In the order that `index.json` lists them."""

TRANSLATED = tuple([name for name, target in TARGETS.items() if target.back_end == "translated"])
"""The compiler gives SPIR-V for each entry point, and an outside program does the rest."""
EVERY_TARGET = tuple([name for name in TARGETS if name not in TRANSLATED])
"""All that the compiler finishes by itself."""
DEFAULT_TARGETS = tuple([name for name in EVERY_TARGET if TARGETS[name].is_code])
CODE_TARGETS = (*DEFAULT_TARGETS, *TRANSLATED)

SHADER_MODELS: Mapping[str, str] = {"6.0": "hlsl", "5.1": "hlsl-5.1"}
"""What the compiler is asked for in place of `hlsl`. The first is the default."""
DEFAULT_SHADER_MODEL = next(iter(SHADER_MODELS))
WITH_POSITIONS: Mapping[str, str] = {"wgsl": "wgsl-marked", "spirv": "spirv-marked"}
"""What it is asked for under `debug`."""
BACK_ENDS: Mapping[str, str] = {
    **{name: target.back_end for name, target in TARGETS.items()},
    **dict.fromkeys(SHADER_MODELS.values(), "translated"),
    **dict.fromkeys(WITH_POSITIONS.values(), "marked"),
}
"""Of all that it can be asked for."""

SOURCE_MAP = "wgsl.map"
"""The key of that output. A target's is its name, or `target:entry` if it has a file for each entry point."""


def output_key(target: str, entry: str | None) -> str:
    return target if entry is None else f"{target}:{entry}"
