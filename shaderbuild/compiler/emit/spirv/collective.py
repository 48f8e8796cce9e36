"""Built-in functions through which invocations work together: atomics, barriers, subgroups and quads."""

from collections.abc import Mapping
from functools import partial

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Capability, GroupOperation, MemorySemantics, Op, Scope
from shaderbuild.compiler.emit.spirv.fragment import Trait
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.emit.spirv.numeric import Builtin
from shaderbuild.compiler.emit.spirv.operators import by_scalar
from shaderbuild.compiler.ir.types import BOOL, F16, F32, I64, U64, VOID, Atomic, Type, scalar_of

NO_VALUE = 0
"""What a function without a result gives."""
RELAXED = 0

ATOMIC_UPDATES = {
    "atomicAdd": by_scalar(Op.AtomicFAddEXT, Op.AtomicIAdd),
    "atomicSub": by_scalar(Op.AtomicFAddEXT, Op.AtomicISub),
    "atomicMax": by_scalar(signed=Op.AtomicSMax, unsigned=Op.AtomicUMax),
    "atomicMin": by_scalar(signed=Op.AtomicSMin, unsigned=Op.AtomicUMin),
    "atomicAnd": by_scalar(signed=Op.AtomicAnd),
    "atomicOr": by_scalar(signed=Op.AtomicOr),
    "atomicXor": by_scalar(signed=Op.AtomicXor),
    "atomicExchange": by_scalar(Op.AtomicExchange, Op.AtomicExchange),
}
_BARRIERS = {
    "storageBarrier": MemorySemantics.UniformMemory,
    "textureBarrier": MemorySemantics.ImageMemory,
    "workgroupBarrier": MemorySemantics.WorkgroupMemory,
}
_SUM = by_scalar(Op.GroupNonUniformFAdd, Op.GroupNonUniformIAdd)
_PRODUCT = by_scalar(Op.GroupNonUniformFMul, Op.GroupNonUniformIMul)
_MAXIMUM = by_scalar(Op.GroupNonUniformFMax, Op.GroupNonUniformSMax, Op.GroupNonUniformUMax)
_MINIMUM = by_scalar(Op.GroupNonUniformFMin, Op.GroupNonUniformSMin, Op.GroupNonUniformUMin)
_SUBGROUP_ARITHMETIC = {
    "subgroupAdd": (_SUM, GroupOperation.Reduce),
    "subgroupInclusiveAdd": (_SUM, GroupOperation.InclusiveScan),
    "subgroupExclusiveAdd": (_SUM, GroupOperation.ExclusiveScan),
    "subgroupMul": (_PRODUCT, GroupOperation.Reduce),
    "subgroupInclusiveMul": (_PRODUCT, GroupOperation.InclusiveScan),
    "subgroupExclusiveMul": (_PRODUCT, GroupOperation.ExclusiveScan),
    "subgroupMax": (_MAXIMUM, GroupOperation.Reduce),
    "subgroupMin": (_MINIMUM, GroupOperation.Reduce),
    "subgroupAnd": (by_scalar(signed=Op.GroupNonUniformBitwiseAnd), GroupOperation.Reduce),
    "subgroupOr": (by_scalar(signed=Op.GroupNonUniformBitwiseOr), GroupOperation.Reduce),
    "subgroupXor": (by_scalar(signed=Op.GroupNonUniformBitwiseXor), GroupOperation.Reduce),
}
_SUBGROUP_EXCHANGES = {
    "subgroupElect": (Op.GroupNonUniformElect, Capability.GroupNonUniform),
    "subgroupAll": (Op.GroupNonUniformAll, Capability.GroupNonUniformVote),
    "subgroupAny": (Op.GroupNonUniformAny, Capability.GroupNonUniformVote),
    "subgroupBallot": (Op.GroupNonUniformBallot, Capability.GroupNonUniformBallot),
    "subgroupBroadcast": (Op.GroupNonUniformBroadcast, Capability.GroupNonUniformBallot),
    "subgroupBroadcastFirst": (Op.GroupNonUniformBroadcastFirst, Capability.GroupNonUniformBallot),
    "subgroupShuffle": (Op.GroupNonUniformShuffle, Capability.GroupNonUniformShuffle),
    "subgroupShuffleXor": (Op.GroupNonUniformShuffleXor, Capability.GroupNonUniformShuffle),
    "subgroupShuffleUp": (Op.GroupNonUniformShuffleUp, Capability.GroupNonUniformShuffleRelative),
    "subgroupShuffleDown": (Op.GroupNonUniformShuffleDown, Capability.GroupNonUniformShuffleRelative),
    "quadBroadcast": (Op.GroupNonUniformQuadBroadcast, Capability.GroupNonUniformQuad),
}
_QUAD_SWAPS = {"quadSwapX": 0, "quadSwapY": 1, "quadSwapDiagonal": 2}


def _atomic_operands(code: Code, place: Place, adds_floats: bool = False) -> tuple[int, int, int]:
    module, element = code.module, place.type.element if isinstance(place.type, Atomic) else None
    scope, memory_kind = (Scope.Device, "Buffer") if place.space == "storage" else (Scope.Workgroup, "Shared")
    if element in (I64, U64):
        module.capabilities.add(Capability.Int64Atomics)
        module.features.add(f"shader{memory_kind}Int64Atomics")
    elif adds_floats:
        module.capabilities.add(Capability.AtomicFloat32AddEXT)
        module.features.add(f"shader{memory_kind}Float32AtomicAdd")
    elif element is F32:
        module.features.add(f"shader{memory_kind}Float32Atomics")
    return memory.pointer(code, place), code.module.uint(scope), code.module.uint(RELAXED)


def _atomic_load(code: Code, type: Type, place: Place) -> int:
    return code.op(Op.AtomicLoad, type, *_atomic_operands(code, place))


def atomic_store(code: Code, _: Type, place: Place, value: int) -> int:
    with code.unless_discarded():
        code.do(Op.AtomicStore, *_atomic_operands(code, place), value)
    return NO_VALUE


def _update(code: Code, opcode: Op, type: Type, place: Place, *operands: int) -> int:
    update = partial(code.op, opcode, type, *_atomic_operands(code, place, opcode == Op.AtomicFAddEXT), *operands)
    discarded = code.discarded()
    return update() if discarded is None else code.value_when(discarded, False, update, operands[-1])


def _atomic_update(name: str, code: Code, type: Type, place: Place, value: int) -> int:
    if type is F32 and name == "atomicSub":
        value = code.op(Op.FNegate, type, value)
    return _update(code, ATOMIC_UPDATES[name][type], type, place, value)


def _compare_exchange(code: Code, type: Type, place: Place, expected: int, value: int) -> int:
    """A discarded invocation sees the expected value, so that a loop which retries comes to an end."""
    relaxed = code.module.uint(RELAXED)
    old = _update(code, Op.AtomicCompareExchange, code.type_of[value], place, relaxed, value, expected)
    return code.op(Op.CompositeConstruct, type, old, code.op(Op.IEqual, BOOL, old, expected))


def _barrier(memory_kind: MemorySemantics, code: Code, _: Type) -> int:
    if memory_kind != MemorySemantics.WorkgroupMemory:
        code.module.causes |= Trait.SHARED_WRITES
    scope = code.module.uint(Scope.Workgroup)
    code.do(Op.ControlBarrier, scope, scope, code.module.uint(MemorySemantics.AcquireRelease | memory_kind))
    return NO_VALUE


def _subgroup_barrier(code: Code, _: Type) -> int:
    """It orders the accesses of a subgroup to workgroup memory."""
    module, semantics = code.module, MemorySemantics.AcquireRelease | MemorySemantics.WorkgroupMemory
    module.capabilities.add(Capability.GroupNonUniform)
    code.do(Op.ControlBarrier, module.uint(Scope.Subgroup), module.uint(Scope.Subgroup), module.uint(semantics))
    return NO_VALUE


def workgroup_barrier(code: Code) -> None:
    _barrier(MemorySemantics.WorkgroupMemory, code, VOID)


def _uniform_load(code: Code, type: Type, place: Place) -> int:
    workgroup_barrier(code)
    value = _atomic_load(code, type, place) if isinstance(place.type, Atomic) else memory.load(code, place)
    workgroup_barrier(code)
    return value


def _in_subgroup(code: Code, opcode: Op, capability: Capability, type: Type, *operands: int) -> int:
    module = code.module
    module.capabilities.update((Capability.GroupNonUniform, capability))
    if scalar_of(type) in (F16, I64, U64):
        module.features.add("shaderSubgroupExtendedTypes")
    return code.op(opcode, type, module.uint(Scope.Subgroup), *operands)


def _arithmetic(opcodes: Mapping[Type, Op], operation: GroupOperation, code: Code, type: Type, value: int) -> int:
    return _in_subgroup(code, opcodes[scalar_of(type)], Capability.GroupNonUniformArithmetic, type, operation, value)


def _exchange(opcode: Op, capability: Capability, code: Code, type: Type, *args: int) -> int:
    """The arguments are a value and then an invocation, as far as the function takes them."""
    return _in_subgroup(code, opcode, capability, type, *args[:1], *map(code.unsigned, args[1:]))


def _quad_swap(direction: int, code: Code, type: Type, value: int) -> int:
    operands = value, code.module.uint(direction)
    return _in_subgroup(code, Op.GroupNonUniformQuadSwap, Capability.GroupNonUniformQuad, type, *operands)


COLLECTIVE: dict[str, Builtin] = {
    **{name: partial(_atomic_update, name) for name in ATOMIC_UPDATES},
    **{name: partial(_barrier, memory_kind) for name, memory_kind in _BARRIERS.items()},
    **{name: partial(_arithmetic, *row) for name, row in _SUBGROUP_ARITHMETIC.items()},
    **{name: partial(_exchange, *row) for name, row in _SUBGROUP_EXCHANGES.items()},
    **{name: partial(_quad_swap, direction) for name, direction in _QUAD_SWAPS.items()},
    "atomicCompareExchangeWeak": _compare_exchange,
    "atomicLoad": _atomic_load,
    "atomicStore": atomic_store,
    "subgroupBarrier": _subgroup_barrier,
    "workgroupUniformLoad": _uniform_load,
}
