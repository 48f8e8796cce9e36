"""Built-in functions on ray queries."""

from functools import partial

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Op
from shaderbuild.compiler.emit.spirv.collective import NO_VALUE
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.emit.spirv.numeric import Builtin
from shaderbuild.compiler.ir.types import BOOL, RAY_DESC, RAY_INTERSECTION, RAY_STRUCTS, U32, Type

_CANDIDATE, _COMMITTED = 0, 1
_NONE, _TRIANGLE, _AABB = 0, 1, 3
"""Kinds of intersection. For a committed one, SPIR-V has WGSL's numbers."""
_CANDIDATE_TRIANGLE = 0

_OPERANDS = ("flags", "cull_mask", "origin", "tmin", "dir", "tmax")
_OF_ANY_HIT = {
    "instance_custom_data": Op.RayQueryGetIntersectionInstanceCustomIndexKHR,
    "instance_index": Op.RayQueryGetIntersectionInstanceIdKHR,
    "sbt_record_offset": Op.RayQueryGetIntersectionInstanceShaderBindingTableRecordOffsetKHR,
    "geometry_index": Op.RayQueryGetIntersectionGeometryIndexKHR,
    "primitive_index": Op.RayQueryGetIntersectionPrimitiveIndexKHR,
    "object_to_world": Op.RayQueryGetIntersectionObjectToWorldKHR,
    "world_to_object": Op.RayQueryGetIntersectionWorldToObjectKHR,
}
_OF_A_TRIANGLE = {
    "barycentrics": Op.RayQueryGetIntersectionBarycentricsKHR,
    "front_face": Op.RayQueryGetIntersectionFrontFaceKHR,
}
_DISTANCE = {"t": Op.RayQueryGetIntersectionTKHR}


def _initialize(code: Code, _: Type, query: Place, scene: Place, ray: int) -> int:
    members = enumerate(RAY_STRUCTS[RAY_DESC])
    parts = {name: code.op(Op.CompositeExtract, type, ray, index) for index, (name, type) in members}
    code.do(Op.RayQueryInitializeKHR, query.root, memory.load(code, scene), *[parts[name] for name in _OPERANDS])
    return NO_VALUE


def _command(opcode: Op, code: Code, _: Type, query: Place, *operands: int) -> int:
    code.do(opcode, query.root, *operands)
    return NO_VALUE


def _intersection(which: int, code: Code, type: Type, query: Place) -> int:
    """Asking for what an intersection of its kind does not have is undefined, so those members stay zero."""
    uint, found = code.module.uint, Place("function", type, code.variable(type))
    members = {name: memory.member(code, found, index) for index, (name, _) in enumerate(RAY_STRUCTS[RAY_INTERSECTION])}

    def read(opcodes: dict[str, Op]) -> None:
        for name, opcode in opcodes.items():
            memory.store(code, members[name], code.op(opcode, members[name].type, query.root, uint(which)))

    kind = code.op(Op.RayQueryGetIntersectionTypeKHR, U32, query.root, uint(which))
    if which == _CANDIDATE:
        is_triangle = code.op(Op.IEqual, BOOL, kind, uint(_CANDIDATE_TRIANGLE))
        kind = code.op(Op.Select, U32, is_triangle, uint(_TRIANGLE), uint(_AABB))
    memory.store(code, found, code.module.zero(type))
    memory.store(code, members["kind"], kind)
    with code.when(code.op(Op.INotEqual, BOOL, kind, uint(_NONE))):
        read(_OF_ANY_HIT | _DISTANCE if which == _COMMITTED else _OF_ANY_HIT)
        with code.when(code.op(Op.IEqual, BOOL, kind, uint(_TRIANGLE))):
            read(_OF_A_TRIANGLE if which == _COMMITTED else _OF_A_TRIANGLE | _DISTANCE)
    return memory.load(code, found)


RAY_QUERY: dict[str, Builtin] = {
    "rayQueryConfirmIntersection": partial(_command, Op.RayQueryConfirmIntersectionKHR),
    "rayQueryGenerateIntersection": partial(_command, Op.RayQueryGenerateIntersectionKHR),
    "rayQueryGetCandidateIntersection": partial(_intersection, _CANDIDATE),
    "rayQueryGetCommittedIntersection": partial(_intersection, _COMMITTED),
    "rayQueryInitialize": _initialize,
    "rayQueryProceed": lambda code, type, query: code.op(Op.RayQueryProceedKHR, type, query.root),
    "rayQueryTerminate": partial(_command, Op.RayQueryTerminateKHR),
}
