"""The normal form of an integer expression has the expression's value, and rearranging does not change it."""

import random

from shaderbuild.compiler.check.algebra import terms
from shaderbuild.compiler.check.algebra.substitution import Substitution
from shaderbuild.compiler.ir.expressions import Const, Construct, Operation, Symbolic
from shaderbuild.compiler.ir.types import I32, U32, Array, Param, Value
from tests.support.seeds import SCALE, SEED

TYPES = (U32, U32, I32)
"""Of the three parameters."""
EDGES = (0, 1, 2, 3, 7, 2**16, 2**31 - 1, 2**31, 2**32 - 1)
MEANINGS = {"+": int.__add__, "-": int.__sub__, "*": int.__mul__, "^": int.__xor__, "/": int.__floordiv__}


def constant(type, number):
    return Const(type, (number % 2**32 if type is U32 else (number + 2**31) % 2**32 - 2**31,))


def expression(rng, type, depth, numbers, operators):
    if depth == 0 or rng.random() < 0.15:
        index = rng.randrange(len(TYPES) + 1)
        if index == len(TYPES):
            return constant(type, rng.choice(numbers))
        leaf = Symbolic(TYPES[index], Param(index))
        return leaf if leaf.type is type else Construct(type, (leaf,))
    operator, left = rng.choice(operators), expression(rng, type, depth - 1, numbers, operators)
    if operator in ("/", "<<"):
        right = Symbolic(U32, Param(0)) if operator == "<<" and rng.random() < 0.5 else constant(U32, 2)
        return Operation(type, operator, (left, right if operator == "<<" else constant(type, 2)))
    return Operation(type, operator, (left, expression(rng, type, depth - 1, numbers, operators)))


def value(node, args):
    """As 32 bits."""
    if isinstance(node, Const | Symbolic):
        return (node.scalars[0] if isinstance(node, Const) else args[node.term.index]) % 2**32
    operands = [value(each, args) for each in node.args]
    return operands[0] if isinstance(node, Construct) else MEANINGS.get(node.name, int.__lshift__)(*operands) % 2**32


def rearranged(rng, node):
    if not isinstance(node, Operation):
        return node
    left, right = (rearranged(rng, each) for each in node.args)
    if node.name == "*" and isinstance(right, Operation) and right.name in "+-":
        return Operation(node.type, right.name, tuple(Operation(node.type, "*", (left, each)) for each in right.args))
    return Operation(node.type, node.name, (right, left) if node.name in "+*" and rng.random() < 0.5 else (left, right))


def substitution(args):
    return Substitution([Value(constant(type, each)) for type, each in zip(TYPES, args, strict=True)])


def test_an_argument_keeps_its_value_even_where_it_wraps():
    rng = random.Random(SEED)
    for _ in range(400 * SCALE):
        node = expression(rng, rng.choice(TYPES), 3, EDGES, "+-*+-*^")
        args = [rng.choice(EDGES) for _ in TYPES]
        normal = terms.as_value(node)
        assert substitution(args)(normal) == Value(constant(node.type, value(node, args))), node
        assert terms.as_value(rearranged(rng, node)) == normal, node


def test_a_size_keeps_its_value():
    rng = random.Random(SEED)
    for _ in range(400 * SCALE):
        node = expression(rng, rng.choice(TYPES), 3, (1, 2, 3), ("+", "*", "/", "<<"))
        args = [rng.randint(1, 3) for _ in TYPES]
        if size := value(node, args):
            array = Array(I32, terms.as_count(terms.as_value(node)))
            assert substitution(args)(array) == Array(I32, size), node
