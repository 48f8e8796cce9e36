"""The syntax tree of one declaration.

`at` and `end` delimit a node's tokens, counted from the declaration's first token, with `end` excluded. They count
the tokenizer's tokens, in which `>>` is one even where it closes two template lists.

Types and bounds are expressions: `A & B` and `vec2f | vec3f` are `Binary`.
"""

from __future__ import annotations

from typing import Generic, Literal, TypeAlias, TypeVar

import msgspec

from shaderbuild.compiler.syntax.conditions import Condition

T = TypeVar("T")


class Node(msgspec.Struct, frozen=True, gc=False):
    at: int
    end: int


class Conditional(Node, Generic[T], frozen=True):
    """An `@if` with its `@elif`s and `@else`, in a list of `T`. The first true branch's nodes take its place."""

    branches: tuple[tuple[Condition, tuple[T | Conditional[T], ...]], ...]


class Name(Node, frozen=True):
    text: str


# Expressions.


class Constant(Node, frozen=True):
    """A literal. Its value is not yet rounded to its suffix or checked against it; a float may be infinite."""

    value: bool | int | float
    suffix: Literal["", "i", "u", "f", "h", "li", "lu", "lf"] = ""
    exact: bool = False
    """A hexadecimal float may not be rounded."""


class Segment(Node, frozen=True):
    name: str
    args: tuple[Expr, ...] | None = None


class Path(Node, frozen=True):
    """`x`, `vec3<f32>`, `super::fog::density`, `Pair<A>::swap<B>`. `self` and `Self` are paths too."""

    segments: tuple[Segment, ...]


class Call(Node, frozen=True):
    callee: Expr
    """A `Path`, or for a callable value any other expression but a `Member`."""
    args: tuple[Expr, ...]


class MethodCall(Node, frozen=True):
    receiver: Expr
    method: Segment
    args: tuple[Expr, ...]


class Member(Node, frozen=True):
    base: Expr
    name: Name


class Index(Node, frozen=True):
    base: Expr
    index: Expr


class Parenthesized(Node, frozen=True):
    inner: Expr


class Unary(Node, frozen=True):
    operator: Literal["-", "!", "~", "*", "&"]
    operand: Expr


class Binary(Node, frozen=True):
    operator: str
    left: Expr
    right: Expr


class Each(Node, frozen=True):
    """A prefix operator, so it takes all of `each T::make().x`. The checker moves it onto a leading type pack."""

    operand: Expr


class Expand(Node, frozen=True):
    """A whole argument, template argument or parameter type, or what an alias or a `let` stands for."""

    pattern: Expr


class Closure(Node, frozen=True):
    parameters: tuple[Parameter | Conditional[Parameter], ...]
    result: Expr | None
    body: Block


Expr: TypeAlias = (
    Constant | Path | Call | MethodCall | Member | Index | Parenthesized | Unary | Binary | Each | Expand | Closure
)


class Attribute(Node, frozen=True):
    """Any attribute but `@if`, `@elif`, `@else` and `@generic`. Names such as `flat` are one-segment paths."""

    name: str
    args: tuple[Expr, ...] | None


Attributes: TypeAlias = tuple[Attribute, ...]

# Statements. An empty statement is left out.


class Block(Node, frozen=True):
    statements: Statements
    attributes: Attributes = ()


class Local(Node, frozen=True):
    kind: Literal["var", "let", "const"]
    name: Name
    type: Expr | None
    value: Expr | None
    template: tuple[Expr, ...] = ()


class Assign(Node, frozen=True):
    target: Expr | None
    """None for `_`."""
    operator: str
    """Empty for `=`, and `+` for `+=`."""
    value: Expr


class Increment(Node, frozen=True):
    target: Expr
    operator: Literal["+", "-"]


class Evaluate(Node, frozen=True):
    call: Call | MethodCall


class If(Node, frozen=True):
    branches: tuple[tuple[Expr, Block], ...]
    """The `if` and each `else if`, flat."""
    otherwise: Block | None
    constant: bool = False
    """`const if`, which holds for the whole chain."""


class Clause(Node, frozen=True):
    selectors: tuple[Expr | None, ...]
    """None for `default`."""
    body: Block


class Switch(Node, frozen=True):
    selector: Expr
    clauses: tuple[Clause | Conditional[Clause], ...]
    body_attributes: Attributes = ()


class Loop(Node, frozen=True):
    body: Block


class Continuing(Node, frozen=True):
    """Parsed wherever a statement can stand, like `BreakIf`; the checker sees to its place."""

    body: Block


class BreakIf(Node, frozen=True):
    condition: Expr


class For(Node, frozen=True):
    """Also a `while`."""

    start: Local | Assign | Increment | Evaluate | None
    condition: Expr | None
    update: Assign | Increment | Evaluate | None
    body: Block


class Jump(Node, frozen=True):
    kind: Literal["break", "continue", "discard"]


class Return(Node, frozen=True):
    value: Expr | None


class Assert(Node, frozen=True):
    """`const_assert`, as a statement or a declaration."""

    condition: Expr


class Repeat(Node, frozen=True):
    """`expand` before a statement or block."""

    pattern: Statement


class Open(Node, frozen=True):
    """`open value as name: type_name where constraints { ... } else { ... }`"""

    value: Expr
    name: Name
    type_name: Name
    body: Block
    constraints: tuple[Constraint | Conditional[Constraint], ...] = ()
    otherwise: Block | None = None
    """For `else open`, a block of that one statement."""


class Attributed(Node, frozen=True):
    """Attributes before any statement but a block."""

    attributes: Attributes
    statement: Statement


Statement: TypeAlias = (
    Block
    | Local
    | Assign
    | Increment
    | Evaluate
    | If
    | Switch
    | Loop
    | Continuing
    | BreakIf
    | For
    | Jump
    | Return
    | Assert
    | Repeat
    | Open
    | Attributed
)
Statements: TypeAlias = tuple[Statement | Conditional[Statement], ...]

# Declarations.


class GenericParameter(Node, frozen=True):
    name: Name
    pack: bool
    bound: Expr | None
    default: Expr | None
    constant: bool = False
    """`each const`."""


class Constraint(Node, frozen=True):
    """`subject: other`, or `subject == other`. `T: A, B` gives two of these."""

    subject: Expr
    equal: bool
    other: Expr


class Generics(msgspec.Struct, frozen=True):
    parameters: tuple[GenericParameter | Conditional[GenericParameter], ...] = ()
    """From `<...>` or from `@generic(...)`."""
    constraints: tuple[Constraint | Conditional[Constraint], ...] = ()


class Parameter(Node, frozen=True):
    attributes: Attributes
    name: Name
    type: Expr | None
    """None for `self`."""
    mutable: bool = False
    by_reference: bool = False
    """`ref self`."""


class StructMember(Node, frozen=True):
    attributes: Attributes
    name: Name
    type: Expr


class Declared(Node, frozen=True):
    attributes: Attributes
    name: Name
    generics: Generics


class Function(Declared, frozen=True):
    parameters: tuple[Parameter | Conditional[Parameter], ...]
    result: Expr | None
    result_attributes: Attributes
    body: Block | None
    """None if only the header was parsed, or an interface gives no default."""


class Struct(Declared, frozen=True):
    members: tuple[StructMember | Conditional[StructMember], ...]


class Alias(Declared, frozen=True):
    type: Expr


class Global(Declared, frozen=True):
    """Also an associated constant, which in an interface may lack its value."""

    kind: Literal["var", "const", "override"]
    template: tuple[Expr, ...]
    type: Expr | None
    value: Expr | None


class Interface(Declared, frozen=True):
    """The header; members are declarations of their own."""

    bases: tuple[Expr, ...]


class Impl(Declared, frozen=True):
    """The header, whose `name` is the keyword; members are declarations of their own."""

    interface: Expr | None
    subject: Expr


class AssociatedType(Declared, frozen=True):
    bound: Expr | None
    type: Expr | None


class Replacement(Node, frozen=True):
    name: Name
    value: Expr


class ImportItem(Node, frozen=True):
    """One name of a flattened import; `at` is its last segment."""

    path: tuple[str, ...]
    """For a wildcard, the module's."""
    name: str
    """The name that it binds, or `*`."""


class Import(Node, frozen=True):
    attributes: Attributes
    items: tuple[ImportItem, ...]
    replacements: tuple[Replacement | Conditional[Replacement], ...] | None


class Directive(Node, frozen=True):
    """`enable a, b;`, `requires a;`, `diagnostic(off, a.b);` or `@!kind;`"""

    kind: str
    names: tuple[Name, ...]
    """For `diagnostic`, the severity and the rule, with its dot."""


Declaration: TypeAlias = (
    Function | Struct | Alias | Global | Interface | Impl | AssociatedType | Assert | Import | Directive
)
