"""Whether a target would lay a buffer's type out as WGSL does. WGSL's layout is in the decorations."""

from typing import Literal, NamedTuple, TypeAlias

from shaderbuild.compiler.emit.spirv.codes import Decoration, Op
from shaderbuild.compiler.ir.layout import round_up
from shaderbuild.tools.spirv.binary import Instruction
from shaderbuild.tools.spirv.module import Module

Rules: TypeAlias = Literal["std140", "std430", "cbuffer"]

ROW = 16


class _Differs(Exception):
    pass


class _Extent(NamedTuple):
    size: int
    align: int


def fits(module: Module, block: int, rules: Rules) -> bool:
    """No `f16` does: that would need more of a device than arithmetic on it."""
    try:
        _Layout(module, rules).struct(block, has_offsets=rules == "cbuffer")
    except _Differs:
        return False
    return True


def size_of(module: Module, type: int, matrix_stride: int = 0) -> int:
    """Up to the end of its last value. It must not be sized at run time."""
    opcode, _, *operands = module.declared[type]
    if opcode == Op.TypeStruct:
        last = (type, len(operands) - 1)
        stride = module.decoration(Decoration.MatrixStride, *last) or 0
        return (module.decoration(Decoration.Offset, *last) or 0) + size_of(module, operands[-1], stride)
    if opcode in (Op.TypeInt, Op.TypeFloat):
        return operands[0] // 8
    part = size_of(module, operands[0], matrix_stride)
    if opcode == Op.TypeArray:
        return ((module.number(operands[1]) or 1) - 1) * (module.decoration(Decoration.ArrayStride, type) or 0) + part
    return (operands[1] - 1) * (matrix_stride if opcode == Op.TypeMatrix else part) + part


def types_in(module: Module, type: int) -> list[Instruction]:
    """Itself and all that it is made of."""
    found, pending = {type: module.declared[type]}, [type]
    while pending:
        opcode, _, *operands = found[pending.pop()]
        if opcode not in (Op.TypeFloat, Op.TypeInt):
            inner = set(operands if opcode == Op.TypeStruct else operands[:1]) - found.keys()
            found |= {each: module.declared[each] for each in inner}
            pending += inner
    return list(found.values())


class _Layout:
    def __init__(self, module: Module, rules: Rules) -> None:
        self._module = module
        self._rules = rules
        self._least_align = 1 if rules == "std430" else ROW
        self._structs: dict[int, _Extent] = {}

    def struct(self, type: int, has_offsets: bool = False) -> _Extent:
        """With `has_offsets` the code states where each member is, so there can be gaps."""
        module, end, align = self._module, 0, self._least_align
        tail_is_free = False
        for index, member in enumerate(module.declared[type][2:]):
            offset = module.decoration(Decoration.Offset, type, index) or 0
            extent = self._extent(member, module.decoration(Decoration.MatrixStride, type, index))
            natural = round_up(end, extent.align)
            if self._rules == "cbuffer" and not has_offsets:
                self._check_packed(end, natural, extent, tail_is_free)
            if offset < natural or (offset > natural and not has_offsets):
                raise _Differs
            end, align = offset + extent.size, max(align, extent.align)
            tail_is_free = module.declared[member][0] in (Op.TypeStruct, Op.TypeArray, Op.TypeMatrix)
        return _Extent(round_up(end, align), align)

    def _check_packed(self, end: int, natural: int, extent: _Extent, tail_is_free: bool) -> None:
        """HLSL aligns a vector only to keep it within a row, and fills what a struct, array or matrix leaves of one."""
        if extent.size < ROW and (tail_is_free or (natural > end and end % ROW + extent.size <= ROW)):
            raise _Differs

    def _extent(self, type: int, matrix_stride: int | None) -> _Extent:
        module = self._module
        opcode, _, *operands = module.declared[type]
        if opcode == Op.TypeStruct:
            if type not in self._structs:
                self._structs[type] = self.struct(type)
            return self._structs[type]
        if opcode in (Op.TypeInt, Op.TypeFloat):
            if operands[0] < 32:
                raise _Differs
            return _Extent(operands[0] // 8, operands[0] // 8)
        size, align = self._extent(operands[0], matrix_stride)
        if opcode == Op.TypeVector:
            return _Extent(size * operands[1], size * (2 if operands[1] == 2 else 4))
        align = max(align, self._least_align)
        stride = matrix_stride if opcode == Op.TypeMatrix else module.decoration(Decoration.ArrayStride, type)
        if stride != round_up(size, align):
            raise _Differs
        count = 1 if opcode == Op.TypeRuntimeArray else operands[1]
        return _Extent(stride * (module.number(count) or 1 if opcode == Op.TypeArray else count), align)
