"""The functions that build each grammar rule's value. Each takes the rule's span, `at` and `end`, then its children."""

from shaderbuild.compiler.syntax.actions import (
    declarations,
    expressions,
    generics,
    imports,
    lists,
    literals,
    statements,
)
from shaderbuild.compiler.syntax.actions.registry import ACTIONS

__all__ = ["ACTIONS", "declarations", "expressions", "generics", "imports", "lists", "literals", "statements"]
