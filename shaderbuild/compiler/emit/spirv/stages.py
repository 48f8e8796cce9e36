"""What is particular to each stage in an entry point's wrapper: its modes, and what it does with its results."""

from collections.abc import Sequence

from shaderbuild.compiler.emit.spirv import memory
from shaderbuild.compiler.emit.spirv.assembler import instruction
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Capability, ExecutionMode, ExecutionModel, Glsl, Op
from shaderbuild.compiler.emit.spirv.collective import workgroup_barrier
from shaderbuild.compiler.emit.spirv.declarations import Declarations
from shaderbuild.compiler.emit.spirv.expressions import Expressions
from shaderbuild.compiler.emit.spirv.stage_io import StageIo
from shaderbuild.compiler.emit.spirv.zeroing import invocations_in
from shaderbuild.compiler.ir.definitions import Header, Variable, resource_access
from shaderbuild.compiler.ir.expressions import Global
from shaderbuild.compiler.ir.mesh import mesh_output, store_type
from shaderbuild.compiler.ir.program import EntryPoint
from shaderbuild.compiler.ir.types import U32, VOID, Struct, Vector

MODELS = {
    "vertex": ExecutionModel.Vertex,
    "fragment": ExecutionModel.Fragment,
    "compute": ExecutionModel.GLCompute,
    "task": ExecutionModel.TaskEXT,
    "mesh": ExecutionModel.MeshEXT,
}
_EARLY_DEPTH_TESTS = {
    "force": ExecutionMode.EarlyFragmentTests,
    "greater_equal": ExecutionMode.DepthGreater,
    "less_equal": ExecutionMode.DepthLess,
    "unchanged": ExecutionMode.DepthUnchanged,
}
_TOPOLOGIES = {
    "point_index": ExecutionMode.OutputPoints,
    "line_indices": ExecutionMode.OutputLinesEXT,
    "triangle_indices": ExecutionMode.OutputTrianglesEXT,
}
_STORE_FEATURES = {"vertex": "vertexPipelineStoresAndAtomics", "fragment": "fragmentStoresAndAtomics"}


def zeroed_by(entry: EntryPoint) -> list[Variable]:
    """The variables that the whole workgroup zeroes first."""
    header, shared = entry.header, [each for each in entry.variables if each.space == "workgroup"]
    if header.stage == "task" and header.options and isinstance(payload := header.options.payload, Global):
        shared.append(Variable(payload.instance, "task_payload", "read_write", store_type(payload)))
    return shared


def give_results(code: Code, io: StageIo, header: Header, result: int, size: Sequence[int]) -> None:
    """`result` is what the body gave, and `size` has the sides of the workgroup."""
    if header.stage == "mesh":
        _give_mesh(code, io, header, size)
    elif header.stage == "task":
        _launch_meshes(code, header, result)
    elif header.result != VOID:
        io.write("result", result, header.result_io)


def _launch_meshes(code: Code, header: Header, result: int) -> None:
    """Vulkan takes the counts of the first invocation, as wgpu does."""
    assert header.options and header.options.payload
    if isinstance(header.result, Struct):
        result = code.op(Op.CompositeExtract, Vector(3, U32), result, 0)
    workgroup_barrier(code)
    code.end(Op.EmitMeshTasksEXT, *code.components(result), Expressions(code).place(header.options.payload).root)


def _give_mesh(code: Code, io: StageIo, header: Header, size: Sequence[int]) -> None:
    """Once every invocation has ended, they share out the copying of the output variable."""
    assert header.options and header.options.mesh_output
    module, whole = code.module, Expressions(code).place(header.options.mesh_output)
    output = mesh_output(header, module.structs)
    io.may_draw_points = output.indices == "point_index"
    invocation = io.builtin("local_invocation_index")
    workgroup_barrier(code)
    counts = [
        code.glsl(
            Glsl.UMin, U32, memory.load(code, memory.member(code, whole, each.count_member)), module.uint(each.most)
        )
        for each in output
    ]
    code.do(Op.SetMeshOutputsEXT, *counts)
    for elements, count in zip(output, counts, strict=True):
        array = memory.member(code, whole, elements.array_member)
        with code.counting(invocation, count, invocations_in(code, size)) as index:
            io.write_element(memory.load(code, array.step(elements.struct.struct, index)), index, elements.most)


def declare_modes(module: Declarations, io: StageIo, entry: EntryPoint, function: int) -> None:
    """All but the workgroup size, and the features that go with them."""
    header, modes = entry.header, list[tuple[int, ...]]()
    if header.stage == "fragment":
        test = _EARLY_DEPTH_TESTS.get(header.options.early_depth_test) if header.options else None
        modes += [(mode,) for mode in dict.fromkeys((ExecutionMode.OriginUpperLeft, *io.modes, test)) if mode]
    if header.stage == "mesh":
        output = mesh_output(header, module.structs)
        modes.append((ExecutionMode.OutputVertices, output.vertices.most))
        modes.append((ExecutionMode.OutputPrimitivesEXT, output.primitives.most))
        modes.append((_TOPOLOGIES[output.indices or ""],))
    if header.stage in ("task", "mesh"):
        module.capabilities.add(Capability.MeshShadingEXT)
        module.features.add(f"{header.stage}Shader")
    for mode in modes:
        module.modes += instruction(Op.ExecutionMode, function, *mode)
    if header.stage in _STORE_FEATURES and any(
        resource_access(each) in ("write", "read_write") for each in entry.variables
    ):
        module.features.add(_STORE_FEATURES[header.stage])
