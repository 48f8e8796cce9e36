"""What a type can hold, as far as WGSL's rules care."""

from enum import IntFlag, auto


class Holds(IntFlag):
    """What is somewhere inside a type."""

    BOOL = auto()
    ATOMIC = auto()
    RUNTIME_ARRAY = auto()
    OVERRIDE_ARRAY = auto()
    ARRAY = auto()
    HANDLE = auto()
    POINTER = auto()
    NO_VALUE = auto()
    BOUND = auto()
    EXISTENTIAL = auto()
    EMPTY_STRUCT = auto()
    DATA = auto()
    RAY_QUERY = auto()
    LOCAL_POINTER = auto()
    """A `POINTER` in the function address space."""
    CLOSURE = auto()


RESOURCE = int(Holds.HANDLE | Holds.POINTER)
NOT_PLAIN = int(Holds.HANDLE | Holds.RAY_QUERY | Holds.POINTER | Holds.NO_VALUE | Holds.BOUND)
NOT_FIXED = int(Holds.RUNTIME_ARRAY | Holds.OVERRIDE_ARRAY)
NOT_CONSTRUCTIBLE = NOT_PLAIN | NOT_FIXED | int(Holds.ATOMIC)
NOT_VALUE = NOT_CONSTRUCTIBLE & ~RESOURCE | int(Holds.LOCAL_POINTER)
"""A value may hold resources, so long as it is never stored."""
NOT_SHAREABLE = NOT_PLAIN | int(Holds.BOOL | Holds.OVERRIDE_ARRAY)

_DESCRIPTIONS = {
    Holds.NO_VALUE: "has no values",
    Holds.BOUND: "has a bound as a member's type",
    Holds.RAY_QUERY: "is a ray query",
    Holds.LOCAL_POINTER: "is or holds a pointer to a function's variable",
    Holds.POINTER: "is or holds a pointer",
    Holds.HANDLE: "is or holds a texture, sampler, acceleration structure or binding array",
    Holds.RUNTIME_ARRAY: "is or holds a runtime-sized array",
    Holds.OVERRIDE_ARRAY: "is or holds an array sized by an override",
    Holds.ATOMIC: "is or holds an atomic",
    Holds.BOOL: "is or holds a `bool`",
    Holds.EMPTY_STRUCT: "is or holds a struct without members",
    Holds.ARRAY: "is or holds an array",
    Holds.EXISTENTIAL: "is or holds an existential",
}


def describe(flags: int) -> str:
    return next(text for flag, text in _DESCRIPTIONS.items() if flags & flag)
