"""Where things go in a module, and the instructions that hold a name or number from the variant.

The linker follows this for one variant, and a pack for all of them at once.
"""

from collections.abc import Sequence

from shaderbuild.compiler.emit.spirv.assembler import instruction, string
from shaderbuild.compiler.emit.spirv.codes import AddressingModel, Decoration, MemoryModel, Op
from shaderbuild.compiler.emit.spirv.fragment import SpirvFragment

LISTS_EVERY_GLOBAL = 0x00010400
"""From this version on, an entry point lists all the variables that it uses and not just its inputs and outputs."""

_MAGIC = 0x07230203
_UNREGISTERED_GENERATOR = 0


def header(version: int, bound: int) -> tuple[int, ...]:
    return (_MAGIC, version, _UNREGISTERED_GENERATOR, bound, 0)


def capability(number: int) -> tuple[int, ...]:
    return instruction(Op.Capability, number)


def extension(name: str) -> tuple[int, ...]:
    return instruction(Op.Extension, *string(name))


def environment(instruction_set: int) -> tuple[int, ...]:
    """What follows the extensions."""
    return (
        *instruction(Op.ExtInstImport, instruction_set, *string("GLSL.std.450")),
        *instruction(Op.MemoryModel, AddressingModel.Logical, MemoryModel.GLSL450),
    )


def entry_point(exports: Sequence[int], name: str) -> tuple[int, ...]:
    return instruction(Op.EntryPoint, *exports[:2], *string(name), *exports[2:])


def spec_ids(exports: Sequence[int], number: int) -> list[int]:
    return [word for constant in exports for word in instruction(Op.Decorate, constant, Decoration.SpecId, number)]


def adapted(fragment: SpirvFragment, traits: int) -> SpirvFragment:
    """Its form for a module with these traits."""
    return dict(fragment.adapted).get(traits & fragment.adapts_to, fragment)
