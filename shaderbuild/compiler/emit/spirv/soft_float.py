"""`f32` arithmetic on a number's bits, made of the integer operations that specialization constants have.

Results are rounded to the nearest even, and subnormal ones are zero. WGSL lets no override-expression overflow.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import log, pi
from typing import TypeAlias

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.declarations import bits_of
from shaderbuild.compiler.ir.types import BOOL, F32, U32, Type

SIGN = 1 << 31
_ONE = 1 << 23
"""The leading bit of a significand."""
_BIAS = 127
_WHOLE = _BIAS + 23
"""From this exponent on, every number is an integer."""
_TOP = _BIAS + 31
"""The exponent with which a 32-bit significand stands for itself."""

Operand: TypeAlias = "Word | int"


def _operator(opcode: Op, type: Type = U32) -> Callable[[Word, Operand], Word]:
    return lambda word, other: Word(word.code, word.code.op(opcode, type, word.id, word.of(other).id))


@dataclass(frozen=True, slots=True, eq=False)
class Word:
    """A u32, or the bool that a comparison of two gives."""

    code: Code
    id: int

    __add__, __sub__, __mul__ = _operator(Op.IAdd), _operator(Op.ISub), _operator(Op.IMul)
    __floordiv__, __mod__ = _operator(Op.UDiv), _operator(Op.UMod)
    __and__, __or__, __xor__ = _operator(Op.BitwiseAnd), _operator(Op.BitwiseOr), _operator(Op.BitwiseXor)
    __lshift__, __rshift__ = _operator(Op.ShiftLeftLogical), _operator(Op.ShiftRightLogical)
    __lt__, __gt__ = _operator(Op.ULessThan, BOOL), _operator(Op.UGreaterThan, BOOL)
    __le__ = _operator(Op.ULessThanEqual, BOOL)
    equals, differs = _operator(Op.IEqual, BOOL), _operator(Op.INotEqual, BOOL)

    def of(self, operand: Operand) -> Word:
        return operand if isinstance(operand, Word) else Word(self.code, self.code.module.uint(operand))

    def real(self, number: float) -> Word:
        return self.of(bits_of(F32, number))

    def pick(self, if_true: Operand, if_false: Operand) -> Word:
        return Word(self.code, self.code.op(Op.Select, U32, self.id, self.of(if_true).id, self.of(if_false).id))

    def at_most(self, limit: Operand) -> Word:
        return (self > limit).pick(limit, self)


def normalized(word: Word) -> tuple[Word, Word]:
    """Shifted until its top bit is set, and by how much. Zero is shifted by 31."""
    shifted = word.of(0)
    for step in (16, 8, 4, 2, 1):
        amount = (word < 1 << (32 - step)).pick(step, 0)
        word, shifted = word << amount, shifted + amount
    return word, shifted


def _exponent(x: Word) -> Word:
    return x >> 23 & 0xFF


def _significand(x: Word) -> Word:
    return _exponent(x).equals(0).pick(0, x & (_ONE - 1) | _ONE)


def _sticky(lost: Word) -> Word:
    return lost.at_most(1)


def _rounded(sign: Word, exponent: Word, significand: Word) -> Word:
    """`significand * 2 ** (exponent - _TOP)`. Its last bit may stand for all that was lost below it."""
    top, shifted = normalized(significand)
    kept, biased = top >> 8, exponent - shifted - 1
    magnitude = (biased.at_most(253) << 23) + kept + ((top & 0xFF) + (kept & 1) > 0x80).pick(1, 0)
    return sign | top.equals(0).pick(0, (biased < SIGN).pick(magnitude, 0))


def negate(x: Word) -> Word:
    return x ^ SIGN


def absolute(x: Word) -> Word:
    return x & (SIGN - 1)


def ordered(x: Word) -> Word:
    """An integer that compares as the number does."""
    return (x < SIGN).pick(x + SIGN, x.of(SIGN) - absolute(x))


def add(x: Word, y: Word) -> Word:
    swap = absolute(x) < absolute(y)
    x, y = swap.pick(y, x), swap.pick(x, y)
    large, small, gap = _significand(x) << 7, _significand(y) << 7, (_exponent(x) - _exponent(y)).at_most(31)
    aligned = small >> gap | _sticky(small ^ (small >> gap << gap))
    return _rounded(x & SIGN, _exponent(x) + 1, (x ^ y < SIGN).pick(large + aligned, large - aligned))


def subtract(x: Word, y: Word) -> Word:
    return add(x, negate(y))


def multiply(x: Word, y: Word) -> Word:
    (x_high, x_low), (y_high, y_low) = [(each >> 12, each & 0xFFF) for each in map(_significand, (x, y))]
    low = x_low * y_low
    middle = x_high * y_low + x_low * y_high + (low >> 12)
    product = (x_high * y_high << 8) + (middle >> 4) | _sticky(middle & 0xF | low & 0xFFF)
    return _rounded((x ^ y) & SIGN, _exponent(x) + _exponent(y) - (_BIAS - 1), product)


def divide(x: Word, y: Word) -> Word:
    quotient, rest, divisor = x.of(0), _significand(x), _significand(y) | _ONE
    for _ in range(4):
        quotient, rest = (quotient << 7) + (rest << 7) // divisor, (rest << 7) % divisor
    return _rounded((x ^ y) & SIGN, _exponent(x) + (_TOP - 28) - _exponent(y), quotient | _sticky(rest))


def remainder(x: Word, y: Word) -> Word:
    return subtract(x, multiply(y, truncate(divide(x, y))))


def square_root(x: Word) -> Word:
    """Digit by digit, from a significand whose exponent has been made even."""
    radicand, root, rest = _significand(x) << (_exponent(x) & 1), x.of(0), x.of(0)
    for pair in range(12, -15, -1):
        rest = rest << 2 | (radicand >> 2 * pair & 3 if pair >= 0 else 0)
        trial = root << 2 | 1
        fits = trial <= rest
        root, rest = root << 1 | fits.pick(1, 0), fits.pick(rest - trial, rest)
    return _rounded(x.of(0), (_exponent(x) >> 1) + (_TOP - _WHOLE // 2 - 15), root << 1 | _sticky(rest))


def log2(x: Word) -> Word:
    """Exact for a power of two. Each squaring of the significand gives one more bit."""
    rest, fraction = x & (_ONE - 1) | x.real(1), x.of(0)
    for _ in range(23):
        rest = multiply(rest, rest)
        carry = _exponent(rest) - _BIAS
        rest, fraction = rest - (carry << 23), fraction << 1 | carry
    return add(from_signed(_exponent(x) - _BIAS), _rounded(x.of(0), x.of(_TOP - 23), fraction))


def exp2(x: Word) -> Word:
    """Exact for an integer. The fraction goes through the series of `exp`."""
    whole = floor(x)
    fraction, total = multiply(subtract(x, whole), x.real(log(2))), x.real(1)
    for term in range(9, 0, -1):
        total = add(x.real(1), multiply(multiply(total, fraction), x.real(1 / term)))
    return ldexp(total, to_integer(whole))


def power(x: Word, y: Word) -> Word:
    """A whole exponent below 32 multiplies and a half takes the root, so that an integer result comes out exactly."""
    count, product, square = to_integer(y), x.real(1), x
    for bit in range(5):
        product, square = (
            (count >> bit & 1).equals(1).pick(multiply(product, square), product),
            multiply(square, square),
        )
    other = y.equals(x.real(0.5)).pick(square_root(x), _exponent(x).equals(0).pick(0, exp2(multiply(y, log2(x)))))
    return from_unsigned(count & 31).equals(y).pick(product, other)


def sine(x: Word) -> Word:
    return _sine_after(x, 0)


def cosine(x: Word) -> Word:
    return _sine_after(x, 1)


def _sine_after(x: Word, quarters: int) -> Word:
    """Of an angle with some quarter turns added. A series serves within an eighth of a turn of each quarter."""
    whole = round_even(multiply(x, x.real(2 / pi)))
    rest, quarter = subtract(x, multiply(whole, x.real(pi / 2))), to_integer(whole) + quarters
    is_odd, square, total = (quarter & 1).equals(1), multiply(rest, rest), x.real(1)
    for term in (8, 6, 4, 2):
        factor = is_odd.pick(x.real(1 / (term * (term - 1))), x.real(1 / (term * (term + 1))))
        total = subtract(x.real(1), multiply(multiply(total, square), factor))
    return is_odd.pick(total, multiply(total, rest)) ^ (quarter & 2) << 30


def ldexp(x: Word, power: Word) -> Word:
    return _rounded(x & SIGN, _exponent(x) + power + (_TOP - _WHOLE), _significand(x))


def truncate(x: Word) -> Word:
    fraction = x.of(_ONE - 1) >> (_exponent(x) - _BIAS).at_most(31)
    return (_exponent(x) < _BIAS).pick(x & SIGN, x ^ x & fraction)


def floor(x: Word) -> Word:
    whole = truncate(x)
    return (ordered(x) < ordered(whole)).pick(add(whole, x.real(-1)), whole)


def ceil(x: Word) -> Word:
    return negate(floor(negate(x)))


def round_even(x: Word) -> Word:
    shift = x & SIGN | x.real(_ONE)
    return (_exponent(x) < _WHOLE).pick(subtract(add(x, shift), shift), x)


def minimum(x: Word, y: Word) -> Word:
    return (ordered(y) < ordered(x)).pick(y, x)


def maximum(x: Word, y: Word) -> Word:
    return (ordered(x) < ordered(y)).pick(y, x)


def from_unsigned(number: Word) -> Word:
    return _rounded(number.of(0), number.of(_TOP), number)


def from_signed(number: Word) -> Word:
    return _rounded(number & SIGN, number.of(_TOP), (number < SIGN).pick(number, number.of(0) - number))


def to_integer(x: Word) -> Word:
    """The number must be in the integer's range."""
    whole = (_exponent(x) < _BIAS).pick(0, _significand(x) << 8 >> (x.of(_TOP) - _exponent(x)).at_most(31))
    return (x < SIGN).pick(whole, x.of(0) - whole)
