"""The one table of dialects: who will read the output. It loads no compiler, since the manifest reads it too."""

from collections.abc import Mapping
from typing import NamedTuple


class Dialect(NamedTuple):
    is_for_browsers: bool = False
    """Uniformity is as the WGSL spec has it, and an extension that no browser has is an error."""
    is_lenient: bool = False
    """What wgpu accepts beyond WGSL is allowed, and the output enables only what its modules did."""


DIALECTS: Mapping[str, Dialect] = {
    "native": Dialect(),
    "webgpu": Dialect(is_for_browsers=True),
    "wgpu": Dialect(is_lenient=True),
}

DEFAULT_DIALECT = "native"

BROWSER_NOTE = "the dialect is `webgpu`; `native` and `wgpu` allow this"
LENIENCY_NOTE = "the dialect `wgpu` allows this"
"""For each error that a lenient dialect does not have."""
