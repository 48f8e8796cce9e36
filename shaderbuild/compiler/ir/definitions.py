"""Concrete module-scope definitions: what a back end turns into one fragment each."""

from __future__ import annotations

from collections.abc import Callable
from typing import Literal, TypeAlias

from shaderbuild.compiler.ir.expressions import Const, Expr, Instance
from shaderbuild.compiler.ir.statements import Body, Filter
from shaderbuild.compiler.ir.types import Access, BindingArray, Node, Space, Struct, Texture, Type

Stage: TypeAlias = Literal["vertex", "fragment", "compute", "task", "mesh"]


class Io(Node, frozen=True):
    """The attributes of a stage's input or output, as written."""

    builtin: str = ""
    location: int | None = None
    blend_src: int | None = None
    interpolation: str = ""
    sampling: str = ""
    invariant: bool = False
    depth_mode: str = ""
    """`less` or `greater`, on `frag_depth`."""
    per_primitive: bool = False


class StructMember(Node, frozen=True):
    name: str
    type: Type
    offset: int
    size: int
    """The bytes that it takes: `@size` if written, else its type's."""
    written_align: int | None = None
    written_size: int | None = None
    io: Io | None = None


class StructDef(Node, frozen=True):
    """Has at least one member wherever a back end meets it."""

    struct: Struct
    members: tuple[StructMember, ...]
    size: int
    """With a runtime-sized array counted as one element."""
    align: int


class Parameter(Node, frozen=True):
    id: int
    name: str
    type: Type
    io: Io | None = None


class StageOptions(Node, frozen=True):
    """What an entry point's attributes say besides its stage and size."""

    early_depth_test: str = ""
    payload: Expr | None = None
    """The `task_payload` variable that a task shader fills and its mesh shaders read."""
    mesh_output: Expr | None = None
    """The workgroup variable that holds a mesh shader's vertices and primitives when it ends."""


class Header(Node, frozen=True):
    instance: Instance
    parameters: tuple[Parameter, ...]
    result: Type
    result_io: Io | None = None
    stage: Stage | None = None
    workgroup_size: tuple[Expr, ...] = ()
    """One to three constants or override-expressions, of one integer type."""
    filters: tuple[Filter, ...] = ()
    options: StageOptions | None = None


class Function(Node, frozen=True):
    header: Header
    body: Body


class Variable(Node, frozen=True):
    instance: Instance
    space: Space
    access: Access
    type: Type
    group: int | None = None
    binding: int | None = None
    initializer: Expr | None = None
    """In the private space: a constant or an override-expression."""
    memory: tuple[str, ...] = ()
    """`coherent` and `volatile`, as far as it has these attributes."""


class Override(Node, frozen=True):
    instance: Instance
    type: Type
    id: int | None = None
    initializer: Expr | None = None
    """A constant, or an expression over other overrides."""


class Constant(Node, frozen=True):
    """A `const` of the root module, for WGSL only. Its uses are folded, so nothing refers to it."""

    instance: Instance
    value: Const


class Alias(Node, frozen=True):
    """An `alias` of the root module, for WGSL only. Nothing refers to it."""

    instance: Instance
    type: Type


Definition: TypeAlias = StructDef | Function | Variable | Override | Constant | Alias

Structs: TypeAlias = Callable[[Struct], StructDef]
"""Looks a struct up. Each call becomes a dependency of the fragment being made, so ask only for what matters."""


def resource_access(variable: Variable) -> Access | None:
    """The access mode of a storage buffer or storage texture; None for any other variable."""
    type = variable.type.element if isinstance(variable.type, BindingArray) else variable.type
    if isinstance(type, Texture) and type.format:
        return "read_write" if type.access == "atomic" else type.access
    return variable.access if variable.space == "storage" else None
