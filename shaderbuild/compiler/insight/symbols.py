"""What names stand for, in terms that outlast an edit elsewhere."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Literal, NamedTuple, TypeAlias

from shaderbuild.compiler.intrinsics.evaluate import ConstError
from shaderbuild.compiler.intrinsics.overloads import NoOverload
from shaderbuild.compiler.ir.expressions import Expr
from shaderbuild.compiler.ir.types import DeclId, Type
from shaderbuild.compiler.query.database import TooDeep
from shaderbuild.compiler.query.problems import Failure
from shaderbuild.compiler.syntax.outline import Kind

Role: TypeAlias = Kind | Literal["method", "field", "parameter", "let", "generic", "module", "feature", "enumerant"]

FEATURES = "@features"
"""The module that features are said to be in."""


def if_possible() -> suppress:
    """Code that is being typed is full of errors. The build reports them, and here they only cost an answer."""
    return suppress(Failure, ConstError, NoOverload, TooDeep, RecursionError)


class Symbol(NamedTuple):
    """All that shares one is renamed together: overloads, an interface's method and its impls, branches of `@if`."""

    decl: DeclId
    """Without a name for a module, and without a module for what is built in."""
    part: str = ""
    """The name of a field or a local, or `<T>` for a generic parameter."""
    local: int | None = None
    """The token that first declares it."""

    @property
    def is_in_source(self) -> bool:
        return bool(self.decl.module) and not self.decl.module.startswith("@")


class Occurrence(NamedTuple):
    at: int
    symbol: Symbol
    role: Role
    declares: bool = False
    target: DeclId | None = None
    """The very overload, or the member of the very impl, where that is known."""
    type: Type | None = None
    """Of a value, or the type that is named."""
    spelled: str = ""
    """That type, with the names of the generic parameters around it."""
    value: Expr | None = None
    holder: Type | None = None
    """What a field is taken from."""
    assumed: Mapping[str, bool] | None = None
    """The features under which it means this."""

    @property
    def decl(self) -> DeclId:
        return self.target or self.symbol.decl
