"""Override-expressions as specialization constants, which is what the size of an array or workgroup must be.

`OpSpecConstantOp` has the plain integer operations only. All others are made of those, with an `f32` held as bits.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial, reduce
from math import e, log, log2, pi
from typing import Any

from msgspec.structs import replace

from shaderbuild.compiler.emit.spirv import soft_float as soft
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Glsl, Op
from shaderbuild.compiler.emit.spirv.declarations import Declarations, bits_of, width_of
from shaderbuild.compiler.emit.spirv.expressions import Expressions
from shaderbuild.compiler.emit.spirv.operators import binary
from shaderbuild.compiler.emit.spirv.soft_float import SIGN, Word
from shaderbuild.compiler.ir import expressions as ex
from shaderbuild.compiler.ir import types as ty
from shaderbuild.compiler.ir.types import BOOL, F32, I32, U32, Type, Vector, scalar_of, with_scalar

_SPECIALIZABLE = frozenset(
    Op[name]
    for names in (
        "SNegate Not IAdd ISub IMul UDiv SDiv UMod BitwiseOr BitwiseXor BitwiseAnd",
        "ShiftRightLogical ShiftRightArithmetic ShiftLeftLogical VectorShuffle CompositeExtract Select",
        "LogicalOr LogicalAnd LogicalNot LogicalEqual LogicalNotEqual IEqual INotEqual",
        "ULessThan SLessThan UGreaterThan SGreaterThan",
        "ULessThanEqual SLessThanEqual UGreaterThanEqual SGreaterThanEqual",
    )
    for name in names.split()
)
_PICKS_FIRST_IF = {Glsl.SMin: "<", Glsl.UMin: "<", Glsl.SMax: ">", Glsl.UMax: ">"}
_REDUCTIONS = {Op.All: Op.LogicalAnd, Op.Any: Op.LogicalOr}
_WORDS = (BOOL, I32, U32, F32)
_ALL_BITS = 0xFFFFFFFF


class NotSpecializable(Exception):
    """An expression needs an instruction that cannot be made of those of `OpSpecConstantOp`."""


def _highest_bit(word: Word) -> Word:
    return word.equals(0).pick(_ALL_BITS, word.of(31) - soft.normalized(word)[1])


def _count_bits(word: Word) -> Word:
    for step, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F)):
        word = (word & mask) + (word >> step & mask)
    return word * 0x01010101 >> 24


def _reverse_bits(word: Word) -> Word:
    for step, mask in ((1, 0x55555555), (2, 0x33333333), (4, 0x0F0F0F0F), (8, 0x00FF00FF), (16, 0x0000FFFF)):
        word = (word & mask) << step | word >> step & mask
    return word


def _low_bits(count: Word) -> Word:
    return (count > 31).pick(_ALL_BITS, (count.of(1) << (count & 31)) - 1)


def _extract_bits(word: Word, offset: Word, count: Word) -> Word:
    return word >> (offset & 31) & _low_bits(count)


def _extract_signed_bits(word: Word, offset: Word, count: Word) -> Word:
    sign = _low_bits(count) ^ _low_bits(count) >> 1
    return (_extract_bits(word, offset, count) ^ sign) - sign


def _insert_bits(word: Word, bits: Word, offset: Word, count: Word) -> Word:
    return word ^ (word ^ bits << (offset & 31)) & _low_bits(count) << (offset & 31)


def _compared(test: Callable[[Word, Word], Word]) -> Callable[[Word, Word], Word]:
    return lambda x, y: test(soft.ordered(x), soft.ordered(y))


def _scaled(factor: float, x: Word) -> Word:
    return soft.multiply(x, x.real(factor))


def _smoothstep(low: Word, high: Word, x: Word) -> Word:
    t = soft.minimum(soft.maximum(soft.divide(soft.subtract(x, low), soft.subtract(high, low)), x.real(0)), x.real(1))
    return soft.multiply(soft.multiply(t, t), soft.subtract(x.real(3), _scaled(2, t)))


_ROUTINES: dict[Op, Callable[..., Word]] = {
    Op.BitCount: _count_bits,
    Op.BitFieldInsert: _insert_bits,
    Op.BitFieldSExtract: _extract_signed_bits,
    Op.BitFieldUExtract: _extract_bits,
    Op.BitReverse: _reverse_bits,
    Op.Bitcast: lambda word: word,
    Op.ConvertFToS: soft.to_integer,
    Op.ConvertFToU: soft.to_integer,
    Op.ConvertSToF: soft.from_signed,
    Op.ConvertUToF: soft.from_unsigned,
    Op.FAdd: soft.add,
    Op.FDiv: soft.divide,
    Op.FMul: soft.multiply,
    Op.FNegate: soft.negate,
    Op.FOrdEqual: _compared(Word.equals),
    Op.FOrdGreaterThan: _compared(lambda x, y: x > y),
    Op.FOrdGreaterThanEqual: _compared(lambda x, y: y <= x),
    Op.FOrdLessThan: _compared(lambda x, y: x < y),
    Op.FOrdLessThanEqual: _compared(lambda x, y: x <= y),
    Op.FRem: soft.remainder,
    Op.FSub: soft.subtract,
    Op.FUnordNotEqual: _compared(Word.differs),
    Op.Select: Word.pick,
    Op.VectorTimesScalar: soft.multiply,
}
_GLSL_ROUTINES: dict[Glsl, Callable[..., Word]] = {
    Glsl.Ceil: soft.ceil,
    Glsl.Cos: soft.cosine,
    Glsl.Degrees: partial(_scaled, 180 / pi),
    Glsl.Exp: lambda x: soft.exp2(_scaled(log2(e), x)),
    Glsl.Exp2: soft.exp2,
    Glsl.FAbs: soft.absolute,
    Glsl.FClamp: lambda x, low, high: soft.minimum(soft.maximum(x, low), high),
    Glsl.FMax: soft.maximum,
    Glsl.FMin: soft.minimum,
    Glsl.FMix: lambda x, y, t: soft.add(soft.multiply(x, soft.subtract(t.real(1), t)), soft.multiply(y, t)),
    Glsl.FSign: lambda x: soft.absolute(x).equals(0).pick(0, x & SIGN | x.real(1)),
    Glsl.FindILsb: lambda word: _highest_bit(word & word.of(0) - word),
    Glsl.FindSMsb: lambda word: _highest_bit((word < SIGN).pick(word, word ^ _ALL_BITS)),
    Glsl.FindUMsb: _highest_bit,
    Glsl.Floor: soft.floor,
    Glsl.Fma: lambda x, y, z: soft.add(soft.multiply(x, y), z),
    Glsl.Fract: lambda x: soft.subtract(x, soft.floor(x)),
    Glsl.InverseSqrt: lambda x: soft.divide(x.real(1), soft.square_root(x)),
    Glsl.Ldexp: soft.ldexp,
    Glsl.Log: lambda x: _scaled(log(2), soft.log2(x)),
    Glsl.Log2: soft.log2,
    Glsl.Pow: soft.power,
    Glsl.Radians: partial(_scaled, pi / 180),
    Glsl.RoundEven: soft.round_even,
    Glsl.Sin: soft.sine,
    Glsl.SmoothStep: _smoothstep,
    Glsl.Sqrt: soft.square_root,
    Glsl.Step: lambda edge, x: (soft.ordered(x) < soft.ordered(edge)).pick(0, x.real(1)),
    Glsl.Tan: lambda x: soft.divide(soft.sine(x), soft.cosine(x)),
    Glsl.Trunc: soft.truncate,
}


class ConstantCode(Code):
    """Turns each instruction into specialization constants. The id of a float names nothing in the module."""

    branches = False

    def __init__(self, module: Declarations, *, is_trial: bool = False) -> None:
        """A trial finds out only whether it can be done, and what it takes."""
        super().__init__(module)
        self.overrides: set[ex.Instance] = set()
        self.floats: dict[int, list[Word]] = {}
        self._is_trial = is_trial

    def evaluate(self, expression: ex.Expr) -> int:
        return Expressions(self).value(_with_fixed_indices(expression))

    def held(self, constant: int, type: Type) -> int:
        """The value of an override's constant."""
        self.type_of[constant] = U32 if type is F32 else type
        return self._made(type, [Word(self, constant)]) if type is F32 else constant

    def override(self, instance: ex.Instance, type: Type) -> int:
        self.overrides.add(instance)
        return self.held(self.override_constant(instance, type), type)

    def raw(self, opcode: Op, type_id: int, *operands: int) -> int:
        raise NotSpecializable

    def op(self, opcode: Op, type: Type, *operands: int) -> int:
        module = self.module
        if scalar_of(type) is F32:
            return self._float_op(opcode, type, operands)
        if opcode in _SPECIALIZABLE:
            return module.value(Op.SpecConstantOp, type, opcode, *operands)
        if opcode == Op.CompositeConstruct and not self.floats.keys() & operands:
            if isinstance(type, Vector):
                operands = tuple(component for operand in operands for component in self.components(operand))
            return module.value(Op.SpecConstantComposite, type, *operands)
        if opcode == Op.Bitcast and {scalar_of(type), scalar_of(self.type_of[operands[0]])} == {I32, U32}:
            return self.op(Op.IAdd, type, operands[0], module.zero(type))
        if opcode in _REDUCTIONS:
            return reduce(partial(self.op, _REDUCTIONS[opcode], type), self.components(operands[0]))
        return self._each(_ROUTINES.get(opcode), type, operands)

    def glsl(self, function: Glsl, type: Type, *operands: int) -> int:
        if operator := _PICKS_FIRST_IF.get(function):
            return self.op(Op.Select, type, binary(self, operator, with_scalar(type, BOOL), *operands), *operands)
        if function == Glsl.SAbs:
            return self.glsl(Glsl.SMax, type, *operands, self.op(Op.SNegate, type, *operands))
        if function == Glsl.SSign:
            return self.glsl(Glsl.SClamp, type, *operands, self.module.filled(type, -1), self.module.filled(type, 1))
        if function in (Glsl.SClamp, Glsl.UClamp):
            value, low, high = operands
            least, greatest = (Glsl.SMin, Glsl.SMax) if function == Glsl.SClamp else (Glsl.UMin, Glsl.UMax)
            return self.glsl(least, type, self.glsl(greatest, type, value, low), high)
        if function == Glsl.Distance:
            return self.glsl(Glsl.Length, type, self.op(Op.FSub, self.type_of[operands[0]], *operands))
        if function == Glsl.Length:
            return self.glsl(Glsl.Sqrt, type, self.op(Op.Dot, type, *operands, *operands))
        if function == Glsl.Normalize:
            return self.op(Op.FDiv, type, *operands, self.glsl(Glsl.Length, scalar_of(type), *operands))
        return self._each(_GLSL_ROUTINES.get(function), type, operands)

    def _float_op(self, opcode: Op, type: Type, operands: Sequence[int]) -> int:
        if opcode == Op.CompositeConstruct:
            return self._made(type, [word for each in operands for word in self.words(each)])
        if opcode in (Op.CompositeExtract, Op.VectorShuffle):
            words = self.words(operands[0])
            return self._made(type, [words[each] for each in operands[1 if opcode == Op.CompositeExtract else 2 :]])
        if opcode == Op.Dot:
            products = self.components(self.op(Op.FMul, self.type_of[operands[0]], *operands))
            return reduce(partial(self.op, Op.FAdd, type), products)
        return self._each(_ROUTINES.get(opcode), type, operands)

    def _each(self, routine: Callable[..., Word] | None, type: Type, operands: Sequence[int]) -> int:
        """Apply a routine to each component. A scalar operand goes with all of them."""
        if routine is None:
            raise NotSpecializable
        columns = [self.words(each) for each in operands]
        rows = [[words[index % len(words)] for words in columns] for index in range(width_of(type))]
        return self._made(type, [row[-1] if self._is_trial else routine(*row) for row in rows])

    def words(self, value: int) -> list[Word]:
        if value in self.floats:
            return self.floats[value]
        scalar = _word_scalar(self.type_of[value])
        if scalar is F32:
            return [Word(self, self.module.uint(bits_of(F32, each))) for each in self.known[value]]
        return [Word(self, each) for each in self.components(value if scalar is BOOL else self.unsigned(value))]

    def _made(self, type: Type, words: list[Word]) -> int:
        if (scalar := _word_scalar(type)) is F32 or self._is_trial:
            value = self.module.new_id()
            self.type_of[value] = type
            if scalar is F32:
                self.floats[value] = words
            return value
        parts = [each.id if scalar is BOOL else self.bitcast(each.id, scalar) for each in words]
        return self.op(Op.CompositeConstruct, type, *parts) if isinstance(type, Vector) else parts[0]


def _word_scalar(type: Type) -> Type:
    if not isinstance(type, ty.Scalar | Vector) or scalar_of(type) not in _WORDS:
        raise NotSpecializable
    return scalar_of(type)


def _with_fixed_indices(node: Any) -> Any:
    """Constants cannot be indexed by one another, and those that hold floats have no parts to take out."""
    if isinstance(node, ex.Operation | ex.Construct):
        return replace(node, args=tuple(map(_with_fixed_indices, node.args)))
    if isinstance(node, ex.Swizzle):
        return replace(node, base=_with_fixed_indices(node.base))
    if isinstance(node, ex.Member):
        return _part(_with_fixed_indices(node.base), node.index, node)
    if not isinstance(node, ex.Index):
        return node
    base, index = _with_fixed_indices(node.base), _with_fixed_indices(node.index)
    if isinstance(index, ex.Const):
        return _part(base, int(index.scalars[0]), node)
    count = base.type.size if isinstance(base.type, Vector) else getattr(base.type, "count", None)
    if not isinstance(count, int):
        raise NotSpecializable
    return _among(base, ex.Construct(U32, (index,)), range(count), node)


def _among(base: ex.Expr, index: ex.Expr, positions: range, wanted: ex.Index) -> ex.Expr:
    if len(positions) == 1:
        return _part(base, positions[0], wanted)
    half = len(positions) // 2
    is_low = ex.Operation(BOOL, "<", (index, ex.Const(U32, (positions[half],))))
    choices = _among(base, index, positions[half:], wanted), _among(base, index, positions[:half], wanted)
    return ex.Operation(wanted.type, "select", (*choices, is_low))


def _part(whole: ex.Expr, position: int, wanted: ex.Index | ex.Member) -> ex.Expr:
    type = wanted.type
    if isinstance(whole.type, ty.Array | ty.Struct):
        if isinstance(whole, ex.Construct):
            return whole.args[position]
        if isinstance(whole, ex.Const):
            return whole.parts[position] if whole.parts else _zero(type)
        if isinstance(whole, ex.Operation) and whole.name == "select":
            first, second, condition = whole.args
            return ex.Operation(
                type, "select", (_part(first, position, wanted), _part(second, position, wanted), condition)
            )
        raise NotSpecializable
    return ex.Index(type, whole, ex.Const(U32, (position,)))


def _zero(type: Type) -> ex.Const:
    return ex.Const(type, (0,) * width_of(type) if isinstance(type, ty.Scalar | Vector) else ())
