"""The input and output variables of an entry point."""

from collections.abc import Sequence
from typing import NamedTuple

from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import BuiltIn, Capability, Decoration, ExecutionMode, Op, StorageClass
from shaderbuild.compiler.emit.spirv.constructors import convert
from shaderbuild.compiler.ir.definitions import Io, Stage
from shaderbuild.compiler.ir.types import BOOL, F16, F32, I32, U32, Array, Struct, Type, Vector, scalar_of, with_scalar

_UVEC3 = Vector(3, U32)
_MASK_WORDS = Array(U32, 1)


class _Builtin(NamedTuple):
    decoration: BuiltIn
    type: Type = U32
    capability: Capability = Capability.Shader


_INPUTS = {
    "vertex_index": _Builtin(BuiltIn.VertexIndex),
    "instance_index": _Builtin(BuiltIn.InstanceIndex),
    "position": _Builtin(BuiltIn.FragCoord, Vector(4, F32)),
    "front_facing": _Builtin(BuiltIn.FrontFacing, BOOL),
    "primitive_index": _Builtin(BuiltIn.PrimitiveId, U32, Capability.Geometry),
    "sample_index": _Builtin(BuiltIn.SampleId, U32, Capability.SampleRateShading),
    "sample_mask": _Builtin(BuiltIn.SampleMask, _MASK_WORDS),
    "local_invocation_id": _Builtin(BuiltIn.LocalInvocationId, _UVEC3),
    "local_invocation_index": _Builtin(BuiltIn.LocalInvocationIndex),
    "global_invocation_id": _Builtin(BuiltIn.GlobalInvocationId, _UVEC3),
    "workgroup_id": _Builtin(BuiltIn.WorkgroupId, _UVEC3),
    "num_workgroups": _Builtin(BuiltIn.NumWorkgroups, _UVEC3),
    "subgroup_invocation_id": _Builtin(BuiltIn.SubgroupLocalInvocationId, U32, Capability.GroupNonUniform),
    "subgroup_size": _Builtin(BuiltIn.SubgroupSize, U32, Capability.GroupNonUniform),
    "subgroup_id": _Builtin(BuiltIn.SubgroupId, U32, Capability.GroupNonUniform),
    "num_subgroups": _Builtin(BuiltIn.NumSubgroups, U32, Capability.GroupNonUniform),
    "view_index": _Builtin(BuiltIn.ViewIndex, U32, Capability.MultiView),
    "draw_index": _Builtin(BuiltIn.DrawIndex, U32, Capability.DrawParameters),
}
_OUTPUTS = {
    "position": BuiltIn.Position,
    "clip_distances": BuiltIn.ClipDistance,
    "frag_depth": BuiltIn.FragDepth,
    "sample_mask": BuiltIn.SampleMask,
    "point_index": BuiltIn.PrimitivePointIndicesEXT,
    "line_indices": BuiltIn.PrimitiveLineIndicesEXT,
    "triangle_indices": BuiltIn.PrimitiveTriangleIndicesEXT,
    "cull_primitive": BuiltIn.CullPrimitiveEXT,
    "primitive_index": BuiltIn.PrimitiveId,
}
_INTERPOLATIONS = {"flat": Decoration.Flat, "linear": Decoration.NoPerspective}
_SAMPLINGS = {"centroid": Decoration.Centroid, "sample": Decoration.Sample}
_DEPTH_MODES = {"less": ExecutionMode.DepthLess, "greater": ExecutionMode.DepthGreater}


def _widened(type: Type) -> Type:
    """f16 crosses between stages as f32, since many devices that compute with it lack `storageInputOutput16`."""
    return with_scalar(type, F32) if scalar_of(type) is F16 else type


class StageIo:
    def __init__(self, code: Code, stage: Stage, workgroup_size: Sequence[int], flip_y: bool) -> None:
        self._code = code
        self._module = code.module
        self._stage = stage
        self._workgroup_size = workgroup_size
        self._flip_y = flip_y
        self._builtins: dict[str, int] = {}
        self.variables: list[int] = []
        self.modes: list[ExecutionMode] = []
        self.may_draw_points = True
        self._element: tuple[int, int] | None = None

    def read(self, name: str, type: Type, io: Io | None) -> int:
        code = self._code
        if isinstance(type, Struct):
            members = [self.read(each.name, each.type, each.io) for each in self._module.structs(type).members]
            return code.op(Op.CompositeConstruct, type, *members)
        assert io is not None
        if io.builtin:
            return self.builtin(io.builtin)
        variable = self._located(StorageClass.Input, name, _widened(type), io)
        return convert(code, code.op(Op.Load, _widened(type), variable), scalar_of(type))

    def builtin(self, name: str) -> int:
        """An input's value. Ask in the first block."""
        if name not in self._builtins:
            self._builtins[name] = self._read_builtin(name)
        return self._builtins[name]

    def _read_builtin(self, name: str) -> int:
        code, module = self._code, self._module
        if name == "workgroup_index":
            return self._linear(self.builtin("workgroup_id"), self.builtin("num_workgroups"))
        if name == "global_invocation_index":
            size = code.op(Op.CompositeConstruct, _UVEC3, *self._workgroup_size)
            grid = code.op(Op.IMul, _UVEC3, self.builtin("num_workgroups"), size)
            return self._linear(self.builtin("global_invocation_id"), grid)
        decoration, type, capability = _INPUTS[name]
        module.capabilities.add(capability)
        if name == "view_index" and self._stage == "mesh":
            module.features.add("multiviewMeshShader")
        variable = self._variable(StorageClass.Input, name, type, Decoration.BuiltIn, decoration)
        if self._stage == "fragment" and type is U32:
            module.decorate(variable, Decoration.Flat)
        value = code.op(Op.Load, type, variable)
        return code.op(Op.CompositeExtract, U32, value, 0) if type is _MASK_WORDS else value

    def _linear(self, position: int, extent: int) -> int:
        code = self._code
        index = code.extract(position, 2)
        for axis in (1, 0):
            before = code.op(Op.IMul, U32, index, code.extract(extent, axis))
            index = code.op(Op.IAdd, U32, before, code.extract(position, axis))
        return index

    def write_element(self, value: int, index: int, count: int) -> None:
        """A mesh shader's vertex or primitive. Each of its members goes to an array of `count`."""
        self._element = index, count
        self.write("", value, None)
        self._element = None

    def _store(self, variable: int, value: int) -> None:
        code, module = self._code, self._module
        if self._element:
            pointer = module.pointer_type(StorageClass.Output, module.type(code.type_of[value]))
            variable = code.raw(Op.AccessChain, pointer, variable, self._element[0])
        code.do(Op.Store, variable, value)

    def write(self, name: str, value: int, io: Io | None) -> None:
        code = self._code
        type = code.type_of[value]
        if isinstance(type, Struct):
            for index, member in enumerate(self._module.structs(type).members):
                self.write(member.name, code.op(Op.CompositeExtract, member.type, value, index), member.io)
            return
        assert io is not None
        if io.builtin:
            self._write_builtin(value, io)
        else:
            variable = self._located(StorageClass.Output, name, _widened(type), io)
            self._store(variable, convert(code, value, scalar_of(_widened(type))))

    def _write_builtin(self, value: int, io: Io) -> None:
        code, module = self._code, self._module
        match io.builtin:
            case "position":
                if self.may_draw_points:  # WebGPU's are one pixel wide, and Vulkan's have no size unless given one.
                    size = self._variable(StorageClass.Output, "point_size", F32, Decoration.BuiltIn, BuiltIn.PointSize)
                    self._store(size, module.scalar(F32, 1.0))
                if self._flip_y:
                    flipped = code.op(Op.FNegate, F32, code.extract(value, 1))
                    value = code.op(Op.CompositeInsert, code.type_of[value], flipped, value, 1)
            case "sample_mask":
                value = code.op(Op.CompositeConstruct, _MASK_WORDS, value)
            case "clip_distances":
                module.capabilities.add(Capability.ClipDistance)
            case "frag_depth":
                self.modes.append(ExecutionMode.DepthReplacing)
                if io.depth_mode in _DEPTH_MODES:
                    self.modes.append(_DEPTH_MODES[io.depth_mode])
        decoration = Decoration.BuiltIn, _OUTPUTS[io.builtin]
        variable = self._variable(StorageClass.Output, io.builtin, code.type_of[value], *decoration)
        if io.invariant:
            module.decorate(variable, Decoration.Invariant)
        if io.builtin in ("cull_primitive", "primitive_index"):
            module.decorate(variable, Decoration.PerPrimitiveEXT)
        if io.builtin != "cull_primitive":
            self._store(variable, value)
            return
        self._store(variable, module.scalar(BOOL, False))  # lavapipe 26 crashes on any but a constant.
        with code.when(value):
            self._store(variable, module.scalar(BOOL, True))

    def _located(self, storage: StorageClass, name: str, type: Type, io: Io) -> int:
        module = self._module
        assert io.location is not None
        variable = self._variable(storage, name, type, Decoration.Location, io.location)
        if io.blend_src is not None:
            module.decorate(variable, Decoration.Index, io.blend_src)
            module.features.add("dualSrcBlend")
        if io.per_primitive:
            module.decorate(variable, Decoration.PerPrimitiveEXT)
            module.capabilities.add(Capability.MeshShadingEXT)
        if (self._stage == "fragment") == (storage == StorageClass.Input):  # Only these are interpolated.
            interpolation = "flat" if scalar_of(type) in (I32, U32) else io.interpolation
            for decoration in (_INTERPOLATIONS.get(interpolation), _SAMPLINGS.get(io.sampling)):
                if decoration:
                    module.decorate(variable, decoration)
            if io.sampling == "sample":
                module.capabilities.add(Capability.SampleRateShading)
        return variable

    def _variable(self, storage: StorageClass, name: str, type: Type, *decoration: int) -> int:
        module = self._module
        type = Array(type, self._element[1]) if self._element else type
        variable = module.define(Op.Variable, module.pointer_type(storage, module.type(type)), module.new_id(), storage)
        module.name(variable, name)
        module.decorate(variable, *decoration)
        self.variables.append(variable)
        return variable
