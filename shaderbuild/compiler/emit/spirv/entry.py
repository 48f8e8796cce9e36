"""The function that Vulkan calls: it prepares memory and passes inputs and outputs to and from the entry point."""

from shaderbuild.compiler.emit.spirv import stages
from shaderbuild.compiler.emit.spirv.assembler import instruction, string
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import BuiltIn, Decoration, ExecutionMode, Op
from shaderbuild.compiler.emit.spirv.declarations import Declarations
from shaderbuild.compiler.emit.spirv.definitions import assemble
from shaderbuild.compiler.emit.spirv.expressions import Expressions
from shaderbuild.compiler.emit.spirv.features import OWN_WORKGROUP_SIZE
from shaderbuild.compiler.emit.spirv.fragment import Role, SpirvFragment
from shaderbuild.compiler.emit.spirv.overrides import check_sizes, compute_overrides, size_vector
from shaderbuild.compiler.emit.spirv.stage_io import StageIo
from shaderbuild.compiler.emit.spirv.zeroing import zero_workgroup_memory
from shaderbuild.compiler.ir.definitions import Structs
from shaderbuild.compiler.ir.expressions import Const, Expr
from shaderbuild.compiler.ir.program import EntryPoint
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import U32, VOID, Array, Value, Vector


def emit_entry(entry: EntryPoint, structs: Structs, flip_y: bool, has_own_size: bool = False) -> SpirvFragment:
    """Raises `Unsupported`. `has_own_size` if another entry point's workgroup has another size."""
    return assemble(
        Role.ENTRY, entry.header.instance, structs, lambda module: _wrapper(module, entry, flip_y, has_own_size)
    )


def _wrapper(module: Declarations, entry: EntryPoint, flip_y: bool, has_own_size: bool) -> None:
    header, stage = entry.header, entry.header.stage
    assert stage is not None
    key, name, _ = symbol(header.instance)
    code, function = Code(module, may_be_discarded=stage == "fragment"), module.new_id()
    check_sizes(module, _sizes(entry), entry.overrides)
    size = size_vector(module, header.workgroup_size) if header.workgroup_size else []
    io = StageIo(code, stage, size, flip_y)

    args = [io.read(parameter.name, parameter.type, parameter.io) for parameter in header.parameters]
    if shared := stages.zeroed_by(entry):
        zero_workgroup_memory(code, shared, io.builtin("local_invocation_index"), size)
    compute_overrides(code, entry.overrides)
    for variable in entry.variables:
        if not (variable.initializer is None or isinstance(variable.initializer, Const)):
            value = Expressions(code).value(variable.initializer)
            code.do(Op.Store, module.symbol(symbol(variable.instance).key), value)
    result = code.op(Op.FunctionCall, header.result, module.symbol(key), *args)
    if discarded := code.discarded():
        with code.when(discarded):
            code.end(Op.Kill)
    stages.give_results(code, io, header, result, size)
    code.finish(function, VOID, ())

    if size:
        _declare_workgroup_size(module, function, size, has_own_size)
    stages.declare_modes(module, io, entry, function)
    module.name(function, name)
    module.exports += (stages.MODELS[stage], function, *io.variables)
    instruction(Op.EntryPoint, *module.exports, *string(name))  # Refused here, since the linker cannot report it.


def _sizes(entry: EntryPoint) -> list[Expr]:
    counts = [variable.type.count for variable in entry.variables if isinstance(variable.type, Array)]
    return [*entry.header.workgroup_size, *(count.expression for count in counts if isinstance(count, Value))]


def _declare_workgroup_size(module: Declarations, function: int, size: list[int], has_own_size: bool) -> None:
    """`LocalSize` takes only literals. A constant decorated as `WorkgroupSize` overrules it, in the whole module."""
    if has_own_size and not all(side in module.known for side in size):
        module.modes += instruction(Op.ExecutionModeId, function, ExecutionMode.LocalSizeId, *size)
        module.features.add("maintenance4")
        module.capabilities.add(OWN_WORKGROUP_SIZE)
        return
    literals = [int(module.known.get(side, (1,))[0]) for side in size]
    module.modes += instruction(Op.ExecutionMode, function, ExecutionMode.LocalSize, *literals)
    module.workgroup_size = 0
    if not all(side in module.known for side in size):
        module.workgroup_size = module.declare(
            Op.SpecConstantComposite,
            module.type(Vector(3, U32)),
            *size,
            label="workgroup size",
            decorations=[(Decoration.BuiltIn, BuiltIn.WorkgroupSize)],
        )
