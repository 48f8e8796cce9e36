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
    "reflection": Target(".json", "reflection", is_code=False),
}
"""In the order that `index.json` lists them."""

EVERY_TARGET = tuple(TARGETS)
CODE_TARGETS = tuple([name for name, target in TARGETS.items() if target.is_code])
