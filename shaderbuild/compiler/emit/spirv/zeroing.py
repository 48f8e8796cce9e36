"""Zeroes workgroup memory, with the elements of arrays shared out among the invocations."""

from collections.abc import Iterator, Sequence
from functools import partial, reduce
from math import prod
from typing import NamedTuple

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.collective import atomic_store, workgroup_barrier
from shaderbuild.compiler.emit.spirv.declarations import Declarations
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.definitions import Variable
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import U32, Type


class _Leaf(NamedTuple):
    """Something that one store zeroes, in every element of the arrays around it."""

    space: ty.Space
    root: int
    type: Type
    steps: tuple[int | ty.Array, ...] = ()
    """The way from the root: member numbers, and the arrays that are passed through."""


def _leaves(module: Declarations, leaf: _Leaf) -> Iterator[_Leaf]:
    space, root, type, steps = leaf
    if isinstance(type, ty.Array):
        yield from _leaves(module, _Leaf(space, root, type.element, (*steps, type)))
    elif isinstance(type, ty.Struct):
        for index, (_, member) in enumerate(module.members(type)):
            yield from _leaves(module, _Leaf(space, root, member, (*steps, index)))
    else:
        yield leaf


def _copies(leaf: _Leaf) -> tuple[int, ty.Value | None]:
    """How many there are: a number, times the length of the variable if an override gives that."""
    counts = [step.count for step in leaf.steps if isinstance(step, ty.Array)]
    overridden = counts[0] if counts and isinstance(counts[0], ty.Value) else None
    return prod(count for count in counts if isinstance(count, int)), overridden


def _zero(code: Code, leaf: _Leaf, number: int) -> None:
    """Zero one copy. The digits of its number, with the arrays' lengths as bases, are its indices."""
    module = code.module
    arrays_left = sum(isinstance(step, ty.Array) for step in leaf.steps)
    path = []
    for step in reversed(leaf.steps):
        if isinstance(step, int):
            path.append(module.uint(step))
        elif arrays_left := arrays_left - 1:
            assert isinstance(step.count, int)
            path.append(code.op(Op.UMod, U32, number, module.uint(step.count)))
            number = code.op(Op.UDiv, U32, number, module.uint(step.count))
        else:
            path.append(number)
    place = Place(leaf.space, leaf.type, leaf.root, tuple(reversed(path)))
    if isinstance(leaf.type, ty.Atomic):
        atomic_store(code, ty.VOID, place, module.zero(leaf.type.element))
    else:
        memory.store(code, place, module.zero(leaf.type))


def invocations_in(code: Code, size: Sequence[int]) -> int:
    if all(side in code.known for side in size):
        return code.module.uint(prod(int(code.known[side][0]) for side in size))
    return reduce(partial(code.op, Op.IMul, U32), size)


def zero_workgroup_memory(code: Code, variables: Sequence[Variable], invocation: int, size: Sequence[int]) -> None:
    """`invocation` is the local invocation index, and `size` the three sides of the workgroup."""
    module = code.module
    by_copies: dict[tuple[int, ty.Value | None], list[_Leaf]] = {}
    for variable in variables:
        memory.count_pieces(module, variable.type, {})  # Refuses a type that is too large to walk.
        root = module.symbol(symbol(variable.instance).key)
        for leaf in _leaves(module, _Leaf(variable.space, root, variable.type)):
            by_copies.setdefault(_copies(leaf), []).append(leaf)
    invocations = invocations_in(code, size)
    for (factor, overridden), leaves in by_copies.items():
        copies = module.uint(factor)
        if overridden is not None:
            copies = code.op(Op.IMul, U32, copies, module.length(overridden))
        with code.counting(invocation, copies, invocations) as number:
            for leaf in leaves:
                _zero(code, leaf, number)
    workgroup_barrier(code)
