"""One fragment for each function, variable and override."""

from collections.abc import Callable

import msgspec

from shaderbuild.compiler.emit.spirv.buffers import BUFFER_SPACES, block_type
from shaderbuild.compiler.emit.spirv.code import Code
from shaderbuild.compiler.emit.spirv.codes import Capability, Decoration, Op
from shaderbuild.compiler.emit.spirv.declarations import HANDLES, STORAGE_CLASSES, Declarations
from shaderbuild.compiler.emit.spirv.fragment import Role, SpirvFragment, Trait
from shaderbuild.compiler.emit.spirv.memory import Place
from shaderbuild.compiler.emit.spirv.overrides import define_override, size_constant
from shaderbuild.compiler.emit.spirv.statements import Statements
from shaderbuild.compiler.ir.definitions import Function, Override, Structs, Variable, resource_access
from shaderbuild.compiler.ir.expressions import Const, Instance
from shaderbuild.compiler.ir.symbols import symbol
from shaderbuild.compiler.ir.types import BindingArray, Pointer

_DECORATIONS = {
    "read": Decoration.NonWritable,
    "write": Decoration.NonReadable,
    "read_write": Decoration.Coherent,
    "coherent": Decoration.Coherent,
    "volatile": Decoration.Volatile,
}


def emit_spirv(
    definition: Function | Variable | Override, structs: Structs, emitter: Callable[[Code], Statements] = Statements
) -> SpirvFragment:
    """Raises `Unsupported`. An entry point becomes an ordinary function, which the fragment from `emit_entry` calls."""
    if isinstance(definition, Function):
        return assemble(
            Role.FUNCTION, definition.header.instance, structs, lambda module: _function(module, definition, emitter)
        )
    if isinstance(definition, Variable):
        return assemble(Role.VARIABLE, definition.instance, structs, lambda module: _variable(module, definition))
    return assemble(Role.OVERRIDE, definition.instance, structs, lambda module: define_override(module, definition))


def assemble(role: Role, instance: Instance, structs: Structs, emit: Callable[[Declarations], None]) -> SpirvFragment:
    """Run `emit` for a module with no traits, and again for each combination of those that it asks about."""
    key, name, _ = symbol(instance)

    def under(traits: int) -> SpirvFragment:
        module = Declarations(structs, traits, size_constant)
        emit(module)
        return module.finish(role, key, name)

    plain = under(0)
    if not plain.adapts_to:
        return plain
    subsets = [traits for traits in range(1, plain.adapts_to + 1) if traits & plain.adapts_to == traits]
    return msgspec.structs.replace(plain, adapted=tuple((traits, under(traits)) for traits in subsets))


def _function(module: Declarations, function: Function, emitter: Callable[[Code], Statements]) -> None:
    header = function.header
    code = Code(module, may_be_discarded=header.stage in (None, "fragment"))
    statements = emitter(code)
    for parameter in header.parameters:
        type, given = parameter.type, code.parameter(parameter.type)
        if isinstance(type, Pointer):
            statements.locals[parameter.id] = Place(type.space, type.store, given)
        elif isinstance(type, HANDLES):
            statements.locals[parameter.id] = Place("handle", type, given, non_uniform=module.has(Trait.NON_UNIFORM))
        else:
            statements.locals[parameter.id] = given
    statements.body(function.body)
    key, name, _ = symbol(header.instance)
    target = module.symbol(key)
    module.name(target, f"{name}_body" if header.stage else name)
    code.finish(target, header.result, [parameter.type for parameter in header.parameters])


def _variable(module: Declarations, variable: Variable) -> None:
    type, space = variable.type, variable.space
    if space not in BUFFER_SPACES:
        store = module.type(type)
    elif isinstance(type, BindingArray):
        store = module.array_type(block_type(module, type.element, space), type.count)
    else:
        store = block_type(module, type, space)
    if isinstance(type, BindingArray) and type.count is None:
        module.capabilities.add(Capability.RuntimeDescriptorArray)
    initializer = []
    if space == "private":  # The entry point stores the value of an override-expression.
        given = variable.initializer
        initializer.append(module.constant(given) if isinstance(given, Const) else module.zero(type))
    storage = STORAGE_CLASSES[space]
    target = module.symbol(symbol(variable.instance).key)
    module.define(Op.Variable, module.pointer_type(storage, store), target, storage, *initializer)
    module.exports.append(target)
    if variable.group is not None and variable.binding is not None:
        module.decorate(target, Decoration.DescriptorSet, variable.group)
        module.decorate(target, Decoration.Binding, variable.binding)
    decorations = {_DECORATIONS[each] for each in variable.memory}
    if (access := resource_access(variable)) and (access != "read_write" or module.has(Trait.SHARED_WRITES)):
        decorations.add(_DECORATIONS[access])
    for decoration in sorted(decorations):
        module.decorate(target, decoration)
