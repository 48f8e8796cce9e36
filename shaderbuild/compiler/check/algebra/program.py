"""All that the type algebra asks about declarations. Their checker stands on the algebra, so it cannot be imported."""

from __future__ import annotations

from typing import Protocol

from shaderbuild.compiler.ir.checked import CheckedMember
from shaderbuild.compiler.ir.generics import Associated, Constraint, Generics, ImplHeader, Signature
from shaderbuild.compiler.ir.types import DeclId
from shaderbuild.compiler.query.database import Database


class Program(Protocol):
    """Each is a query."""

    def generics_of(self, db: Database, decl: DeclId, /) -> Generics: ...

    def constraints_inside(self, db: Database, owner: DeclId, /) -> tuple[Constraint, ...]: ...

    def item_constraints(self, db: Database, interface: DeclId, /) -> tuple[Constraint, ...]: ...

    def signature_of(self, db: Database, function: DeclId, /) -> Signature: ...

    def impl_header(self, db: Database, impl: DeclId, /) -> ImplHeader: ...

    def check_impl(self, db: Database, impl: DeclId, /) -> None: ...

    def struct_members(self, db: Database, struct: DeclId, /) -> tuple[CheckedMember, ...]: ...

    def associated(self, db: Database, member: DeclId, /) -> Associated: ...


def program(db: Database) -> Program:
    above: Program = db.above
    return above
